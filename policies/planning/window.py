"""The part of the choice of links that the swap search sees at one time."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, sparse

from ...monitor.graph import Graph, pack
from ...monitor.threat.payoff import Vector
from .link_constraints import NO_PAIRS, Indices, LinkConstraints, Pairs, every_pair
from .reduction import Reduction
from .swaps import DenseModel, Matrix

WHOLE_UP_TO = 220
"""A graph of up to this many entities is seen whole, and exactly."""
MOST_MOVABLE = 24
_DIRECTIONS = 16
_REGIONS = 24
_NEIGHBOURS = 36


@dataclass(frozen=True, eq=False)
class Window:
    """`ports` are the sorted entities that links can move between; `fixed` links stay put."""

    dense: DenseModel
    ports: Indices
    fixed: Pairs

    def holds(self, links: Pairs) -> bool:
        """Whether `links` are the fixed ones and others between ports."""
        loose = self._loose(links)
        return len(links) - len(loose) == len(self.fixed) and bool(np.isin(loose, self.ports).all())

    def movable(self, links: Pairs) -> Pairs:
        """Those of `links` that are not fixed, as port indices."""
        return np.searchsorted(self.ports, self._loose(links))

    def links(self, movable: Pairs) -> Pairs:
        return np.vstack([self.fixed, self.ports[movable]])

    def _loose(self, links: Pairs) -> Pairs:
        return links[~np.isin(pack(links), pack(self.fixed))]


def open_window(
    coordination: Graph,
    constraints: LinkConstraints,
    pull: Vector,
    links: Pairs,
    rng: np.random.Generator,
) -> Window:
    """A window round `links`. A link between i and j weighs `pull[i] + pull[j]`."""
    size, laplacian = len(coordination.entities), coordination.laplacian
    if size <= WHOLE_UP_TO:
        fixed, ports, basis = NO_PAIRS, np.flatnonzero(constraints.spare), linalg.helmert(size).T
    else:
        movable, fixed = np.split(rng.permutation(links), [MOST_MOVABLE])
        reduction = Reduction(laplacian + _laplacian_of(links, pull), rng)
        shapes = reduction.modes / np.maximum(reduction.values, 1e-300) * reduction.values[0]
        ports = _promising(constraints, shapes, movable, links, rng)
        laplacian, basis = laplacian + _laplacian_of(fixed, pull), reduction.basis(ports)
    values, vectors = np.linalg.eigh(basis.T @ (laplacian @ basis))
    dense = DenseModel(
        values=values,
        ports=basis[ports] @ vectors,
        allowed=constraints.allows(every_pair(ports, ports), fixed).reshape(len(ports), len(ports)),
        spare=constraints.spare_after(fixed)[ports],
        weights=pull[ports] + pull[ports, None],
    )
    return Window(dense, ports, fixed)


def _laplacian_of(links: Pairs, pull: Vector) -> sparse.csr_array:
    signs = np.sqrt(pull[links].sum(axis=1))[:, None] * [1, -1]
    # pyamg takes 32-bit indices only.
    places = np.array([np.repeat(np.arange(len(links)), 2), links.ravel()], np.int32)
    ends = sparse.csr_array((signs.ravel(), tuple(places)), shape=(len(links), len(pull)))
    return sparse.csr_array(ends.T @ ends)


def _promising(
    constraints: LinkConstraints,
    shapes: Matrix,
    movable: Pairs,
    links: Pairs,
    rng: np.random.Generator,
) -> Indices:
    """The present ends and entities near them, the extremes of low modes, each region's hub."""
    ports = [movable.ravel(), _around(constraints.graph, movable.ravel(), rng)]
    anywhere = constraints.table is None
    for _ in range(_DIRECTIONS if anywhere else 2 * _DIRECTIONS):
        mixed = shapes @ rng.standard_normal(shapes.shape[1])
        ports.append(constraints.widest(mixed, links).ravel())
    if anywhere:
        ports.append(_hubs(shapes, constraints.graph.degrees * (constraints.spare > 0), rng))
    found = np.unique(np.concatenate(ports))
    return found[constraints.spare[found] > 0]


def _around(graph: Graph, ends: Indices, rng: np.random.Generator) -> Indices:
    """Where short walks from `ends` stop. They lean toward well-linked entities, as is wanted."""
    places = np.resize(ends, _NEIGHBOURS if len(ends) else 0)
    steps = rng.choice([1, 1, 2, 4, 9], len(places))
    adjacency = graph.adjacency
    for step in range(steps.max(initial=0)):
        moving = (steps > step) & (graph.degrees[places] > 0)
        turns = rng.integers(graph.degrees[places[moving]], size=(2, moving.sum()))
        one, other = adjacency.indices[adjacency.indptr[places[moving]] + turns]
        places[moving] = np.where(graph.degrees[one] >= graph.degrees[other], one, other)
    return places


def _hubs(shapes: Matrix, degrees: Indices, rng: np.random.Generator) -> Indices:
    """The best-linked entity of each region, the regions being spread over the low modes."""
    lengths = np.einsum("ij,ij->i", shapes, shapes)
    nearest, region = np.full(len(shapes), np.inf), np.zeros(len(shapes), np.intp)
    centre = int(rng.integers(len(shapes)))
    for number in range(_REGIONS):
        distance = lengths + lengths[centre] - 2 * shapes @ shapes[centre]
        region[distance < nearest] = number
        nearest = np.minimum(nearest, distance)
        centre = int(nearest.argmax())
    order = np.lexsort((nearest, -degrees, region))
    return order[np.unique(region[order], return_index=True)[1]]
