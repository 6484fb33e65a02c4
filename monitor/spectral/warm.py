"""Following λ2 from one graph to the next, without settling on the wrong eigenvector.

An old vector can be a perfect eigenvector of the new graph and yet no longer the lowest. Lost
links can open a bottleneck where it is flat, which neither it nor the old preconditioner feels:
so current is driven across the changed links, and the potentials, which jump at any such
bottleneck, join the search as a guard. New links can lift it past an eigenvalue that was never
followed: so λ2 must stay well under the last of a block. Any surprise means a cold solve.
"""

import numpy as np
from numpy.typing import NDArray

from ..graph import Graph
from ..threat.payoff import Vector
from .davidson import Pairs, lowest_pairs
from .preconditioner import Inverse, Laplacian, Places, Preconditioner
from .shape import Shape

BLOCK = 3

_MOST_SOLVES = 50
_LEAST_EFFORT = 30
_MOST_CHANGED = 0.5
_HEADROOM = 0.8
_LEAST_OVERLAP = 0.9
# What the potentials may leave unsolved, as a share of one changed entity's part.
_UNSOLVED = 2e-5
_MOST_HOPS_TO_KNOWN = 3
# On fewer links, compiled products save less than loading numba costs.
_COMPILED_FROM_LINKS = 25_000
_SORTED_TOGETHER = 256


class WarmStart:
    """What a cold solve learnt, kept up to date for as long as it can be trusted.

    On a large graph the vectors are kept in an order of their own, in which products are quicker:
    `_rows` has each entity's place in them.
    """

    def __init__(
        self, graph: Graph, shape: Shape, preconditioner: Preconditioner, pairs: Pairs
    ) -> None:
        self._effort = max(_LEAST_EFFORT, pairs.steps)
        self._ceiling = _HEADROOM * pairs.values[-1]
        self._solves = 0
        self._random = np.random.default_rng(1)
        self._search_order = shape.order
        self._rows = np.arange(shape.size)
        self._remember(graph, graph.laplacian, preconditioner, pairs)

    def _remember(
        self, graph: Graph, laplacian: Laplacian, preconditioner: Preconditioner, pairs: Pairs
    ) -> None:
        self._entities, self._preconditioner, self._pairs = graph.entities, preconditioner, pairs
        # The Laplacian's product with this noise will change only where links do.
        self._noise = self._random.standard_normal(len(graph.entities))
        self._flows = laplacian @ self._noise

    def follow(self, graph: Graph) -> tuple[float, Vector] | None:
        """λ2 and the Fiedler vector of `graph`, or None if it needs a cold solve."""
        if self._solves >= _MOST_SOLVES or self._pairs.values[0] > self._ceiling:
            return None
        sources = _sources(self._entities, graph)
        if sources is None:
            return None
        laplacian, preconditioner, rows, sources = self._moved_to(graph, sources)
        current = laplacian @ self._noise[sources] - self._flows[sources]
        changed = int(np.count_nonzero(np.abs(current) > 1e-9))
        if changed > _MOST_CHANGED * len(sources):
            return None

        share = _UNSOLVED / max(1, changed)
        guard, steps = _potentials(laplacian, preconditioner, current, share, self._effort // 2)
        if guard is None:
            return None
        known = self._pairs.vectors.take(sources, axis=1)
        pairs = lowest_pairs(
            laplacian, preconditioner, [*known, guard], BLOCK, self._effort - steps
        )
        self._ceiling = min(self._ceiling, _HEADROOM * pairs.values[-1])
        overlap = np.linalg.norm(known @ pairs.vectors[0])
        if not pairs.converged or pairs.values[0] > self._ceiling or overlap < _LEAST_OVERLAP:
            return None
        self._remember(graph, laplacian, preconditioner, pairs)
        self._rows = rows
        self._solves += 1
        return float(pairs.values[0]), pairs.vectors[0][rows]

    def _moved_to(
        self, graph: Graph, sources: Places
    ) -> tuple[Laplacian, Preconditioner, Places, Places]:
        """The matrices for `graph`, each entity's row in them, and each row's old row."""
        old_rows = self._rows[sources]
        if len(graph.links) < _COMPILED_FROM_LINKS:
            moved = self._preconditioner.moved_to(graph.laplacian, old_rows, Preconditioner)
            return graph.laplacian, moved, np.arange(len(sources)), old_rows
        from .compiled import CompiledPreconditioner, SlicedLaplacian

        if self._solves:
            order = _sorted_by(old_rows)
        else:
            # Neighbours near each other stay in the cache, and like degrees need little padding.
            batches = _inverse(self._search_order)[sources] // _SORTED_TOGETHER
            order = np.lexsort((graph.degrees, batches))
        rows, old_rows = _inverse(order), old_rows[order]
        laplacian = SlicedLaplacian(graph, rows)
        moved = self._preconditioner.moved_to(laplacian, old_rows, CompiledPreconditioner)
        return laplacian, moved, rows, old_rows


def _inverse(order: NDArray[np.integer]) -> Places:
    places = np.full(len(order), -1)
    places[order] = np.arange(len(order))
    return places


def _sorted_by(places: Places) -> Places:
    """`argsort`, which is the inverse if no entity has come or gone."""
    if places.max() < len(places) and (order := _inverse(places)).min() >= 0:
        return order
    return np.argsort(places, kind="stable")


def _sources(before: tuple[str, ...], graph: Graph) -> Places | None:
    """Where each entity stood before. A newcomer borrows a neighbour's place, if one is near."""
    if graph.entities is before or graph.entities == before:
        return np.arange(len(before))
    places = dict(zip(before, range(len(before)), strict=True))
    sources = np.array([places.get(entity, -1) for entity in graph.entities])
    new = sources < 0
    if new.mean() > _MOST_CHANGED:
        return None
    links = graph.links[new[graph.links[:, 0]] | new[graph.links[:, 1]]]
    ends, others = np.concatenate([links, links[:, ::-1]]).T
    for _ in range(_MOST_HOPS_TO_KNOWN):
        lending = (sources[ends] < 0) & (sources[others] >= 0)
        np.maximum.at(sources, ends[lending], sources[others[lending]])
    return sources if sources.min() >= 0 else None


def _potentials(
    laplacian: Laplacian, precondition: Inverse, current: Vector, share: float, effort: int
) -> tuple[Vector | None, int]:
    """Solve L·x = current by conjugate gradients, down to `share` of its energy; and the steps."""
    residual = current - current.mean()
    solution, direction = np.zeros(len(current)), precondition(residual)
    energy = residual @ direction
    enough = share * energy
    for step in range(1, effort + 1):
        if energy <= enough:
            return solution, step
        image = laplacian @ direction
        length = energy / (direction @ image)
        solution += length * direction
        residual -= length * image
        correction = precondition(residual)
        energy, before = residual @ correction, energy
        direction = correction + energy / before * direction
    return None, effort
