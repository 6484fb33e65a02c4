"""Pajek's .net, read by networkx."""

import re

from ....monitor.errors import InputError
from ....monitor.updates import Snapshot
from ...parsing.source import Source
from ...settings import InputSettings
from ..builder import TopologyBuilder

_START = re.compile(r"(?:\s|%.*+|\*network\b.*+)*+\*vertices\s+(\d{1,18})", re.IGNORECASE)
_SECTION = re.compile(r"^\*(?!network|vertices)(\w*)(.*)", re.IGNORECASE | re.MULTILINE)


def matches(head: str) -> bool:
    return _START.match(head) is not None


def read(source: Source, _layer: str | None, settings: InputSettings) -> Snapshot:
    """Entities go by their labels."""
    import networkx

    builder, text = TopologyBuilder(settings, source.limits, source.note), source.text()
    if (start := _START.match(text)) is None:
        raise InputError("a Pajek file starts with *Vertices and their number")
    source.limits.check("entities", int(start[1]))
    source.limits.check("links", (text.count("\n") - int(start[1])) // 2)
    if {section.lower() for section, _ in _SECTION.findall(text)} - {"edges", "arcs"}:
        raise InputError("of Pajek's sections, only *Vertices, *Edges and *Arcs are supported")
    # networkx stops at a blank line or a comment, and reads only the first section of links.
    lines = [line.strip() for line in text[start.start(1) :].splitlines()[1:]]
    rows = [line for line in lines if line and line[0] not in "%*"]
    size = int(start[1])
    listed = next((at for at, line in enumerate(lines) if line.startswith("*")), len(lines))
    labelled = sum(bool(line) and line[0] != "%" for line in lines[:listed])
    vertices = rows[:labelled] or [f"{number} {number}" for number in range(1, size + 1)]
    try:
        graph = networkx.parse_pajek([f"*vertices {size}", *vertices, "*edges", *rows[labelled:]])
    except (ValueError, StopIteration, IndexError) as error:
        raise InputError(f"not a valid Pajek file: {error!s:.100}", "malformed") from None
    if len(graph) != size or len(vertices) != size:
        raise InputError(f"expected {size:,} Pajek vertices, each with a label of its own")
    for node in graph:
        builder.add(node)
    for a, b in graph.edges():
        builder.link(a, b)
    return builder.snapshot()
