"""Chooses each entity's peers, and the knobs to run on them."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csgraph

from ...monitor.graph import Graph
from ...monitor.settings import Knobs

_NEAR_SHARE = 3 / 8
_MOST_SEARCHED = 200
_SOURCES_MEASURED = 500


@dataclass(frozen=True)
class Overlay:
    """`graph` links peers. `mean_hops` is the physical length of its links, and `random_hops`
    that of a pair picked at random."""

    graph: Graph
    knobs: Knobs
    mean_hops: float
    random_hops: float


def design_overlay(physical: Graph, degree: int = 16, seed: int = 0) -> Overlay:
    """Peers for the largest component of `physical`, at most `degree` each."""
    core = physical.subgraph(physical.largest_component())
    size, random = len(core.entities), np.random.default_rng(seed)
    degree = min(degree, size - 1)
    peers: list[set[int]] = [set() for _ in range(size)]
    _link_near(core, peers, round(_NEAR_SHARE * degree), random)
    _link_at_random(peers, degree, random)
    pairs = [(entity, peer) for entity in range(size) for peer in peers[entity]]
    graph = Graph.from_indices(core.entities, np.array(pairs))
    knobs = knobs_for(graph)
    if size < 2:
        return Overlay(graph, knobs, 0.0, 0.0)
    sources = random.permutation(size)[:_SOURCES_MEASURED]
    hops = csgraph.dijkstra(core.adjacency, indices=sources, unweighted=True)
    linked = hops[graph.adjacency[sources].nonzero()]
    return Overlay(graph, knobs, float(linked.mean()), float(hops.mean()) * size / (size - 1))


def knobs_for(overlay: Graph) -> Knobs:
    """The knobs to run on an overlay."""
    degree = int(overlay.degrees.max(initial=0))
    return Knobs(beta=round((int(0.4 * degree) + 0.5) / (degree + 1), 3), eta=0.2)


def _link_near(core: Graph, peers: list[set[int]], most: int, random: np.random.Generator) -> None:
    rows = np.split(core.adjacency.indices, core.adjacency.indptr[1:-1])
    neighbours = [random.permutation(row).tolist() for row in rows]

    def nearest_free(entity: int, wanted: int) -> int | None:
        queue, seen = [entity], {entity}
        for reached in queue:
            for other in neighbours[reached]:
                if other not in seen:
                    if len(peers[other]) < wanted and other not in peers[entity]:
                        return other
                    seen.add(other)
                    queue.append(other)
            if len(queue) > _MOST_SEARCHED:
                break
        return None

    for wanted in range(1, most + 1):
        for entity in random.permutation(len(peers)).tolist():
            if len(peers[entity]) < wanted and (other := nearest_free(entity, most)) is not None:
                peers[entity].add(other)
                peers[other].add(entity)


def _link_at_random(peers: list[set[int]], degree: int, random: np.random.Generator) -> None:
    """Pair off free places. Two that cannot be paired take over the ends of another link."""
    places = [entity for entity, own in enumerate(peers) for _ in range(degree - len(own))]
    random.shuffle(places)
    for a, b in zip(places[::2], places[1::2], strict=False):
        pairs = [(a, b)]
        if a == b or b in peers[a]:
            pairs = []
            for c in map(int, random.permutation(len(peers))):
                ends = sorted(peers[c] - peers[b] - {b})
                if c != a and c not in peers[a] and ends:
                    d = ends[random.integers(len(ends))]
                    peers[c].remove(d)
                    peers[d].remove(c)
                    pairs = [(a, c), (b, d)]
                    break
        for one, other in pairs:
            peers[one].add(other)
            peers[other].add(one)
