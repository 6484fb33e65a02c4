"""Cuts what the network has yet to be told into commands that any broker will carry."""

from pydantic_core import to_json

from ...monitor.graph import Graph, Link
from ...monitor.overlay import OverlayState, difference
from ...monitor.updates import OverlayChange

MOST_BYTES = 64_000
"""Of ids in one command: well within a broker limit of 128 kB."""

_PUNCTUATION = len("[,],")


def next_change(overlay: OverlayState) -> OverlayChange | None:
    """The links of the next command; None if the network has acknowledged all that is planned.

    Entities that must be told all their peers come first. Then come the links that differ, in
    the order of their ends, so that an entity mostly loses and gains peers in one command.
    """
    planned, room = overlay.planned, MOST_BYTES
    reset: set[str] = set()
    add: set[Link] = set()
    remove: set[Link] = set()

    def change(more: bool) -> OverlayChange:
        old, new = tuple(sorted(remove)), tuple(sorted(add))
        return OverlayChange(reset=tuple(sorted(reset)), remove=old, add=new, more=more)

    for entity in sorted(overlay.to_restate):
        links = _links_of(planned, entity) - add
        room -= _size((entity,)) + sum(map(_size, links))
        if room < 0 and reset:
            return change(more=True)
        reset.add(entity)
        add |= links
    old, new = difference(overlay.acknowledged, planned)
    for link, wanted in sorted([(link, False) for link in old] + [(link, True) for link in new]):
        if reset.isdisjoint(link):
            room -= _size(link)
            if room < 0:
                return change(more=True)
            (add if wanted else remove).add(link)
    return change(more=False) if reset or add or remove else None


def _links_of(graph: Graph, entity: str) -> set[Link]:
    if (index := graph.index_of(entity)) is None:
        return set()
    start, stop = graph.adjacency.indptr[index : index + 2]
    peers = (graph.entities[peer] for peer in graph.adjacency.indices[start:stop])
    return {(min(entity, peer), max(entity, peer)) for peer in peers}


def _size(ids: tuple[str, ...]) -> int:
    return _PUNCTUATION + sum(len(to_json(name)) for name in ids)
