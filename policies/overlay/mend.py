"""Fits an overlay to a new set of entities, changing few of its links."""

import random
from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np

from ...monitor.graph import Graph

# A near peer brings one of its own peers along, often a near one too. At a quarter, about a
# third of the links stay near however long the churn lasts, and the rest keep the overlay mixed.
_NEAR_SHARE = 1 / 4
_NEAREST_TRIED = 200
_TRIES = 200


def mend(overlay: Graph, physical: Graph, members: Sequence[str], degree: int, seed: int) -> Graph:
    """An overlay on `members`, which are connected in `physical`.

    The largest piece of `overlay` among them stays. The former peers of an entity that has gone
    are paired off. A newcomer steps into the middle of existing links, so nobody else's number
    of peers changes: its arrival costs `degree` new links and half as many old ones.
    """
    kept = overlay.subgraph(overlay.mask_of(members))
    kept = kept.subgraph(kept.largest_component())
    peers = _Peers(kept, degree, random.Random(seed))
    for entity in members:
        if kept.index_of(entity) is None:
            peers.admit(entity, _by_distance(physical, entity))
    peers.pair_off()
    return peers.graph()


class _Peers:
    """Lists, not sets: the order of a set of strings differs from one process to the next."""

    def __init__(self, graph: Graph, degree: int, rng: random.Random) -> None:
        self._degree, self._rng = degree, rng
        self._entities = list(graph.entities)
        self._of: dict[str, list[str]] = {entity: [] for entity in graph.entities}
        for a, b in graph.named_links():
            self._link(a, b)

    def graph(self) -> Graph:
        links = [(a, b) for a, peers in self._of.items() for b in peers if a < b]
        return Graph.from_links(links, self._entities)

    def admit(self, entity: str, nearest: Iterator[str]) -> None:
        own = self._of[entity] = []
        near = (other for other in islice(nearest, _NEAREST_TRIED) if other in self._of)
        for other in near:
            if len(own) >= 2 * round(_NEAR_SHARE * self._degree):
                break
            self._step_between(entity, entity, other)
        for _ in range(_TRIES):
            if self._room(entity) < 2 or not self._entities:
                break
            self._step_between(entity, entity, self._rng.choice(self._entities))
        self._entities.append(entity)

    def pair_off(self) -> None:
        places = [entity for entity in self._entities for _ in range(self._room(entity))]
        self._rng.shuffle(places)
        while len(places) > 1:
            a = places.pop()
            tried = range(max(0, len(places) - _TRIES), len(places))
            free = (at for at in reversed(tried) if self._can_link(a, places[at]))
            if (at := next(free, None)) is not None:
                self._link(a, places.pop(at))
                continue
            b = places.pop()
            for _ in range(_TRIES):
                if self._step_between(a, b, self._rng.choice(self._entities)):
                    break

    def _step_between(self, a: str, b: str, c: str) -> bool:
        """Replace one link c–d with a–c and b–d, if there is one for which that can be done."""
        ends = [d for d in self._of[c] if self._can_link(b, d) and d != a]
        if not (ends and self._can_link(a, c) and c != b):
            return False
        d = self._rng.choice(ends)
        self._of[c].remove(d)
        self._of[d].remove(c)
        self._link(a, c)
        self._link(b, d)
        return True

    def _room(self, entity: str) -> int:
        return self._degree - len(self._of[entity])

    def _can_link(self, a: str, b: str) -> bool:
        return a != b and b not in self._of[a]

    def _link(self, a: str, b: str) -> None:
        self._of[a].append(b)
        self._of[b].append(a)


def _by_distance(graph: Graph, entity: str) -> Iterator[str]:
    """The other entities, fewest hops first."""
    starts, neighbours = np.asarray(graph.adjacency.indptr), np.asarray(graph.adjacency.indices)
    queue = [graph.index_of(entity) or 0]
    seen = set(queue)
    for reached in queue:
        for other in neighbours[starts[reached] : starts[reached + 1]].tolist():
            if other not in seen:
                seen.add(other)
                queue.append(other)
                yield graph.entities[other]
