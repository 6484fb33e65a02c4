"""XML as a stream of elements, with no tree in memory."""

import re
from collections.abc import Callable
from xml.parsers import expat

from ...monitor.errors import InputError
from .source import Source, error_at
from .workbook import refuse_declaration

_LONGEST_TAG = 2**24


def is_xml(head: str) -> bool:
    return re.match(r"\s*<[?!A-Za-z]", head) is not None


def read_xml(
    source: Source,
    start: Callable[[str, dict[str, str], int], None],
    end: Callable[[str, int], None] | None = None,
    text: Callable[[str], None] | None = None,
) -> None:
    """Call `start(name, attributes, depth)` and `end(name, depth)`; the root has depth 1.

    Entity declarations are refused, so nothing is fetched and nothing expands.
    """
    parser = expat.ParserCreate()
    parser.buffer_text = True
    deepest = source.limits.nesting
    depth = 0

    def opened(name: str, attributes: dict[str, str]) -> None:
        nonlocal depth
        depth += 1
        if depth > deepest:
            source.limits.check("nesting", depth)
        start(name.rpartition(":")[2], attributes, depth)

    def closed(name: str) -> None:
        nonlocal depth
        if end:
            end(name.rpartition(":")[2], depth)
        depth -= 1

    parser.StartElementHandler = opened
    parser.EndElementHandler = closed
    parser.EntityDeclHandler = parser.AttlistDeclHandler = refuse_declaration
    if text:
        parser.CharacterDataHandler = text
    blocks = source.blocks()
    # Blank lines before the declaration are not XML, but editors leave them.
    blank = len(source.head) - len(source.head.lstrip())
    skipped = source.head.count("\n", 0, blank)
    try:
        parser.Parse(next(blocks)[blank:])
        stalled = 0
        for block in blocks:
            before = parser.CurrentByteIndex
            parser.Parse(block)
            # Expat scans an unfinished tag anew with each block, which is quadratic.
            stalled = stalled + len(block) if parser.CurrentByteIndex == before else 0
            if stalled > _LONGEST_TAG:
                raise InputError(f"a tag is longer than {_LONGEST_TAG:,} characters", "limit")
        parser.Parse("", True)
    except expat.ExpatError as error:
        place = f"line {error.lineno + skipped}, column {error.offset + 1}"
        cause = expat.ErrorString(error.code)
        raise InputError(f"{place}: not valid XML: {cause}", "malformed") from None
    except InputError as error:
        raise error_at(f"line {parser.CurrentLineNumber + skipped}", error) from None
