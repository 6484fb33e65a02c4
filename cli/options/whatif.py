"""The what-if options of `assess`, from text to changes."""

from ...monitor.errors import InputError
from ...monitor.graph import Graph, Link
from ...policies.analysis.whatif import WhatIf, require_entity


def parse_what_if(
    graph: Graph, without: list[str], cut: list[str], add: list[str], assignments: list[str]
) -> WhatIf:
    return WhatIf(
        without=tuple(without),
        cut=tuple(_link(graph, "--cut", text) for text in cut),
        add=tuple(_link(graph, "--add", text) for text in add),
        coordinates=dict(map(_assignment, assignments)),
    )


def _link(graph: Graph, flag: str, text: str) -> Link:
    """Ids may hold commas, so split where both sides are entities. `\\,` is never a split."""
    commas = [at for at, char in enumerate(text) if char == "," and not text[:at].endswith("\\")]
    if not commas:
        raise InputError(f"{flag} {text}: expected two entities with a comma between, as in A,B")
    readings = [(_id(graph, text[:at]), _id(graph, text[at + 1 :])) for at in commas]
    known = [sum(graph.index_of(end) is not None for end in link) for link in readings]
    if known.count(2) > 1:
        ways = " or ".join(
            str(link) for link, ends in zip(readings, known, strict=True) if ends > 1
        )
        raise InputError(f"{flag} {text}: could be {ways}; write a comma inside an id as \\,")
    link = readings[known.index(max(known))]
    try:
        for end in link:
            require_entity(graph, end)
    except InputError as error:
        raise InputError(f"{flag} {text}: {error}") from None
    return link


def _id(graph: Graph, text: str) -> str:
    name = text.replace("\\,", ",")
    return name if graph.index_of(name) is not None else name.strip()


def _assignment(text: str) -> tuple[tuple[str, str], float]:
    """A partition's name may hold dots and equals signs, so split from the right."""
    key, _, value = text.rpartition("=")
    name, _, axis = key.rpartition(".")
    if not name:
        raise InputError(f"--set {text}: expected PARTITION.AXIS=NUMBER, as in byzantine.fss=0.4")
    try:
        return (name, axis.strip().lower()), float(value)
    except ValueError:
        raise InputError(f"--set {text}: {value!r} is not a number") from None
