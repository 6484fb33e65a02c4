"""A table whose header does not name the ends of links, or that has none: how to split it."""

from collections import Counter
from dataclasses import replace

from ....monitor.errors import InputError
from ...parsing.columns import with_named_ends
from ...parsing.numerals import is_numeral
from ...parsing.source import Source
from ...parsing.table import Row, Table, headerless
from ...parsing.values import shown
from ...settings import InputSettings


def best_split(source: Source, settings: InputSettings) -> Table | None:
    """The delimiter and first line that make most sense for links; None if it is no table."""
    tables = [_without_title(table) for table in headerless(source, settings.delimiter)]
    forced = settings.format == "edgelist"
    plausible = [table for table in tables if _is_plausible(table, forced)]
    if not plausible:
        return None
    best, *others = sorted(plausible, key=_merit, reverse=True)
    for other in others:
        if _merit(other) == _merit(best) and _ends(other) != _ends(best):
            raise InputError(
                f"the first link may be {shown(_ends(best)[0])} or {shown(_ends(other)[0])}; "
                "add the header source,target or set input.delimiter"
            )
    return best


def with_columns(source: Source, columns: tuple[str, str], settings: InputSettings) -> Table:
    """The table whose ends the user has named by their headings, or numbered."""
    if not all(map(str.isdecimal, columns)):
        if table := with_named_ends(source, columns):
            return table
        first = source.head.strip().partition("\n")[0]
        wanted = " and ".join(map(shown, columns))
        raise InputError(f"--columns: no header has {wanted}; the first line is {shown(first)}")
    a, b = (int(column[:9]) - 1 for column in columns)
    for table in headerless(source, settings.delimiter):
        rows = [(line, row) for line, row in table.numbered_sample if len(row) > max(a, b)]
        if 2 * len(rows) <= len(table.sample):
            continue
        (line, first), *rest = rows
        later = {row[end] for _, row in rest for end in (a, b)}
        if rest and later.isdisjoint((first[a], first[b])) and not any(map(_has_digit, first)):
            source.note(f"Line {line} was taken for a header, not for a link.")
            return replace(table, skipped=line, header=first, ends=(a, b))
        return replace(table, skipped=line - 1, ends=(a, b))
    raise InputError(f"--columns: its rows do not have {max(a, b) + 1} columns")


def has_words(row: Row) -> bool:
    """Whether there is more after the two ends than weights or networkx's `{…}`."""
    extra = [cell for cell in row[2:] if cell]
    return bool(extra) and not extra[0].startswith("{") and not all(map(is_numeral, extra))


def _has_digit(cell: str) -> bool:
    return any(map(str.isdigit, cell))


def _ends(table: Table) -> list[Row]:
    return [row[:2] for row in table.sample]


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
    wordy_widths = {len(row) for row in body if has_words(row)}

    def is_data(row: Row) -> bool:
        if any(uses[cell] > 1 for cell in row[:2] if cell):
            return True
        if sum(map(bool, row)) < 2 or (has_words(row) and len(row) not in wordy_widths):
            return False
        # Words over columns of numbers are a header; but one named entity among numbers is not.
        words = [cell for column in numeric for cell in row[column : column + 1] if cell]
        return not words or any(map(is_numeral, words)) or numeric in ([0], [1])

    return table.without_title(is_data)


def _is_plausible(table: Table, forced: bool) -> bool:
    rows = table.sample
    if not rows or 2 * sum(len(row) > 1 and bool(row[1]) for row in rows) < len(rows):
        return False
    # Prose also has two words a line, but then goes on as it likes.
    widths = [len(row) for row in rows if has_words(row) and not forced]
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
        -sum(map(has_words, rows)),
        -sum(" " in name or "," in name for name in names),
    )
