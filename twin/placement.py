"""The order in which an attacker takes entities. For one seed, a larger attack holds a smaller."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csgraph

from .engine.neighbourhoods import Arena

Order = NDArray[np.intp]

_SITE_SIZE = 5
_WEAKEST_SHARE = 0.1


def _at_random(arena: Arena, random: np.random.Generator) -> Order:
    return random.permutation(arena.size)


def _round_a_weak_entity(arena: Arena, random: np.random.Generator) -> Order:
    """Surround one of the tenth with fewest neighbours; the victim itself comes last."""
    degrees = arena.graph.degrees
    victim = random.choice(np.flatnonzero(degrees <= np.quantile(degrees, _WEAKEST_SHARE)))
    return np.roll(_outward_from(arena, victim), -1)


def _at_the_weakest_cut(arena: Arena, random: np.random.Generator) -> Order:
    """Cluster round one end of a link that crosses the Fiedler cut."""
    crossing = arena.sides[arena.speakers] != arena.sides[arena.listeners]
    return _outward_from(arena, random.choice(arena.speakers[crossing]))


def _outward_from(arena: Arena, centre: int) -> Order:
    hops = csgraph.dijkstra(arena.graph.adjacency, indices=centre, unweighted=True)
    return np.lexsort((np.abs(arena.fiedler - arena.fiedler[centre]), hops))


def site_by_site(arena: Arena, random: np.random.Generator) -> Order:
    """Whole sites in turn. A site is the entities nearest to one of a random fifth of them."""
    rank = random.permutation(arena.size)
    centres = np.flatnonzero(rank < max(1, arena.size // _SITE_SIZE))
    hops, _, site = csgraph.dijkstra(
        arena.graph.adjacency,
        indices=centres,
        unweighted=True,
        min_only=True,
        return_predecessors=True,
    )
    return np.lexsort((rank, hops, rank[site]))


PLACEMENTS: dict[str, Callable[[Arena, np.random.Generator], Order]] = {
    "random": _at_random,
    "weak": _round_a_weak_entity,
    "cut": _at_the_weakest_cut,
}
