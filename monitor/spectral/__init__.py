"""λ2 and the Fiedler vector of a connected graph.

No one method suits every graph, so the solver looks at its shape first:

- small: a dense solve;
- an expander, where factorisations fill in: Lanczos, or Davidson scaled by the degrees;
- all else, and whatever those fail on: Davidson with a factorisation or multigrid. The next
  graph, if it is much the same, then starts from this one's vectors and preconditioner.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg.lapack import dsyevx  # pyright: ignore[reportAttributeAccessIssue]
from scipy.sparse.linalg import ArpackError, LinearOperator, eigsh

from ..graph import Graph
from ..threat.payoff import Vector
from .davidson import lowest_pairs
from .preconditioner import Preconditioner
from .shape import Shape
from .warm import BLOCK, WarmStart

DENSE_LIMIT = 200
_SAME_EIGENVALUE = 1e-5
# Products with the Laplacian are rounded at the scale of the largest degree.
_ROUNDING_MATTERS_UNDER = 1e-5

# Effort is counted, never timed, so that the same input always gives the same answer.
_LANCZOS_RESTARTS = 250
_EXPANDER_STEPS = 1500
_STEPS = 3000


@dataclass(frozen=True)
class Fiedler:
    """λ2 and its unit eigenvector. `converged` is false if the effort ran out first."""

    value: float
    vector: Vector
    converged: bool = True


class FiedlerSolver:
    """Solves one graph after another, reusing what it learnt from the last."""

    def __init__(self) -> None:
        self._warm: WarmStart | None = None

    def __reduce__(self) -> tuple[type["FiedlerSolver"], tuple[()]]:
        # A factorisation can be neither copied nor pickled, so a copy starts cold.
        return FiedlerSolver, ()

    def solve(self, graph: Graph) -> Fiedler:
        """`graph` must be connected. With under two entities λ2 is 0."""
        size = len(graph.entities)
        if size < 2:
            return Fiedler(0.0, np.zeros(size))
        if size <= DENSE_LIMIT:
            return _dense(graph)
        if self._warm and (found := self._warm.follow(graph)):
            value, vector = found
            exact = value > _ROUNDING_MATTERS_UNDER * graph.degrees.max()
            return Fiedler(value, vector) if exact else _from_vector(graph, vector)
        self._warm = None
        return self._cold(graph)

    def _cold(self, graph: Graph) -> Fiedler:
        laplacian, degrees = graph.laplacian, graph.degrees
        shape = Shape.of(laplacian)
        start = np.random.default_rng(0).standard_normal((BLOCK, len(degrees)))
        start -= start.mean(axis=1, keepdims=True)
        if shape.is_expander and not shape.factorises_cheaply:
            if degrees.max() <= 2 * degrees.min():
                if found := _lanczos(graph, start[0]):
                    return found
            else:
                scale = 1 / degrees
                pairs = lowest_pairs(laplacian, scale.__mul__, [start[0]], 1, _EXPANDER_STEPS)
                if pairs.converged:
                    return _from_vector(graph, pairs.vectors[0])
        preconditioner = Preconditioner.of(laplacian, shape)
        pairs = lowest_pairs(
            laplacian, preconditioner, [*map(preconditioner, start)], BLOCK, _STEPS
        )
        if pairs.converged:
            self._warm = WarmStart(graph, shape, preconditioner, pairs)
        return _from_vector(graph, pairs.vectors[0], pairs.converged)


def settled_vector(graph: Graph, fiedler: Fiedler) -> Vector:
    """A Fiedler vector to sort entities by: up to `DENSE_LIMIT`, the same on every processor.

    Rounding decides a solver's sign, its order among equal entries, and on a symmetric graph its
    direction. The rounded shadow of a fixed vector on λ2's eigenspace has none of these. For a
    larger graph only the solver's vector is known, so a repeated λ2 leaves the direction open.
    """
    basis = fiedler.vector[:, None]
    if 2 <= len(basis) <= DENSE_LIMIT:
        values, vectors = np.linalg.eigh(_upper_laplacian(graph), "U")
        basis = vectors[:, np.abs(values / values[1] - 1) < _SAME_EIGENVALUE]
    return (basis @ (basis.T @ np.random.default_rng(0).standard_normal(len(basis)))).round(9)


def _upper_laplacian(graph: Graph) -> Vector:
    size = len(graph.entities)
    upper = np.zeros((size, size), order="F")
    upper[graph.links[:, 0], graph.links[:, 1]] = -1
    np.fill_diagonal(upper, graph.degrees)
    return upper


def _dense(graph: Graph) -> Fiedler:
    upper = _upper_laplacian(graph)
    values, vectors, found, _, failed = dsyevx(upper, range="I", il=2, iu=2)
    if failed or found != 1:
        # LAPACK may fail to pick one eigenvalue out of many equal ones.
        values, vectors = np.linalg.eigh(upper, "U")
        return Fiedler(float(values[1]), vectors[:, 1].copy())
    return Fiedler(float(values[0]), vectors[:, 0])


def _lanczos(graph: Graph, start: Vector) -> Fiedler | None:
    laplacian = graph.laplacian
    # Lifts the constant vector from 0 to above λ2.
    lift = 2 * int(graph.degrees.min()) / len(start)
    lifted = LinearOperator(
        dtype=float,
        shape=laplacian.shape,
        matvec=lambda x: laplacian @ x + lift * x.sum(),  # pyright: ignore[reportCallIssue]
    )
    options: dict[str, Any] = {"ncv": 24, "tol": 1e-6, "maxiter": _LANCZOS_RESTARTS}
    try:
        _, vectors = eigsh(lifted, 1, which="SA", v0=start, **options)
    except ArpackError:
        return None
    return _from_vector(graph, vectors[:, 0])


def _from_vector(graph: Graph, vector: Vector, converged: bool = True) -> Fiedler:
    """The Rayleigh quotient as a sum of squares, which loses no digits however small λ2 is."""
    vector = vector - vector.mean()
    vector /= np.linalg.norm(vector)
    across = vector.take(graph.links[:, 0]) - vector.take(graph.links[:, 1])
    return Fiedler(float(across @ across), vector, converged)
