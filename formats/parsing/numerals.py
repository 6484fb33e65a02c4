"""Numbers in tables, with a decimal point or a decimal comma."""

import math
import re
from collections.abc import Callable, Iterable

from ...monitor.errors import InputError
from ..settings import InputSettings
from .table import Table
from .values import shown

MISSING = frozenset({"", "na", "n/a", "#n/a", "nan", "null", "none", "-"})
"""Spellings of "no value", in lower case. They apply to numbers only: `NA` is a fine name."""

_NUMERAL = re.compile(r"[-+−]?[.,]?\d[\d.,]*(e[-+]?\d+)?", re.IGNORECASE)
_NUMBER = re.compile(r"[-+−]?\d+([.,]\d+)?(e[-+]?\d+)?", re.IGNORECASE)
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+(\{other}\d*)?")
    for mark, other in (".,", ",.")
}
_FRACTIONAL = {
    mark: re.compile(rf"[-+]?\d*(\{other}\d{{3}})*\{mark}\d+") for mark, other in (".,", ",.")
}
_TIDY = str.maketrans({"−": "-"} | dict.fromkeys(" \u00a0\u202f\u2009'’°"))


def is_numeral(cell: str) -> bool:
    return _NUMERAL.fullmatch(cell) is not None


def share_of_numbers(cells: list[str]) -> float:
    """The share that are plain numbers, as an address such as 10.0.0.1 is not."""
    return sum(_NUMBER.fullmatch(cell) is not None for cell in cells) / max(1, len(cells))


def number_reader(
    table: Table, columns: Iterable[int], settings: InputSettings, small: bool = False
) -> Callable[[str], float]:
    """A function from cells of `columns` to finite numbers. `small` ones are all under 1,000."""
    own = [cell for column in columns for cell in table.sampled(column)]
    others = (cell for row in table.sample[:100] for cell in row)
    mark = settings.decimal_mark or _decimal_mark(own) or _decimal_mark(others)
    # Semicolons separate the cells where commas are taken, and points may then group thousands.
    if mark is None and table.delimiter == ";" and any("," in cell for cell in own):
        mark = ","
    usual = mark == "." or (mark is None and table.delimiter != ";")

    def spelled_out(cell: str) -> float:
        text = cell.translate(_TIDY)
        for grouping, pattern in _GROUPED.items():
            if not small and grouping != mark and pattern.fullmatch(text):
                if mark is None and text.count(",") + text.count(".") == 1:
                    if usual and grouping == ".":
                        break
                    raise InputError(
                        f"{shown(cell)} may have a decimal mark or a thousands separator; "
                        'set input.decimal_mark to "," or "."'
                    )
                text = text.replace(grouping, "")
                break
        try:
            return float(text.replace(",", "."))
        except ValueError:
            return math.nan

    def number(cell: str) -> float:
        try:
            value = float(cell) if usual else spelled_out(cell)
        except ValueError:
            value = spelled_out(cell)
        if not math.isfinite(value):
            raise InputError(f"expected a number, found {shown(cell)}")
        return value

    return number


def _decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark that some cell can only be using as its decimal mark."""
    for cell in cells:
        text = cell.translate(_TIDY)
        for mark, pattern in _FRACTIONAL.items():
            if pattern.fullmatch(text) and not _GROUPED[mark].fullmatch(text):
                return mark
    return None
