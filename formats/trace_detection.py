"""Tells traces from topologies by their first lines: both can be a few columns of numbers."""

import re
from itertools import pairwise

from .parsing.columns import Coordinates, link_ends, time_column
from .parsing.numerals import is_numeral, share_of_numbers
from .parsing.source import Source
from .parsing.table import Row, Table, headerless, plain

MOVER = (
    *("vehicleid", "vehicle", "vehicleref", "nodeid", "node", "entity", "entityid", "deviceid"),
    *("device", "mmsi", "icao24", "taxiid", "busid", "carid", "uavid", "droneid", "ueid", "ue"),
    *("agentid", "personid", "userid", "user", "individuallocalidentifier", "objectid", "trackid"),
)
"""Names for the column of what moves. They beat a plain `id`, which is often a row number."""

_NS2 = re.compile(r"^[ \t]*(\$[\w()]+\s+set\s+[XY]_|\$ns_?\s+at\s)", re.MULTILINE)
_ENOUGH_ROWS = 12


def is_ns2(head: str) -> bool:
    return _NS2.search(head) is not None


def is_k7(head: str) -> bool:
    """A line of JSON, then a CSV header."""
    start = re.match(r"\s*\{[^\n]*\}[ \t]*\n\s*([^\n{]*)", head)
    return start is not None and {"src", "dst"} <= set(re.findall(r"\w+", start[1][:999].lower()))


def is_connection(row: Row) -> bool:
    return len(row) > 1 and row[1].upper() == "CONN" and is_numeral(row[0])


def connection_events(source: Source) -> Table | None:
    """The source as the ONE's events, if that is what it holds."""
    for table in headerless(source) if "CONN" in source.head.upper() else ():
        if any(is_connection(row) and len(row) > 4 for row in table.sample):
            return table.without_title(lambda row: is_numeral(row[0]))
    return None


def holds_positions(table: Table) -> bool:
    """Whether its rows are positions and not links, though a bus has an origin and destination."""
    ends = link_ends(table)
    return bool(Coordinates.of(table)) and (not ends or table.column(*MOVER) not in (None, *ends))


def shared(table: Table, a: int, b: int) -> float:
    """The share of the values in two columns that are in both."""
    first, second = set(table.sampled(a)) - {""}, set(table.sampled(b)) - {""}
    return len(first & second) / max(1, len(first | second))


def _holds_epochs(table: Table, column: int) -> bool:
    cells = table.sampled(column)
    return bool(cells) and all(re.fullmatch(r"[12]\d{9}", cell) for cell in cells)


def has_bare_positions(table: Table) -> bool:
    """Whether rows without a header are `time id x y` or `id time x y`: everyone at each time."""
    rows = table.sample
    numeric = [share_of_numbers(table.sampled(column)) == 1 for column in range(4)]
    if len(rows) < 4 or min(map(len, rows)) < 4 or not (any(numeric[:2]) and all(numeric[2:])):
        return False
    first, second = (len(set(table.sampled(column))) for column in (0, 1))
    once_each = len({(row[0], row[1]) for row in rows}) == len(rows)
    # A full mesh also pairs everyone with everyone, but no one with itself.
    is_mesh = shared(table, 0, 1) > 0 and not _pairs_with_itself(table, 0)
    return min(first, second) > 1 and once_each and len(rows) > 0.8 * first * second and not is_mesh


def _pairs_with_itself(table: Table, column: int) -> bool:
    return any(row[column] == row[column + 1] for row in table.sample if len(row) > column + 1)


def may_be_sightings(table: Table) -> bool:
    """Whether rows without a header may be `time a b`, rather than `a b weight` or `time id x`."""
    epochs = [_holds_epochs(table, column) for column in range(4)]
    if (any(epochs[2:]) and not any(epochs[:2])) or has_bare_positions(table):
        return False
    as_links, as_contacts = shared(table, 0, 1), shared(table, 1, 2)
    if not (as_links or share_of_numbers(table.sampled(2))) or _has_time_first(table):
        return True
    if len(table.sample) < _ENOUGH_ROWS:
        return not as_links or _pairs_with_itself(table, 0) or not _pairs_with_itself(table, 1)
    return as_contacts > 0 and as_contacts + 0.2 >= as_links


def is_trace(table: Table) -> bool:
    """Whether a table that could be read as a topology clearly changes over time."""
    if not table.header:
        return _has_time_first(table)
    time = time_column(table)
    if time is None or len(set(table.sampled(time))) < 2:
        return False
    subject = link_ends(table) or ()
    if holds_positions(table):
        subject = () if (mover := table.column(*MOVER, "id")) is None else (mover,)
    rows = [row for row in table.sample if len(row) > max((time, *subject))]
    subjects = {tuple(row[column] for column in subject) for row in rows}
    moments = {tuple(row[column] for column in (time, *subject)) for row in rows}
    return bool(subject) and (len(moments) > len(subjects) or plain(table.header[time]) == "t")


def _has_time_first(table: Table) -> bool:
    rows = table.sample
    if len(rows) < 3 or not all(len(row) > 2 and re.fullmatch(r"\d{1,18}", row[0]) for row in rows):
        return False
    times = [int(row[0]) for row in rows]
    # SocioPatterns' badges report every 20 seconds.
    on_the_beat = len(set(times)) > 1 and all((time - times[0]) % 20 == 0 for time in times)
    if on_the_beat and not shared(table, 0, 1) and not any("." in row[2] for row in rows):
        return shared(table, 1, 2) > 0 or len(rows) >= _ENOUGH_ROWS or _holds_epochs(table, 0)
    in_order = all(earlier <= later for earlier, later in pairwise(times))
    mixes = shared(table, 1, 2) > 0.3 + 3 * shared(table, 0, 1)
    return in_order and mixes and len(rows) >= _ENOUGH_ROWS and not shared(table, 0, 1)
