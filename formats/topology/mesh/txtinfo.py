"""olsrd's txtinfo plugin: the table Topology, with MID and HNA if they are there."""

import re

from ....monitor.errors import InputError
from ....monitor.updates import Snapshot
from ...parsing.source import Source, located
from ...parsing.values import finite, shown
from ...settings import InputSettings
from ..builder import TopologyBuilder
from .olsr import Routers

_DIRECTIONS = 2
_START = re.compile(r"^Table: Topology\s*$|\A\s*Dest\. IP\s+Last hop IP", re.MULTILINE)


def matches(head: str) -> bool:
    return _START.search(head) is not None


def read(source: Source, _layer: str | None, settings: InputSettings) -> Snapshot:
    builder = TopologyBuilder(settings, source.limits, source.note)
    routers, tables = Routers(builder), _tables(source)
    for line, (main, *aliases) in tables.get("MID", ()):
        with located(f"line {line}"):
            for alias in re.findall(r"[^;]*[.:][^;]*", ";".join(aliases)):
                routers.alias(main, alias)
    for line, row in tables.get("Topology", ()):
        with located(f"line {line}"):
            if len(row) < 5 or None in map(finite, row[2:4]):
                raise InputError(f"expected two addresses, LQ, NLQ and a cost; found {shown(row)}")
            routers.link(*row[:5])
    for line, row in tables.get("HNA", ()):
        with located(f"line {line}"):
            if len(row) > 1:
                routers.announce(row[1], row[0])
    builder.facts.states_gateways = "HNA" in tables
    return builder.snapshot()


def _tables(source: Source) -> dict[str, list[tuple[int, list[str]]]]:
    """The numbered rows of each table, without its header."""
    tables: dict[str, list[tuple[int, list[str]]]] = {}
    rows = None
    for number, line in enumerate(source.lines(), 1):
        words = line.split()
        if line.startswith("Table: "):
            rows = tables.setdefault(line.removeprefix("Table: ").strip(), [])
        elif words[:2] == ["Dest.", "IP"]:
            rows = tables.setdefault("Topology", [])
        elif rows is not None and words and words[0] not in ("IP", "Destination"):
            rows.append((number, words))
            source.limits.check("links", len(rows) // _DIRECTIONS)
    return tables
