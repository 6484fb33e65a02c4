"""Edge lists: a link a row, with or without a header."""

import re
from collections import Counter
from dataclasses import replace
from typing import Any

from ....monitor.errors import InputError
from ...parsing.columns import STATE, link_ends
from ...parsing.numerals import MISSING, is_numeral, number_reader, share_of_numbers
from ...parsing.source import Source
from ...parsing.table import Row, Table, headerless
from ...parsing.values import shown
from ...settings import InputSettings
from ...trace_detection import has_bare_positions, shared
from ..builder import TopologyBuilder
from ..link_attributes import link_keys

# As in `a -- b`, `key = value`, or a trace that has lost its header.
_NOT_A_NAME = re.compile(r"[-=<>:]+|\d{4}-\d\d-\d\d[ T]\d.*")
_FRACTION = re.compile(r"-?\d+[.,]\d*[1-9]\d*")
_A_MATRIX = "this looks like an adjacency matrix; list one link a row instead"
_NOT_A_TOPOLOGY = "not a topology in a supported format"


def read(table: Table, settings: InputSettings, builder: TopologyBuilder) -> None:
    if _is_labelled_matrix([table.header, *table.sample] if table.header else table.sample):
        raise InputError(_A_MATRIX)
    if not table.header:
        _check_guess(table)
    a, b = link_ends(table) or (0, 1)
    keys = link_keys(tuple(table.header))
    words = {key: table.header.index(key) for key in (*keys.states, *keys.media, *keys.types)}
    if not keys.states and (event := table.column(*STATE)) is not None:
        words["status"] = event
    qualities = [table.header.index(key) for key in keys.qualities if settings.min_link_quality]
    number = number_reader(table, qualities, settings, small=True)
    with table.rows(max(a, b, *words.values(), *qualities) + 1) as rows:
        for row in rows:
            if not row[b] and sum(map(bool, row)) == 1:
                builder.add(row[a])
                continue
            attributes: dict[str, Any] = {key: row[column] for key, column in words.items()}
            if stated := [number(row[at]) for at in qualities if row[at].lower() not in MISSING]:
                attributes["quality"] = min(stated)
            builder.link(row[a], row[b], attributes or None)
    if not builder.numbers:
        raise InputError("it has a header but no rows")


def without_header(source: Source, settings: InputSettings) -> Table:
    """The way to read an edge list whose header, if it has one, names no known columns."""
    tables = [_without_title(table) for table in headerless(source, settings.delimiter)]
    ranked = sorted((table for table in tables if _is_plausible(table)), key=_merit, reverse=True)
    if not ranked:
        found = source.head.strip().partition("\n")[0]
        raise InputError(f"{_NOT_A_TOPOLOGY}: it starts {shown(found)}" if found else "it is empty")
    best = ranked[0]
    for other in ranked[1:]:
        if _merit(other) == _merit(best) and _ends(other) != _ends(best):
            raise InputError(
                f"the first link may be {shown(_ends(best)[0])} or {shown(_ends(other)[0])}; "
                "add the header source,target or set input.delimiter"
            )
    _refuse_look_alikes(best)
    return best


def _check_guess(table: Table) -> None:
    """Refuse a table whose first two columns are not the ends, and tell of any doubt."""
    (line, first), *rest = table.numbered_sample
    known = {name for _, row in rest for name in row[:2]}
    may_be_header = rest and known.isdisjoint(first[:2]) and not any(map(is_numeral, first))
    body = replace(table, skipped=line) if may_be_header or not first[0] else table
    more = [cell for cell in body.sampled(2) if cell and not cell.startswith("{")]
    if more and (has_bare_positions(body) or _has_other_ends(body)):
        raise InputError(
            "its first two columns do not look like the ends of links; give it a header that "
            "names source and target, or id,x,y for sites, or time,id,x,y for `brinkwatch replay`"
        )
    note = table.source.note
    if may_be_header:
        note(f"Line {line} was read as a link; if it is a header, make it source,target.")
    # Only a lone weight beside names that recur in both columns leaves no doubt.
    is_plain = shared(body, 0, 1) and not (all(map(str.isdigit, more)) or any(body.sampled(3)))
    if more and not is_plain:
        note("It has no header, so its first two columns were read as source and target.")


def _is_labelled_matrix(rows: list[Row]) -> bool:
    """Whether the first row names the later ones, in their order, and those hold only numbers."""
    if len(rows) < 4 or len(rows[0]) < 4:
        return False
    named = all(name == row[0] for name, row in zip(rows[0][1:], rows[1:], strict=False))
    return named and all(is_numeral(cell) for row in rows[1:] for cell in row[1:] if cell)


def _has_other_ends(table: Table) -> bool:
    """Whether the first two columns hold different kinds of thing, as in `time a b` or `id x y`."""
    first, second, _ = columns = [table.sampled(column) for column in range(3)]
    if len(first) < 2 or shared(table, 0, 1):
        return False
    numbers = [share_of_numbers(cells) for cells in columns]
    if not numbers[2] and (shared(table, 0, 2) or shared(table, 1, 2)):
        return True
    if len(set(first)) == 1 or len(set(second)) == 1:
        return False  # One hub and its spokes, however those are named.
    fractions = [any(_FRACTION.fullmatch(cell) for cell in cells) for cells in (first, second)]
    return {*numbers[:2]} == {0, 1} or any(fractions)


def _ends(table: Table) -> list[Row]:
    return [row[:2] for row in table.sample]


def _has_words(row: Row) -> bool:
    """Whether there is more after the two ends than weights or networkx's `{…}`."""
    extra = [cell for cell in row[2:] if cell]
    return bool(extra) and not extra[0].startswith("{") and not all(map(is_numeral, extra))


def _without_title(table: Table) -> Table:
    """Leave out leading lines that are unlike the rest and whose words never come again."""
    rows = table.sample
    uses = Counter(cell for row in rows for cell in row[:2])
    body = rows[len(rows) // 2 :]
    numeric = [
        column
        for column in range(min(map(len, body), default=0))[:10]
        if all(is_numeral(row[column]) for row in body)
    ]
    wordy_widths = {len(row) for row in body if _has_words(row)}

    def is_data(row: Row) -> bool:
        if any(uses[cell] > 1 for cell in row[:2] if cell):
            return True
        if sum(map(bool, row)) < 2 or (_has_words(row) and len(row) not in wordy_widths):
            return False
        # Words over columns of numbers are a header; but one named entity among numbers is not.
        words = [cell for column in numeric for cell in row[column : column + 1] if cell]
        return not words or any(map(is_numeral, words)) or numeric in ([0], [1])

    return table.without_title(is_data)


def _is_plausible(table: Table) -> bool:
    rows = table.sample
    if not rows or 2 * sum(len(row) > 1 and bool(row[1]) for row in rows) < len(rows):
        return False
    # Prose also has two words a line, but then goes on as it likes.
    widths = [len(row) for row in rows if _has_words(row)]
    return table.delimiter != " " or not widths or (len(set(widths)) == 1 and len(rows) > 2)


def _merit(table: Table) -> tuple[float, ...]:
    """Split the right way, every row has two ends, and names recur in both columns."""
    rows = table.sample
    whole = [row for row in rows if len(row) > 1]
    names = [cell for row in whole for cell in row[:2]]
    return (
        round(len(whole) / len(rows), 1),
        not any(name[:1] in ",;|" or name[-1:] in ",;|" for name in names if name),
        len({row[0] for row in whole} & {row[1] for row in whole}),
        table.delimiter in "\t;|",
        -sum(map(_has_words, rows)),
        -sum(" " in name or "," in name for name in names),
    )


def _refuse_look_alikes(table: Table) -> None:
    rows = table.sample
    if all(_NOT_A_NAME.fullmatch(row[1]) for row in rows if len(row) > 1):
        raise InputError(f"{_NOT_A_TOPOLOGY}: the second column holds no names")
    widths = {len(row) for row in rows if not any("{" in cell for cell in row)}
    if len(rows) > 2 and widths == {len(rows)}:
        cells = [[cell.removesuffix(".0") for cell in row] for row in rows]
        if {cell for row in cells for cell in row} <= {"0", "1"}:
            raise InputError(_A_MATRIX)
    if table.delimiter == " " and len(widths) > 2:
        raise InputError(
            "its rows differ in length, as an adjacency list's do; list one link a row"
        )
