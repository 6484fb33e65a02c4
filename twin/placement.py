"""The order in which an attacker takes entities. For one seed, a larger attack holds a smaller."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csgraph

from .engine.peer_graph import PeerGraph

Order = NDArray[np.intp]

_SITE_SIZE = 5
_WEAKEST_SHARE = 0.1


def _at_random(peer_graph: PeerGraph, random: np.random.Generator) -> Order:
    return random.permutation(peer_graph.size)


def _round_a_weak_entity(peer_graph: PeerGraph, random: np.random.Generator) -> Order:
    """Surround one of the tenth with fewest neighbours; the victim itself comes last."""
    degrees = peer_graph.graph.degrees
    victim = random.choice(np.flatnonzero(degrees <= np.quantile(degrees, _WEAKEST_SHARE)))
    return np.roll(_outward_from(peer_graph, victim), -1)


def _at_the_weakest_cut(peer_graph: PeerGraph, random: np.random.Generator) -> Order:
    """Cluster round one end of a link that crosses the Fiedler cut."""
    crossing = peer_graph.sides[peer_graph.speakers] != peer_graph.sides[peer_graph.listeners]
    return _outward_from(peer_graph, random.choice(peer_graph.speakers[crossing]))


def _outward_from(peer_graph: PeerGraph, centre: int) -> Order:
    hops = csgraph.dijkstra(peer_graph.graph.adjacency, indices=centre, unweighted=True)
    return np.lexsort((np.abs(peer_graph.fiedler - peer_graph.fiedler[centre]), hops))


def site_by_site(peer_graph: PeerGraph, random: np.random.Generator) -> Order:
    """Whole sites in turn. A site is the entities nearest to one of a random fifth of them."""
    rank = random.permutation(peer_graph.size)
    centres = np.flatnonzero(rank < max(1, peer_graph.size // _SITE_SIZE))
    hops, _, site = csgraph.dijkstra(
        peer_graph.graph.adjacency,
        indices=centres,
        unweighted=True,
        min_only=True,
        return_predecessors=True,
    )
    return np.lexsort((rank, hops, rank[site]))


PLACEMENTS: dict[str, Callable[[PeerGraph, np.random.Generator], Order]] = {
    "random": _at_random,
    "weak": _round_a_weak_entity,
    "cut": _at_the_weakest_cut,
}
