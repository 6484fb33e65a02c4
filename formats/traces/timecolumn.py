"""Finds the time in a table's rows."""

import re

from ...monitor.errors import InputError
from ..parsing.columns import headings, named_column, time_column
from ..parsing.numerals import number_reader
from ..parsing.table import Row, Table, plain
from ..settings import InputSettings
from .timeline import TraceOptions
from .times import Times, unit_in


class TimeColumn:
    """The column of times, with the column of dates beside it if the table keeps them apart."""

    def __init__(self, table: Table, options: TraceOptions, settings: InputSettings) -> None:
        self._time = _find(table, options.time_column) if table.header else 0
        self._date = table.column("date", "day")
        cells = table.sampled(self._time)
        if self._date == self._time or not (cells and ":" in cells[0][:3]):
            self._date = None
        self.last = max(self._time, self._date or 0)
        heading = table.header[self._time] if table.header else ""
        dated = not table.unit(self._time) and re.search("date|stamp", plain(heading))
        unit = unit_in(heading) or ("date" if dated else "")
        self.times = Times(number_reader(table, [self._time], settings), options.date_order, unit)

    def cell(self, row: Row) -> str:
        return row[self._time] if self._date is None else f"{row[self._date]} {row[self._time]}"


def _find(table: Table, name: str | None) -> int:
    if name is not None:
        return named_column(table, name, "--time-column")
    if (column := time_column(table)) is not None:
        return column
    raise InputError(
        f"cannot tell which of {headings(table)} holds the time; name it with --time-column "
        "(a table without times is a topology, for `brinkwatch assess`)"
    )
