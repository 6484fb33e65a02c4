"""Tables as people save them: any common delimiter, a title on top, comments, empty rows."""

import csv
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from itertools import chain, islice

from ...monitor.errors import InputError
from .prose import TOTAL
from .source import Source, error_at
from .values import shown

Row = list[str]

# A space stands for any run of white space.
_DELIMITERS = ("\t", ";", "|", ",", " ")
# A spreadsheet's #DIV/0! is a broken cell, not a comment.
_COMMENT = re.compile(r"\s*(?:#(?![A-Z/0]{3,6}[!?]|N/A)|%|//|```)[#%]* *")
# What Markdown and database shells draw around a table, and the count that they print below it.
_DECORATION = re.compile(
    r"""[\s|+:=,;_"─━═┼┬┴├┤┌┐└┘-]*+(?<=.{3})$|\(\d+ rows?\)\s*$|\d+ rows? in set"""
)
_TOTAL = re.compile(
    rf"""[\s|,;"*]*+{TOTAL}"""
    r"""(?:\s(?:of\s)?(?:links|nodes|sites|cables|rows))?"""
    r"""(?![^\s|,;":*])(?:[\s|,;":*%.−-]|\d++(?!\.\d++\.\d++\.)|(?<=\d )[a-z]++)*+$""",
    re.IGNORECASE,
)
_NOT_DATA = re.compile(f"{_COMMENT.pattern}|{_DECORATION.pattern}|(?i:{_TOTAL.pattern})")
_REMARK = re.compile(r"\s(?:#(?!\s*\d|[A-Z/0]{3,6}[!?]|N/A)|//\s)")
_SAMPLE_LINES = 1000
_MOST_TITLE_LINES = 30
_MOST_LINES_IN_A_CELL = 100
_UNIT = re.compile(r"\s*[(\[]([^()\[\]]*)[)\]]$|[_ ](k?m|[mun]?s|sec|seconds|deg|degrees|utc)$")
_DATE_THEN_TIME = re.compile(r"(?<!\S)(\d{1,4}[-/.]\d\d?[-/.]\d{1,4} \d\d?:\S+(?: [AP]M)?)")


@lru_cache(maxsize=1024)
def _name_and_unit(heading: str) -> tuple[str, str]:
    heading = heading[:200].strip().lower()
    unit = _UNIT.search(heading)
    name = heading[: unit.start()] if unit else heading
    return re.sub(r"[\W_]+", "", name), (unit[1] or unit[2] or "").strip() if unit else ""


def plain(heading: str) -> str:
    """A heading without case, punctuation and unit: `Vehicle_ID` is `vehicleid`."""
    return _name_and_unit(heading)[0]


@dataclass
class Table:
    """One way to read a source. Its rows start after `skipped` lines.

    `ends` are the columns that the user has named as the ends of links. Without a header,
    `title` says what the skipped lines were taken for.
    """

    source: Source
    delimiter: str
    skipped: int = 0
    header: Row = field(default_factory=list)
    ends: tuple[int, int] | None = None
    title: str = "a title or header"
    _line: int = field(default=0, init=False)
    _left_out: dict[str, int] = field(default_factory=dict, init=False)

    @property
    def line(self) -> int:
        """The line of the row that `rows` gave last."""
        return self._line

    def column(self, *names: str) -> int | None:
        """The column under the first of `names` (each as `plain` gives it) that the header has."""
        headings = list(map(plain, self.header))
        return next((headings.index(name) for name in names if name in headings), None)

    def unit(self, column: int) -> str:
        return _name_and_unit(self.header[column])[1] if self.header else ""

    @cached_property
    def numbered_sample(self) -> list[tuple[int, Row]]:
        """The first rows with their line numbers, without using up the source."""
        sample = []
        try:
            for row in self._split(_head_lines(self.source)):
                sample.append((self._line, row))
        except InputError:
            pass  # Reading the rows reports it, if this is the right way to read them.
        return sample

    @cached_property
    def sample(self) -> list[Row]:
        return [row for _, row in self.numbered_sample]

    @property
    def skipped_header(self) -> Row:
        """The skipped line above the rows, if it has a cell for each of their columns."""
        whole = replace(self, skipped=0).numbered_sample
        above = [row for line, row in whole if line <= self.skipped]
        return above[-1] if above and len(above[-1]) == len(self.sample[0]) else []

    def sampled(self, column: int) -> list[str]:
        return [row[column] for row in self.sample if len(row) > column]

    def leave_out_total(self) -> None:
        """Have `rows` say at its end that the present row was no data."""
        self._left_out.setdefault("rows of totals", self._line)

    def without_title(self, is_data: Callable[[Row], bool]) -> "Table":
        """The table from its first row of data on."""
        starts = (line for line, row in self.numbered_sample[:_MOST_TITLE_LINES] if is_data(row))
        return replace(self, skipped=next(starts, self.skipped + 1) - 1)

    @contextmanager
    def rows(self, width: int) -> Iterator[Iterator[Row]]:
        """Every row, with at least `width` cells. An error inside the block names the line."""
        if not self.header:
            whole = replace(self, skipped=0).numbered_sample
            if title := [line for line, _ in whole if line <= self.skipped]:
                self.source.note(f"Line {title[-1]} was taken for {self.title}, not for data.")
        try:
            yield self._checked(self._split(self.source.lines()), width)
        except InputError as error:
            # Faults in decoding are found a block ahead, and know their own line.
            if error.message.startswith("line "):
                raise
            raise error_at(f"line {self._line}", error) from None
        for what, line in self._left_out.items():
            self.source.note(f"Left out: {what}, first on line {line}.")

    def _checked(self, rows: Iterator[Row], width: int) -> Iterator[Row]:
        header = self.header
        for row in rows:
            if len(row) < width:
                if not header or self.delimiter == " " or len(row) < 2:
                    raise InputError(f"expected {width} columns, found {shown(row)}")
                row += [""] * (width - len(row))
            elif header and len(row) > len(header) and any(row[len(header) :]):
                raise InputError(
                    f"{len(row)} cells under {len(header)} headings; "
                    "does a cell hold the delimiter without quotes?"
                )
            # Files that were joined end to end repeat their header.
            if row != header:
                yield row

    def _split(self, lines: Iterable[str]) -> Iterator[Row]:
        self._line = self.skipped
        rest = islice(lines, self.skipped, None)
        for line in rest:
            self._line += 1
            if _NOT_DATA.match(line):
                if _TOTAL.match(line):
                    self.leave_out_total()
                continue
            if "#" in line or "//" in line:
                line = self._without_remark(line)
            row = _cells(line, self.delimiter, self._continued(rest) if '"' in line else ())
            if any(row):
                yield row

    def _without_remark(self, line: str) -> str:
        """Cut a comment off the last cell, unless names in this table are written so."""
        if self.delimiter == " ":
            return line
        remark = _REMARK.search(line, max(line.rfind(self.delimiter), line.rfind('"'), 0))
        if remark is None or self._has_marks_in_names:
            return line
        self._left_out.setdefault("comments after a row", self._line)
        return line[: remark.start()]

    @cached_property
    def _has_marks_in_names(self) -> bool:
        lines = (line for line in _head_lines(self.source) if not _COMMENT.match(line))
        return any(_REMARK.search(line.rpartition(self.delimiter)[0]) for line in lines)

    def _continued(self, lines: Iterator[str]) -> Iterator[str]:
        """More lines, for a quoted cell that runs on."""
        opened = self._line
        for line in islice(lines, _MOST_LINES_IN_A_CELL):
            self._line += 1
            yield " " + line
        self._line = opened
        raise InputError("a quote is never closed", "malformed")


def _cells(line: str, delimiter: str, more: Iterable[str] = ()) -> Row:
    if delimiter == " ":
        if ":" in line and '"' not in line:
            line = _DATE_THEN_TIME.sub(r'"\1"', line)
        if '"' not in line:
            return line.partition(" # ")[0].split()
        line = line.replace("\t", " ").strip()
    elif '"' not in line:
        return list(map(str.strip, line.split(delimiter)))
    try:
        cells = next(csv.reader(chain([line], more), delimiter=delimiter, skipinitialspace=True))
    except csv.Error as error:
        raise InputError(str(error), "malformed") from None
    return list(map(str.strip, cells))


def _head_lines(source: Source) -> list[str]:
    lines = source.head.split("\n", _SAMPLE_LINES)
    return lines if source.is_short and len(lines) <= _SAMPLE_LINES else lines[:-1]


def headerless(source: Source, delimiter: str | None = None) -> list[Table]:
    """The source as a table with no header, for each delimiter that it might have."""
    # Excel's way to say which delimiter follows.
    if declared := re.match(r'"?sep=([\t;|,])"?\n', source.head):
        return [Table(source, declared[1], skipped=1)]
    found = (mark for mark in _DELIMITERS if mark == " " or mark in source.head)
    return [Table(source, mark) for mark in ([delimiter] if delimiter else found)]


def with_header(source: Source, is_wanted: Callable[[Table], bool]) -> Table | None:
    """The table under the first line that `is_wanted` accepts as a header, even in a comment."""
    lines = ((number, line) for number, line in enumerate(_head_lines(source), 1) if line.strip())
    for number, line in islice(lines, _MOST_TITLE_LINES):
        for delimiter in _DELIMITERS:
            comment = _COMMENT.match(line)
            header = _cells(line[comment.end() if comment else 0 : 20_000], delimiter)
            table = Table(source, delimiter, number, header)
            if len(header) > 1 and is_wanted(table) and _fits_header(table):
                return table
    return None


def _fits_header(table: Table) -> bool:
    """Whether the rows agree with the header, as they do not with a title's stray words."""
    if table.delimiter == " ":
        fitting = sum(len(row) == len(table.header) for row in table.sample)
    else:
        fitting = sum(len(row) > 1 for row in table.sample)
    return 2 * fitting >= len(table.sample)
