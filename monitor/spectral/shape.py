"""What one breadth-first search says about the cost of factorising a Laplacian."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import csgraph

_NARROW = 120
_FEW_CYCLES = 300
# Finding a good ordering takes time quadratic in a hub's degree.
_HUB = 1000


@dataclass(frozen=True, eq=False)
class Shape:
    """`width` is the root mean square size of the search's front, and `order` its order.

    Eliminating entities in the order of the search takes `size · width²` operations.
    """

    size: int
    cycles: int
    largest_degree: int
    width: float
    shallow: bool
    order: NDArray[np.int32]

    @classmethod
    def of(cls, laplacian: sparse.csr_array) -> "Shape":
        size = len(laplacian.indptr) - 1
        order, parents = csgraph.breadth_first_order(laplacian, 0)
        place = np.empty(size)
        place[order] = np.arange(size)
        front = np.arange(1, size) - place[parents[order[1:]]]
        farthest = order[-1]
        for _ in range(round(2 * math.log2(size))):
            farthest = max(0, parents[farthest])
        cycles = (laplacian.nnz - size) // 2 - (size - 1)
        largest_degree = int(np.diff(laplacian.indptr).max()) - 1
        width = math.sqrt(front @ front / size)
        return cls(size, cycles, largest_degree, width, not farthest, order)

    @property
    def factorises_cheaply(self) -> bool:
        """Narrow, or nearly a tree: leaves and chains are eliminated without fill."""
        return (self.width <= _NARROW or self.cycles <= _FEW_CYCLES) and self.largest_degree <= _HUB

    @property
    def is_expander(self) -> bool:
        """Everything is a few hops away, and most of it equally far."""
        return self.shallow and self.width > self.size / 6
