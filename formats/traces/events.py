"""Links that go up and down: the ONE simulator's `CONN` events, or a table with a state column."""

from array import array
from collections.abc import Iterator
from itertools import groupby
from operator import itemgetter

import numpy as np
from numpy.typing import NDArray

from ...monitor.errors import InputError
from ..parsing.numerals import MISSING, number_reader
from ..parsing.source import Source
from ..parsing.table import Table
from ..parsing.values import Numbering, shown
from ..settings import InputSettings
from ..topology.link_attributes import is_up
from ..trace_detection import is_connection
from .contacts import Contacts, resolution_of
from .timeline import Seconds
from .times import Times

_MESSAGE_EVENTS = ("C", "S", "DE", "A", "DR", "R")
_BLOCK = 2**16


def read_one(table: Table, settings: InputSettings) -> Contacts:
    """Rows of `time CONN a b up|down [interface]`. Events about messages are passed over."""
    events = Events(table.source, Times(number_reader(table, [0], settings)))
    with table.rows(2) as rows:
        for row in rows:
            if is_connection(row) and len(row) > 4:
                events.add(row[0], row[2], row[3], row[4], row[5] if len(row) > 5 else "")
            elif row[1] not in _MESSAGE_EVENTS:
                raise InputError(f"expected TIME CONN A B up|down, found {shown(' '.join(row))}")
    return events.contacts("ONE connection events")


class Events:
    """Each direction of a pair, on each interface, goes up and down by itself."""

    def __init__(self, source: Source, times: Times) -> None:
        self._source = source
        self._times = times
        self._numbers = Numbering(source.limits)
        self._interfaces = Numbering(source.limits)
        self._rows = array("i")
        self._previous: tuple[str, ...] = ()

    def add(self, time: str, a: str, b: str, state: str, interface: str = "") -> None:
        if state.lower() in MISSING or (up := is_up(state)) is None:
            raise InputError(f"expected up or down, found {shown(state)}")
        if (event := (time, a, b, state, interface)) != self._previous:
            self._previous = event
            self._times.add(time)
            way = self._interfaces[interface or "-"]
            self._rows.extend((self._numbers[a], self._numbers[b], way, 1 if up else -1))

    def contacts(self, name: str) -> Contacts:
        times = self._times.seconds(self._source.note)
        ends, starts, stops = array("i"), array("d"), array("d")
        for a, b, start, stop in _spells(times, np.frombuffer(self._rows, np.intc).reshape(-1, 4)):
            ends.extend((a, b))
            starts.append(start)
            stops.append(stop)
        return Contacts(
            name,
            list(self._numbers),
            np.frombuffer(ends, np.intc).reshape(-1, 2),
            np.frombuffer(starts),
            np.frombuffer(stops),
            first=times.min(),
            last=times.max(),
            resolution=resolution_of(times),
        )


def _spells(times: Seconds, rows: NDArray[np.intc]) -> Iterator[tuple[int, int, float, float]]:
    """The two ends, start and stop of every spell in which a direction was up."""
    since: dict[tuple[int, int, int], float] = {}
    for time, events in groupby(_in_order(times, rows), itemgetter(0)):
        # Netted, because sorting a file loses the order of events within one instant.
        net: dict[tuple[int, int, int], int] = {}
        for _, (a, b, way, change) in events:
            net[a, b, way] = net.get((a, b, way), 0) + change
        for direction, change in net.items():
            if change > 0:
                since.setdefault(direction, time)
            elif change == 0:
                yield *direction[:2], time, time
        for (a, b, way), change in net.items():
            if change >= 0:
                continue
            # Where the order of the ends means nothing, `b a down` answers `a b up`.
            start = since.pop((a, b, way) if (a, b, way) in since else (b, a, way), None)
            if start is not None:
                yield a, b, start, time
            else:
                yield from ((a, a, time, time), (b, b, time, time))
    for (a, b, _), start in since.items():
        yield a, b, start, np.inf


def _in_order(times: Seconds, rows: NDArray[np.intc]) -> Iterator[tuple[float, list[int]]]:
    order = np.argsort(times, kind="stable")
    for start in range(0, len(order), _BLOCK):
        block = order[start : start + _BLOCK]
        yield from zip(times[block].tolist(), rows[block].tolist(), strict=True)
