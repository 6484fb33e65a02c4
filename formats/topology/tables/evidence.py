"""Whether a table that does not name its columns is an edge list.

Nearly any text has two words a line, so it takes positive evidence: a name that stands on both
sides, or plain rows of names that look like entities.
"""

import re
from dataclasses import replace
from typing import NoReturn

from ....monitor.errors import InputError
from ...parsing.numerals import is_numeral, share_of_numbers
from ...parsing.prose import has_message_words
from ...parsing.table import Row, Table, plain
from ...parsing.values import shown
from ...trace_detection import has_bare_positions, shared
from ..facts import known_medium
from .splitting import has_words

HOW_TO_SAY = "if it lists links, give it the header source,target or use --format edgelist"
_NAME_THEM = "give it a header that names source and target, or name those with --columns A,B"

# As in `a -- b`, `key = value`, or a trace that has lost its header.
_NOT_A_NAME = re.compile(r"[-=<>:]+|\d{4}-\d\d-\d\d([ T]\d.*)?|\d\d?([/.])\d\d?\2\d{4}( .*)?")
_FRACTION = re.compile(r"-?\d+[.,]\d*[1-9]\d*(e[-+]?\d+)?")
_PUNCTUATED = re.compile(
    # An address or a key in base64, such as WireGuard's, may have an equals sign.
    r"[^:]*:|[^.]*\.|.*[!?;{]|(?!\w+://|[\w+/]{20,}=+$).*[=`].*|[\W_]+|.*\]\(.*"
)
_STATE = re.compile(r"up|down|online|offline|(?:in)?active|(?:dis)?connected|ok|true|false", re.I)
_OTHER_HEADING = re.compile(
    r"id|no|key|index|name|label|title|value|count|total|number|amount|price|cost|units|quantity"
    r"|score|size|age|year|month|day|date|time|type|kind|category|status|product|item|region"
    r"|country|city|description|email|weight|rank|rate"
)
_MOST_BARE_PAIRS = 3
_MOST_COLUMNS = 8
_LEAST_SHARED_UNDER_A_HEADER = 0.1


def refuse_message(table: Table) -> None:
    """An error message in place of the file is the likeliest wrong input of all."""
    cells = [cell for row in table.sample for cell in row[:2]]
    if not _is_chained(table.sample) and has_message_words(cells):
        start = " ".join(table.sample[0])
        raise InputError(
            f"not a topology: {shown(start)} reads like a message or a log; "
            "if it lists links, give it the header source,target"
        )


def refuse_periods(table: Table, ends: tuple[int, int]) -> None:
    """`from` and `to` also head spans of time."""
    cells = [cell for end in ends for cell in table.sampled(end) if cell]
    if cells and all(map(_NOT_A_NAME.fullmatch, cells)):
        raise InputError(
            f"not a topology: its ends are no names, but {shown(cells[0])}; "
            "if it lists links, use --format edgelist"
        )


def require_edge_list(table: Table) -> None:
    """Raise `InputError` unless its first two columns are the ends of links; tell of any doubt."""
    (line, first), *rest = table.numbered_sample
    later = {name for _, row in rest for name in row[:2]}
    may_be_header = bool(rest) and later.isdisjoint(first[:2]) and not any(map(is_numeral, first))
    body = replace(table, skipped=line) if rest and (may_be_header or not first[0]) else table
    rows = [row for row in body.sample if len(row) > 1 and row[1]]
    more = [cell for cell in body.sampled(2) if cell and not cell.startswith("{")]
    for column, ordinal in enumerate(("first", "second")):
        if rows and all(_NOT_A_NAME.fullmatch(row[column]) for row in rows):
            _refuse(f"the {ordinal} column holds no names, but {shown(rows[0][column])}")
    if _are_no_ends(body, has_more=bool(more)):
        raise InputError(
            f"its first two columns do not look like the ends of links; {_NAME_THEM}; "
            "the header is id,x,y for sites, and time,id,x,y for `brinkwatch replay`"
        )
    refuse_message(table)
    _refuse_text_and_data(table)
    header = table.skipped_header
    if may_be_header and _is_header(first, rows):
        header = first
    if header and _has_other_header(header, body):
        named = ", ".join(map(shown, header[:6]))
        raise InputError(f"not a topology, but a table of {named}; for links, {_NAME_THEM}")
    if not _is_chained(table.sample):
        _require_plain_rows(table)
    if may_be_header and not all(map(_is_code, first[:2])):
        tell = table.source.doubt if header else table.source.note
        tell(f"Line {line} was read as a link; if it is a header, make it source,target.")
    # Only a lone weight beside names that recur in both columns leaves no doubt.
    is_plain = shared(body, 0, 1) and not (all(map(str.isdigit, more)) or any(body.sampled(3)))
    if more and not is_plain:
        table.source.note("Without a header, its first two columns were read as source and target.")


def _refuse(reason: str) -> NoReturn:
    raise InputError(f"not a topology in a supported format: {reason}; {HOW_TO_SAY}")


def _refuse_text_and_data(table: Table) -> None:
    """In a long enough text or table of numbers, some word is on both sides by chance."""
    rows = [row for row in table.sample if not row[-1].endswith("}")]
    names = [cell for row in table.sample for cell in row[:2] if cell]
    above = len(replace(table, skipped=0).sample) - len(table.sample)
    is_ragged = table.delimiter == " " and len({len(row) for row in rows if has_words(row)}) > 1
    if 4 * sum(bool(_PUNCTUATED.fullmatch(name)) for name in names) > len(names) or is_ragged:
        _refuse(f"{_start(table)}, like text or settings")
    if above > max(2, len(table.sample)):
        _refuse(f"most of it is text above line {table.skipped + 1}")
    if any(sum(map(is_numeral, row)) > _MOST_COLUMNS for row in rows):
        _refuse("it is a wide table of numbers, or an adjacency matrix")


def _start(table: Table) -> str:
    return f"it starts {shown(table.delimiter.join(table.sample[0]))}"


def _is_chained(rows: list[Row]) -> bool:
    """Whether one link starts where another ends."""
    pairs = [row for row in rows if len(row) > 1 and row[1] and row[0] != row[1]]
    return not {row[0] for row in pairs}.isdisjoint(row[1] for row in pairs)


def _is_code(name: str) -> bool:
    """Whether it is named as machines are (`r1`, `10.0.0.1`, `B`), and not by a word."""
    return len(name) == 1 or any(map(str.isdigit, name))


def _is_header(first: Row, rows: list[Row]) -> bool:
    """Whether a first row whose names never come again is unlike the rows below it."""
    if any(map(_is_code, first[:2])):
        return False
    if any(_OTHER_HEADING.fullmatch(plain(cell)) for cell in first[:2]):
        return True
    coded = any(all(_is_code(row[column]) for row in rows) for column in (0, 1))
    return coded or (len(rows) > _MOST_BARE_PAIRS and not _is_chained(rows))


def _has_other_header(header: Row, body: Table) -> bool:
    names_a_value = any(_OTHER_HEADING.fullmatch(plain(cell)) for cell in header[:2])
    # Two columns of numbers share some by chance; names do not.
    by_chance = share_of_numbers(body.sampled(1)) == 1
    if not _is_chained(body.sample):
        return True
    return by_chance and (names_a_value or shared(body, 0, 1) < _LEAST_SHARED_UNDER_A_HEADER)


def _are_no_ends(table: Table, has_more: bool) -> bool:
    """Whether the first two columns hold different kinds of thing, as in `time a b` or `id x y`."""
    if has_more and has_bare_positions(table):
        return True
    first, second, _ = columns = [table.sampled(column) for column in range(3)]
    if len(first) < 2 or shared(table, 0, 1):
        return False
    numbers = [share_of_numbers(cells) for cells in columns]
    if has_more and not numbers[2] and (shared(table, 0, 2) or shared(table, 1, 2)):
        return True
    if len(set(first)) == 1 or len(set(second)) == 1:
        return False  # One hub and its spokes, however those are named.
    if any(_FRACTION.fullmatch(cell) for cell in (*first, *second)):
        return True
    # A name with a number is one fact about it, unless the name has several numbers.
    named = first if numbers[1] else second
    return {*numbers[:2]} == {0, 1} and (has_more or len(set(named)) == len(named))


def _require_plain_rows(table: Table) -> None:
    """No name stands on both sides: it may be a star, two layers, or separate links."""
    rows = [row for row in table.sample if len(row) > 1 and row[1]]
    names = [cell for row in rows for cell in row[:2]]
    if any(_PUNCTUATED.fullmatch(name) or "://" in name for name in names):
        _refuse(f"{_start(table)}, like text or settings")
    if all(_STATE.fullmatch(row[1]) for row in rows):
        _refuse(f"{_start(table)}, like a list of entities and their states")
    if all(map(_FRACTION.fullmatch, names)):
        _refuse(f"{_start(table)}, like measurements")
    if all(map(_is_code, names)) or all(any(map(known_medium, row[2:])) for row in rows):
        if len(set(names)) == len(names) > 2:
            table.source.note(f"No name comes twice, so this may be no network; {HOW_TO_SAY}.")
        return
    recurs, is_spaced = len(set(names)) < len(names), table.delimiter == " "
    is_prose = is_spaced and any(map(has_words, rows))
    sides = [{row[end] for row in rows} for end in (0, 1)]
    if recurs and not is_prose and any(len(one) == 1 or all(map(_is_code, one)) for one in sides):
        return
    is_wide = any(sum(map(bool, row[2:])) > 1 and not row[-1].endswith("}") for row in rows)
    if is_wide or is_prose:
        _refuse(f"{_start(table)}, and no name in its first column comes in the second")
    if not recurs:
        is_sentence = is_spaced and any(a.istitle() and not b.istitle() for a, b, *_ in rows)
        is_mixed = 0 < share_of_numbers([row[1] for row in rows]) < 1
        if len(rows) > _MOST_BARE_PAIRS or is_mixed or (is_sentence and not _is_code(rows[0][1])):
            _refuse(f"{_start(table)}, and no name in it comes twice")
    tell = table.source.doubt if is_spaced and not recurs else table.source.note
    tell(f"No name is on both sides of a link, so this may be no network; {HOW_TO_SAY}.")
