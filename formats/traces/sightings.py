"""Lists of who saw whom and when: SocioPatterns' `t i j`, or a table with a header.

Such a table may also say when each contact ended, or whether the link went up or down.
"""

import re
from array import array

import numpy as np

from ...monitor.errors import InputError
from ..parsing.columns import STATE, STOP, link_ends
from ..parsing.numerals import MISSING, is_numeral, number_reader, share_of_numbers
from ..parsing.prose import has_message_words
from ..parsing.source import Source, error_at
from ..parsing.table import Row, Table, headerless, plain
from ..parsing.values import Numbering, shown
from ..settings import CONTACTS, InputSettings
from ..topology.link_attributes import is_up, link_keys
from ..trace_detection import may_be_sightings, shared
from .contacts import Contacts, resolution_of
from .events import Events
from .timecolumn import TimeColumn
from .timeline import LATEST, TraceOptions
from .times import SECONDS_IN, unit_in


def without_header(source: Source, settings: InputSettings) -> Table | None:
    """The source as rows of `time a b …`, if that is what it holds."""

    def is_sighting(row: Row) -> bool:
        timed = is_numeral(row[0]) or re.match(r"\d+[-/.:]\d+[-/.:]\d", row[0]) is not None
        ids = [cell for cell in row[1:3] if cell and not re.fullmatch(r"-?\d+[.,]\d+|\{.*", cell)]
        return timed and len(ids) == 2

    for whole in headerless(source, settings.delimiter):
        table = whole.without_title(is_sighting)
        if 2 * sum(map(is_sighting, table.sample)) > len(table.sample):
            if settings.format != CONTACTS:
                if not may_be_sightings(table):
                    return None
                _require_entities(table)
            source.note("It has no header, so its rows were read as time, source and target.")
            return table
    return None


def _require_entities(table: Table) -> None:
    """Any log or ledger has a time and then two things. Contacts need a sign of being contacts."""
    first, second = table.sampled(1), table.sampled(2)
    if shared(table, 1, 2):
        return
    has_hub = len(set(first)) == 1 or len(set(second)) == 1
    are_unlike = {share_of_numbers(first), share_of_numbers(second)} == {0, 1} and not has_hub
    are_prose = table.delimiter == " " and len(set(map(len, table.sample))) > 2
    if table.skipped_header or are_unlike or are_prose or has_message_words([*first, *second]):
        raise InputError(
            f"not a trace: {shown(first[0])} and {shown(second[0])} do not look like two entities "
            "that met; if they are, give it the header time,source,target, or use "
            "--columns A,B or --format contacts"
        )


def read(table: Table, options: TraceOptions, settings: InputSettings) -> Contacts:
    a, b = link_ends(table) or (1, 2)
    time = TimeColumn(table, options, settings)
    durations_under = (name for name in map(plain, table.header) if name.startswith("duration"))
    stop, duration = table.column(*STOP), table.column(*durations_under)
    named = map(plain, link_keys(tuple(table.header)).states)
    state = table.column(*STATE, *named) if table.header else 3
    may_be_any_word = bool(table.header) and stop is None and duration is None
    if state is not None and _are_changes(table.sampled(state), may_be_any_word):
        events = Events(table.source, time.times)
        with table.rows(max(a, b, state, time.last) + 1) as rows:
            for row in rows:
                events.add(time.cell(row), row[a], row[b], row[state])
        return events.contacts("table of link events")
    if state is not None and table.header:
        table.source.note(
            f"Column {shown(table.header[state])} says neither up nor down, "
            "so every row was read as a contact."
        )
    number = number_reader(table, [] if duration is None else [duration], settings)
    numbers, ends, durations = Numbering(table.source.limits), array("i"), array("d")
    lines, open_ended = array("i"), array("i")
    with table.rows(max(a, b, time.last, stop or 0, duration or 0) + 1) as rows:
        for row in rows:
            time.times.add(time.cell(row))
            ends.extend((numbers[row[a]], numbers[row[b]]))
            if stop is not None:
                if is_open := _is_open_end(row[stop], time.cell(row)):
                    open_ended.append(len(lines))
                time.times.add(time.cell(row) if is_open else row[stop])
            elif duration is not None:
                durations.append(number(row[duration]))
            lines.append(table.line)
    starts = stops = time.times.seconds(table.source.note)
    if stop is not None:
        starts, stops = starts[::2], starts[1::2]
    elif duration is not None:
        unit = SECONDS_IN.get(unit_in(table.header[duration]), 1.0)
        stops = starts + np.frombuffer(durations) * unit
    if (wrong := (stops < starts) | (stops > LATEST)).any():
        cause = InputError("a contact ends before it starts, or too late to be a time")
        raise error_at(f"line {lines[int(wrong.argmax())]}", cause)
    instants = stops is starts
    resolution = resolution_of(starts if instants else np.append(starts, stops))
    last = stops.max()
    if open_ended:
        stops[np.frombuffer(open_ended, np.intc)] = np.inf
        first = lines[open_ended[0]]
        table.source.note(f"A contact without an end, as on line {first}, never ends.")
    return Contacts(
        "contact list",
        list(numbers),
        np.frombuffer(ends, np.intc).reshape(-1, 2),
        starts,
        stops,
        first=starts.min(),
        last=last,
        resolution=resolution,
        least_window=round(resolution, 6) if instants else 0.0,
    )


def _are_changes(states: list[str], may_be_any_word: bool) -> bool:
    """Whether the rows say when links go up and down. `active` on every row does not."""
    if states and states[0].lower() in ("up", "down"):
        return True
    return may_be_any_word and set(map(is_up, states)) == {True, False}


def _is_open_end(stop: str, start: str) -> bool:
    """Loggers write -1, or nothing, for a contact that still stood when they stopped."""
    return stop.lower() in MISSING or (stop in ("-1", "-1.0") and not start.startswith("-"))
