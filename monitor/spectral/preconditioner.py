"""Approximate inverses of a Laplacian, with bounded time and memory on any graph."""

from collections.abc import Callable
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import splu

from ..threat.payoff import Vector
from .shape import Shape

Inverse = Callable[[Vector], Vector]
Places = NDArray[np.intp]

# Below 1, or a sweep would not damp anything on a bipartite graph.
_DAMPING = 0.95
# A smooth vector made of flat groups has too much energy, so their solve falls short. Stretching
# it saves up to a fifth of the steps, most on grids and small worlds.
_STRETCH = 1.5
_MOST_FOR_SMALL_GROUPS = 20_000


class Laplacian(Protocol):
    """What iteration needs of the matrix."""

    def diagonal(self) -> Any: ...
    def __matmul__(self, vector: Any, /) -> Any: ...


class Preconditioner:
    """A solve on a coarser or an older graph, between two Jacobi sweeps on this one.

    `places` says which of that graph's `size` entities stands for each of this one's. The result
    is positive definite however stale the solve is. Without `places` the solve is exact.
    """

    def __init__(
        self, laplacian: Laplacian, solve: Inverse, size: int, places: Places | None = None
    ) -> None:
        self._laplacian, self._solve, self._size, self._places = laplacian, solve, size, places
        self._sweep = np.divide(_DAMPING, laplacian.diagonal())

    @classmethod
    def of(cls, laplacian: sparse.csr_array, shape: Shape) -> "Preconditioner":
        """Merge neighbours into groups, again and again, until a factorisation is cheap."""
        if shape.factorises_cheaply:
            return cls(laplacian, Factors(laplacian), shape.size)
        # pyamg is slow to import, and small networks never get here.
        from pyamg.aggregation.aggregate import naive_aggregation, standard_aggregation

        # Small groups save steps, but only the large ones are sure to halve the graph.
        if shape.size <= _MOST_FOR_SMALL_GROUPS:
            places, coarse = _merged(laplacian, naive_aggregation(laplacian)[0])
            if coarse.nnz and (coarse_shape := Shape.of(coarse)).factorises_cheaply:
                return cls(laplacian, Factors(coarse), coarse_shape.size, places)
        places, coarse = _merged(laplacian, standard_aggregation(laplacian)[0])
        solve = cls.of(coarse, Shape.of(coarse)) if coarse.nnz else np.zeros_like
        return cls(laplacian, solve, len(coarse.indptr) - 1, places)

    def moved_to(
        self, laplacian: Laplacian, sources: Places, kind: Callable[..., "Preconditioner"]
    ) -> "Preconditioner":
        """The same solve, for a graph whose entities stand where `sources` stood in this one."""
        places = sources if self._places is None else self._places[sources]
        return kind(laplacian, self._solve, self._size, places)

    def __call__(self, residual: Vector) -> Vector:
        if self._places is None:
            return self._solve(residual)
        result = residual * self._sweep
        gathered = np.bincount(self._places, residual - self._laplacian @ result, self._size)
        result += self._solve(np.asarray(gathered, float)).take(self._places)
        result += (residual - self._laplacian @ result) * self._sweep
        return result


def _merged(
    laplacian: sparse.csr_array, groups: sparse.csr_array
) -> tuple[Places, sparse.csr_array]:
    """Each entity's group, and the Laplacian of the graph between the groups, scaled."""
    groups = sparse.csr_array(groups, dtype=float)
    return groups.indices.astype(np.intp), groups.T.tocsr() @ (laplacian @ groups) / _STRETCH


class Factors:
    """An exact solve."""

    def __init__(self, laplacian: sparse.csr_array) -> None:
        # Tying one entity to the ground makes the matrix invertible, and changes the solutions
        # that matter only by a constant. Being symmetric, its rows serve as columns.
        tied = sparse.csc_array((laplacian.data, laplacian.indices, laplacian.indptr), copy=True)
        tied.data[np.argmax(tied.indices == 0)] += 1
        options = {"SymmetricMode": True}
        self.lu = splu(tied, "MMD_AT_PLUS_A", 0, relax=1, panel_size=4, options=options)

    def __call__(self, load: Vector) -> Vector:
        return self.lu.solve(load)
