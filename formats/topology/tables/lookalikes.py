"""Other ways to write a graph as rows, which would read as a wrong edge list."""

import re
from dataclasses import replace
from itertools import pairwise

from ....monitor.errors import InputError
from ...parsing.numerals import is_numeral
from ...parsing.source import Source
from ...parsing.table import Row, Table, headerless

_A_MATRIX = "this looks like an adjacency matrix; list one link a row instead"
_LEAST_MATRIX = 3


def refuse_look_alikes(source: Source, delimiter: str | None) -> None:
    for table in headerless(source, delimiter):
        rows = table.sample
        if _is_matrix(rows) or _is_matrix(rows[1:]) or _is_labelled_matrix(rows):
            raise InputError(_A_MATRIX)
        if _is_multiline_adjacency_list(rows):
            raise InputError("this is a multi-line adjacency list; list one link a row instead")
        if _is_inet(rows):
            raise InputError("this is an Inet topology; cut off the counts and the list of nodes")
    if _is_trivial_graph_format(source.head):
        raise InputError("this is Trivial Graph Format (TGF); keep only the lines after the #")


def refuse_matrix_under_header(table: Table) -> None:
    if _is_labelled_matrix([table.header, *table.sample]) or _is_matrix(table.sample):
        raise InputError(_A_MATRIX)


def _is_labelled_matrix(rows: list[Row]) -> bool:
    """Whether the first row names the later ones, in their order, and those hold only marks."""
    if len(rows) <= _LEAST_MATRIX or len(rows[0]) < _LEAST_MATRIX:
        return False
    # R and others write no heading above the labels.
    labels = rows[0] if len(rows[0]) < len(rows[1]) else rows[0][1:]
    named = all(name == row[0] for name, row in zip(labels, rows[1:], strict=False))
    cells = (cell for row in rows[1:] for cell in row[1:])
    marks = all(is_numeral(cell) or cell in ("", "x", "X", "-") for cell in cells)
    return named and marks and len(labels) >= _LEAST_MATRIX


def _is_matrix(rows: list[Row]) -> bool:
    """Whether it is a square of numbers: all 0 or 1, or with nothing from a node to itself."""
    size = len(rows[0]) if rows else 0
    # The sample of a large file stops short of the square.
    if not _LEAST_MATRIX <= len(rows) <= size or (len(rows) < size < 100):
        return False
    if any(len(row) != size or not all(map(is_numeral, row)) for row in rows):
        return False
    cells = [[re.sub(r"\.0*(e\+00)?$", "", cell) for cell in row] for row in rows]
    is_binary = {cell for row in cells for cell in row} <= {"0", "1"}
    return is_binary or all(row[own] == "0" for own, row in enumerate(cells))


def _is_multiline_adjacency_list(rows: list[Row]) -> bool:
    """A node and its degree, then a line for each neighbour, as networkx writes it."""
    position = neighbours = 0
    while position < len(rows):
        if len(rows[position]) != 2 or not re.fullmatch(r"\d{1,9}", rows[position][1]):
            return False
        below = rows[position + 1 : position + 1 + int(rows[position][1])]
        if any(len(row) > 1 and not row[1].startswith("{") for row in below):
            return False
        position, neighbours = position + 1 + len(below), neighbours + len(below)
    return neighbours > 0


def _is_inet(rows: list[Row]) -> bool:
    """The numbers of nodes and links, then `id x y` for each node."""
    if len(rows) < 4 or len(rows[0]) != 2 or not re.fullmatch(r"[1-9]\d{0,8}", rows[0][0]):
        return False
    nodes = rows[1 : 1 + int(rows[0][0])]
    return len(nodes) > 1 and all(row[0] == str(n) and len(row) == 3 for n, row in enumerate(nodes))


def _is_trivial_graph_format(head: str) -> bool:
    """A line for each node, a `#`, and links among those nodes."""
    for above, below in pairwise(re.split(r"(?m)^#[ \t]*$", head[:100_000], maxsplit=1)):
        nodes = [line.split()[0] for line in above.splitlines() if line.strip()]
        ends = {end for line in below.splitlines()[:100] for end in line.split()[:2]}
        return bool(ends) and len(set(nodes)) == len(nodes) and ends <= set(nodes)
    return False


def refuse_adjacency_list(table: Table) -> None:
    """Each node has one row, and the cells past the second are nodes too."""
    rows = [[cell for cell in row if cell] for row in table.sample if "{" not in "".join(row)]
    widths, owners = {len(row) for row in rows}, [row[0] for row in rows]
    extras = {cell for row in rows for cell in row[2:]}
    listed = {(row[0], cell) for row in rows for cell in row[1:]}
    names = {cell for row in rows for cell in row[:2]}
    if any(map(is_numeral, extras)):
        # Weights are numbers too, but every link has one, and they are not mirrored.
        are_alike = all(map(str.isdigit, extras)) and any(map(str.isdigit, names))
        are_nodes = (are_alike and len(widths) > 1) or all((b, a) in listed for a, b in listed)
    else:
        are_nodes = not extras.isdisjoint(owners) or (len(widths) > 1 and extras <= names)
    is_chained = not {cell for row in rows for cell in row[1:2]}.isdisjoint(owners)
    one_row_each = is_chained and len(rows) > 2 and len(set(owners)) == len(owners)
    if (extras and one_row_each and are_nodes) or (table.delimiter == " " and len(widths) > 2):
        raise InputError(
            "it looks like an adjacency list; read it so with --format adjlist, "
            "or its first two columns with --format edgelist"
        )


def without_column_numbers(table: Table) -> Table:
    """pandas heads unnamed columns 0, 1 and so on. Above names, that is no link."""
    (line, first), *rest = table.numbered_sample
    names = [name for _, row in rest for name in row[:2]]
    if first == list(map(str, range(len(first)))) and names and not any(map(is_numeral, names)):
        return replace(table, skipped=line)
    return table


def without_counts(table: Table) -> Table:
    """Leave out a first row that holds the numbers of nodes and links, if it cannot be a link."""
    (line, first), *rest = table.numbered_sample
    counts = first[1:] if len(first) == 3 and first[0] == first[1] else first
    if len(counts) != 2 or not rest or not all(re.fullmatch(r"\d{1,9}", n) for n in counts):
        return table
    nodes, links = map(int, counts)
    names = {name for _, row in rest for name in row[:2]}
    numbers = {int(name) for name in names if re.fullmatch(r"\d{1,9}", name)}
    rows_left = _rows_left(table.source, line)
    # Nodes are numbered from 0 or from 1.
    if len(names) > nodes or max(numbers, default=0) > nodes - (0 in numbers):
        return table
    if rows_left is None:
        # Only the start of a large file is known, so the counts must stand out by themselves.
        if len(first) == len(rest[0][1]) and not links > nodes >= len(names):
            return table
    elif rows_left not in (links, 2 * links):
        return table
    is_link = len(first) == len(rest[0][1]) and len(numbers) == len(names)
    # A path that is numbered downwards starts with just the numbers that would count the rest.
    could_link = names >= set(counts) or rest[0][1][0] == counts[1]
    if is_link and (rows_left is None or len(names) < nodes or could_link):
        table.source.doubt(
            f"Line {line} was read as a link, but may count the entities and links; "
            "remove it, or use --format edgelist."
        )
        return table
    return replace(table, skipped=line, title="the counts of entities and links")


def _rows_left(source: Source, line: int) -> int | None:
    """The lines with content after `line`, if the whole text is at hand."""
    if not source.is_short:
        return None
    return sum(bool(one.strip()) and one[0] not in "#%" for one in source.head.split("\n")[line:])
