"""What the columns of other people's tables are called, spelled as `table.plain` gives them."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from string import digits

from ...monitor.errors import InputError
from ..geometry import check_bounds
from ..settings import InputSettings
from .numerals import MISSING, number_reader
from .source import Source
from .table import Row, Table, plain, with_header
from .values import shown

TIME = (
    *("timestamp", "datetime", "time", "t", "ts", "epoch", "unixtime", "simtime", "timestep"),
    *("timesteptime", "basedatetime", "recordedat", "recordedattime", "gpstime", "seconds", "date"),
)
START = ("start", "starttime", "tstart", "begin")
STOP = ("end", "endtime", "tend", "stop")
STATE = ("state", "status", "event", "action")
LATITUDE = ("latitude", "lat")
LONGITUDE = ("longitude", "lon", "lng", "long")
QUALITY = ("quality", "link_quality", "pdr", "tq", "lq", "nlq", "source_tq", "target_tq")

_DEVICE = "(?:device|node|host|switch|router|system|sys|chassis)"
_NOUN = f"(?:{_DEVICE}|entity|site|station|vertex|user|end|endpoint|peer|id|side)"
_ENDS = [
    re.compile(rf"{_NOUN}?(?:{words}){_NOUN}?(?:ip|mac|dp)?(?:id|name|addr|address)?")
    for words in ("source|src|from|tx|sender", "target|dst|dest|destination|to|rx|receiver")
]
_NEIGHBOURS = [
    re.compile(rf"(?:{words})(?:{_DEVICE}(?:id|name)?|name)")
    for words in ("local|", "remote|neighbou?r|peer")
]
_NUMBERED_END = re.compile(rf"({_NOUN}(?:id)?|)([a1])((?:(?:end|side)?{_DEVICE})?(?:id|name)?)")
_OTHER_ENDS = (
    *(("node", far) for far in ("neighbor", "neighbour", "peer")),
    *(("parent", "child"), ("origin", "destination"), ("local", "remote"), ("ap", "client")),
    *(("aend", far) for far in ("bend", "zend")),
    *(("i", "j"), ("u", "v"), ("a", "b")),
)
_AXIS = "(?:pos|position|loc|location|coord|vehicle|gps|site|node|utm|decimal)?"
_METRES_IN = {"km": 1000.0, "cm": 0.01, "mm": 0.001, "ft": 0.3048}


def link_ends(table: Table) -> tuple[int, int] | None:
    """The two columns that hold the ends of links, if the header or the user names them."""
    if table.ends:
        return table.ends
    names = list(map(plain, table.header))
    a, b = (_first_match(pattern, names) for pattern in _ENDS)
    if a is not None and b is not None:
        return a, b
    a, b = (_first_match(pattern, names) for pattern in _NEIGHBOURS)
    if a is not None and b is not None:
        return a, b
    numbered = [end for end in map(_NUMBERED_END.fullmatch, names) if end and len(end[0]) > 1]
    # A table of cables has the sites and racks of both ends as well as their devices.
    numbered.sort(key=lambda end: not re.search(_DEVICE, end[0]))
    others = {"a": "bz", "1": "2"}
    pairs = [(end[0], end[1] + far + end[3]) for end in numbered for far in others[end[2]]]
    for first, second in (*pairs, *_OTHER_ENDS):
        if first in names and second in names:
            ends = names.index(first), names.index(second)
            return None if _could_be_data(table, ends) else ends
    return None


def with_named_ends(source: Source, columns: Sequence[str]) -> Table | None:
    """The table whose header has the two `columns` that the user named."""

    def ends(table: Table) -> list[int | None]:
        return [table.column(plain(name)) for name in columns]

    table = with_header(source, lambda table: None not in ends(table))
    if table is None:
        return None
    a, b = (named_column(table, name, "--columns") for name in columns)
    return replace(table, ends=(a, b))


def _could_be_data(table: Table, ends: tuple[int, int]) -> bool:
    """`node1,node2` is a link, not a header, in a file whose entities have such names."""
    if table.column(*TIME) not in (None, *ends):
        return False
    heading = plain(table.header[ends[0]])
    above = [row for line, row in replace(table, skipped=0).numbered_sample if line < table.skipped]
    names = [plain(cell) for end in ends for cell in table.sampled(end) if not cell.isdigit()]
    if len(heading) == 1:
        return (
            bool(names) or not table.sample or any(len(row) == len(table.header) for row in above)
        )
    names += [plain(cell) for row in above for cell in row]
    return not table.sample or any(name[:-1].rstrip(digits) == heading[:-1] for name in names)


def _holds_numbers(table: Table, column: int) -> bool:
    """Whether `x` heads a column of numbers, rather than being the name of an entity."""
    cells = [cell for cell in table.sampled(column) if cell.lower() not in MISSING]
    return not cells or any(re.match(r"\W*\d", cell) for cell in cells)


def _first_match(pattern: re.Pattern[str], names: list[str]) -> int | None:
    return next((column for column, name in enumerate(names) if pattern.fullmatch(name)), None)


def time_column(table: Table) -> int | None:
    """The column under a usual name, or else the only one with `time` in its name."""
    if (column := table.column(*TIME, *START)) is not None:
        return column
    likely = [column for column, heading in enumerate(table.header) if "time" in plain(heading)]
    return likely[0] if len(likely) == 1 else None


def named_column(table: Table, name: str, flag: str) -> int:
    column = table.header.index(name) if name in table.header else table.column(plain(name))
    if column is None:
        raise InputError(f"{flag}: no column is called {shown(name)}; there are {headings(table)}")
    return column


def headings(table: Table) -> str:
    return ", ".join(map(shown, table.header[:30]))


@dataclass(frozen=True)
class Coordinates:
    """The columns of a position: x and y, or longitude and latitude."""

    x: int
    y: int
    geographic: bool

    @classmethod
    def of(cls, table: Table) -> "Coordinates | None":
        names = list(map(plain, table.header))
        spellings = (
            ("|".join(LONGITUDE), "|".join(LATITUDE), True),
            ("x|easting", "y|northing", False),
        )
        for affix in ("", _AXIS):
            for *axes, geographic in spellings:
                x, y = (_first_match(re.compile(f"{affix}(?:{one}){affix}"), names) for one in axes)
                if x is not None and y is not None and _holds_numbers(table, x):
                    return cls(x, y, bool(geographic))
        return None

    def reader(
        self, table: Table, settings: InputSettings
    ) -> Callable[[Row], tuple[float, float] | None]:
        """A function from a row to its position, or to None if it has none."""
        number = number_reader(table, (self.x, self.y), settings, small=self.geographic)
        scale = _METRES_IN.get(table.unit(self.x), 1.0)
        if not (self.geographic or table.unit(self.x)) and self._look_like_degrees(table):
            table.source.note("x and y were read as metres; for degrees, name them lon and lat.")

        def position(row: Row) -> tuple[float, float] | None:
            try:
                x, y = number(row[self.x]) * scale, number(row[self.y]) * scale
            except InputError:
                if row[self.x].lower() in MISSING or row[self.y].lower() in MISSING:
                    return None
                raise
            check_bounds(x, y, self.geographic)
            # 0° N, 0° E is what a device without a fix reports.
            return None if self.geographic and x == y == 0 else (x, y)

        return position

    def _look_like_degrees(self, table: Table) -> bool:
        """Fine digits, and all within a degree or two of one place that is not the origin."""
        cells = table.sampled(self.x) + table.sampled(self.y)
        fine = [one[1] for cell in cells if (one := re.match(r"-?(\d{1,3})[.,]\d{4}", cell))]
        return 2 * len(fine) > len(cells) > 2 and len(set(fine)) <= 4 and set(fine) != {"0"}
