"""A sheet of an xlsx workbook as text, so that every reader of tables takes it."""

import csv
import io
import warnings
import zipfile
from collections.abc import Callable, Iterator
from datetime import date, time
from typing import Any, BinaryIO
from xml.parsers import expat

from ...monitor.errors import InputError
from ...monitor.limits import Limits

_BLOCK = 2**18
_LAST_ROW = 2**20


def sheet_as_text(
    packed: BinaryIO,
    name: str | None,
    check_size: Callable[[int], None],
    limits: Limits,
    note: Callable[[str], None],
) -> Iterator[bytes]:
    """Blocks of UTF-8: a line for each row, so that line numbers are row numbers."""
    try:
        with zipfile.ZipFile(packed) as archive:
            check_size(sum(part.file_size for part in archive.infolist()))
            _check(archive, limits)
        yield from _lines(_sheet(packed, name, note))
    except InputError:
        raise
    except Exception as error:
        # openpyxl has no error of its own: a damaged file raises whatever it runs into.
        cause = f"a damaged zip or xlsx file ({error!s:.100}); save it as CSV"
        raise InputError(cause, "malformed") from None


def _check(archive: zipfile.ZipFile, limits: Limits) -> None:
    """Hold its parts to the limits of any other XML before the library reads them."""
    names = archive.namelist()
    if not any(name.startswith("xl/") and name.endswith("workbook.xml") for name in names):
        cause = "this is a zip archive or a spreadsheet; unpack it, or save it as CSV"
        raise InputError(cause, "malformed")
    depth = 0

    def opened(*_: object) -> None:
        nonlocal depth
        depth += 1
        if depth > limits.nesting:
            limits.check("nesting", depth)

    def closed(_name: str) -> None:
        nonlocal depth
        depth -= 1

    for name in names:
        if name.endswith((".xml", ".rels")):
            parser = expat.ParserCreate()
            parser.StartElementHandler, parser.EndElementHandler = opened, closed
            parser.EntityDeclHandler = parser.AttlistDeclHandler = refuse_declaration
            with archive.open(name) as part:
                parser.ParseFile(part)


def refuse_declaration(*_: object) -> None:
    raise InputError("XML that declares entities or attribute defaults is refused", "malformed")


def _sheet(packed: BinaryIO, name: str | None, note: Callable[[str], None]) -> Any:
    import openpyxl

    with warnings.catch_warnings(action="ignore"):
        book = openpyxl.load_workbook(packed, read_only=True, data_only=True, keep_links=False)
    sheets: dict[str, Any] = {sheet.title: sheet for sheet in book.worksheets}
    for sheet in sheets.values():
        # Some programs state a wrong size, and the rest of the sheet would be lost.
        sheet.reset_dimensions()
    filled = [
        title
        for title, sheet in sheets.items()
        if sheet.sheet_state == "visible" and any(any(row) for row in _rows(sheet))
    ]
    choices = ", ".join(map(repr, filled[:20]))
    if name is not None:
        numbered = {str(number): sheet for number, sheet in enumerate(sheets.values(), 1)}
        if (chosen := (numbered | sheets).get(name)) is None:
            raise InputError(f"no sheet is called {name!r:.60}; there are {choices}")
        return chosen
    if not filled:
        raise InputError("it is empty")
    if len(filled) > 1:
        note(f"Only the first of the sheets {choices} was read; for a topology, --layer picks one.")
    return sheets[filled[0]]


def _rows(sheet: Any) -> Iterator[list[str]]:
    for number, row in enumerate(sheet.iter_rows(values_only=True)):
        if number >= _LAST_ROW:
            raise InputError(f"a sheet has at most {_LAST_ROW:,} rows", "limit")
        yield list(map(_cell, row))


def _lines(sheet: Any) -> Iterator[bytes]:
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    width = 0
    for row in _rows(sheet):
        # A row stops at its last cell, where an export to CSV would fill it up.
        width = max(width, len(row))
        writer.writerow(row + [""] * (width - len(row)))
        if text.tell() > _BLOCK:
            yield text.getvalue().encode()
            text.seek(0)
            text.truncate()
    yield text.getvalue().encode()


def _cell(value: Any) -> str:
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    # A line break in a cell often parts several names.
    return "" if value is None else "; ".join(str(value).strip().splitlines())
