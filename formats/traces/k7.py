"""K7: a line of JSON, then delivery ratios measured for each direction and channel."""

from array import array

import numpy as np

from ...monitor.errors import InputError
from ..parsing.columns import link_ends
from ..parsing.numerals import MISSING, number_reader
from ..parsing.table import Table
from ..parsing.values import Numbering
from ..settings import InputSettings
from .contacts import Contacts, resolution_of
from .timecolumn import TimeColumn
from .timeline import TraceOptions, gaps_within, round_up


def matches(table: Table) -> bool:
    return table.column("pdr") is not None


def read(table: Table, options: TraceOptions, settings: InputSettings) -> Contacts:
    """A measurement holds for the window, or until the next one on its direction and channel."""
    (a, b), pdr = link_ends(table) or (1, 2), table.column("pdr") or 0
    channel = table.column("channel", "channels")
    time = TimeColumn(table, options, settings)
    number = number_reader(table, [pdr], settings, small=True)
    numbers, channels = Numbering(table.source.limits), Numbering(table.source.limits)
    least = settings.min_link_quality or 0
    measured = array("i")
    with table.rows(max(a, b, pdr, channel or 0, time.last) + 1) as rows:
        for row in rows:
            # A row without ends sums up many links.
            if row[a] and row[b] and row[pdr].lower() not in MISSING:
                if (ratio := number(row[pdr])) < 0:
                    raise InputError(f"a delivery ratio cannot be {ratio:g}")
                time.times.add(time.cell(row))
                band = 0 if channel is None else channels[row[channel] or "all"]
                measured.extend(
                    (numbers[row[a]], numbers[row[b]], band, ratio > 0 and ratio >= least)
                )
    times = time.times.seconds(table.source.note)
    found = np.frombuffer(measured, np.intc).reshape(-1, 4)
    order = np.lexsort((found[:, 3], times, *found[:, :3].T))
    times, found = times[order], found[order]
    repeated = (found[1:, :3] == found[:-1, :3]).all(axis=1)
    overruled = np.append(np.where(repeated, times[1:], np.inf), np.inf)
    heard = found[:, 3] == 1
    # Nodes take turns to send, so a window must span a whole round.
    waits = gaps_within(found[:, 0].astype(np.int64) << 32 | found[:, 1], times)
    # A testbed's nodes stay: each is in contact with itself throughout.
    everyone, never = np.arange(len(numbers), dtype=np.intc), np.full(len(numbers), np.inf)
    return Contacts(
        "K7",
        list(numbers),
        np.concatenate([found[heard, :2], np.column_stack([everyone, everyone])]),
        starts=np.append(times[heard], np.full(len(numbers), times.min())),
        stops=np.append(times[heard], never),
        first=times.min(),
        last=times.max(),
        resolution=resolution_of(times),
        least_window=round_up(2 * np.median(waits) if len(waits) else np.ptp(times) + 1),
        overruled=np.append(overruled[heard], never),
    )
