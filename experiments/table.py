"""Measurements, one row each, as they go into a CSV file."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Row = dict[str, Any]


class ResultTable:
    def __init__(self, rows: Iterable[Row]) -> None:
        self.rows = list(rows)

    def __getitem__(self, column: str) -> NDArray[Any]:
        return np.array([row[column] for row in self.rows])

    def where(self, **values: Any) -> "ResultTable":
        return ResultTable(row for row in self.rows if values.items() <= row.items())

    def by(self, column: str) -> dict[Any, "ResultTable"]:
        """The rows of each value of `column`, in the order that the values first appear."""
        groups: dict[Any, ResultTable] = {}
        for row in self.rows:
            groups.setdefault(row[column], ResultTable(())).rows.append(row)
        return groups

    def grid(self, down: str, column: str) -> NDArray[Any]:
        """`column` as a matrix, with a row for each value of `down`."""
        return np.array([group[column] for group in self.by(down).values()])


Tables = dict[str, ResultTable]
"""A figure's tables, by the names of their files."""
