"""The compiled loops of a warm solve: products with a Laplacian, and the preconditioner.

The Laplacian's rows come in slices of four, padded to one length and interleaved (sliced ELLPACK).
That gives the processor four independent sums, a loop length that it can predict, and no values to
load. Importing this module loads numba.
"""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ..graph import Graph
from ..threat.payoff import Vector
from .preconditioner import Factors, Inverse, Places, Preconditioner

Array = Any

# An unsigned index spares numba its test for a negative one.
_u: Any = numba.uint64


class SlicedLaplacian:
    """The Laplacian of `graph`, with each entity in the row that `rows` gives it."""

    def __init__(self, graph: Graph, rows: NDArray[np.intp]) -> None:
        self._degrees = np.empty(len(rows))
        self._degrees[rows] = graph.degrees
        # Half as many bytes to read for each neighbour, where that will do.
        kind = np.uint16 if len(rows) <= 2**16 else np.uint32
        self.slices = _slices(np.ascontiguousarray(graph.links), rows, self._degrees, kind)

    def diagonal(self) -> Vector:
        return self._degrees

    def __matmul__(self, vector: Vector) -> Vector:
        return _product(*self.slices, vector)


class CompiledPreconditioner(Preconditioner):
    """The same arithmetic as its base, without the arrays in between."""

    def __init__(
        self, laplacian: SlicedLaplacian, solve: Inverse, size: int, places: Places
    ) -> None:
        solve = _CompiledFactors(solve) if isinstance(solve, Factors) else solve
        super().__init__(laplacian, solve, size, places)
        self._level = (*laplacian.slices, self._sweep, places)

    def __call__(self, residual: Vector) -> Vector:
        result, gathered = _before_solve(*self._level, residual, self._size)
        return _after_solve(*self._level, residual, result, self._solve(gathered))


class _CompiledFactors:
    """The matrix is symmetric and was not pivoted, so L and the diagonal of U are enough."""

    def __init__(self, factors: Factors) -> None:
        lower = sparse.csr_array(sparse.tril(factors.lu.L, -1))
        indices = (np.asarray(each, np.uint32) for each in (lower.indptr, lower.indices))
        self._arrays = (*indices, lower.data, 1 / factors.lu.U.diagonal(), factors.lu.perm_c)

    def __call__(self, load: Vector) -> Vector:
        return _substitute(*self._arrays, load)


def _compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    try:
        return numba.njit(nogil=True, cache=True)(function)
    except RuntimeError:  # No folder is writable, so each process compiles for itself.
        return numba.njit(nogil=True)(function)


@_compiled
def _slices(links: Array, rows: Array, degrees: Array, kind: Any) -> tuple[Array, Array]:
    """Where each slice starts, and the neighbours. A short row is padded with itself."""
    size = len(rows)
    starts = np.zeros((size + 3) // 4 + 1, np.int64)
    for row in range(size):
        starts[row // 4 + 1] = max(starts[row // 4 + 1], starts[row // 4] + 4 * int(degrees[row]))
    columns = np.zeros(starts[-1], kind)
    # Each entity's row, and beside it the next free place in that row.
    cursors = np.empty((size, 2), np.uint32)
    for entity in range(size):
        row = rows[entity]
        first = starts[row // 4] + row % 4
        cursors[entity, 0], cursors[entity, 1] = row, first
        for place in range(first + 4 * int(degrees[row]), starts[row // 4 + 1], 4):
            columns[place] = row
    for link in range(len(links)):
        a, b = _u(links[link, 0]), _u(links[link, 1])
        columns[cursors[a, 1]], columns[cursors[b, 1]] = cursors[b, 0], cursors[a, 0]
        cursors[a, 1] += 4
        cursors[b, 1] += 4
    return starts, columns


@_compiled
def _product(starts: Array, columns: Array, vector: Array) -> Array:
    size = len(vector)
    result = np.empty(size)
    for number in range(len(starts) - 1):
        place, end = _u(starts[number]), _u(starts[number + 1])
        length = float((end - place) // _u(4))
        a = b = c = d = 0.0
        while place < end:
            a += vector[columns[place]]
            b += vector[columns[place + _u(1)]]
            c += vector[columns[place + _u(2)]]
            d += vector[columns[place + _u(3)]]
            place += _u(4)
        for lane, neighbours in enumerate((a, b, c, d)):
            row = _u(4 * number + lane)
            if row < _u(size):
                result[row] = length * vector[row] - neighbours
    return result


@_compiled
def _before_solve(
    starts: Array, columns: Array, sweep: Array, places: Array, residual: Array, size: int
) -> tuple[Array, Array]:
    result, gathered = residual * sweep, np.zeros(size)
    image = _product(starts, columns, result)
    for row in range(len(result)):
        gathered[_u(places[row])] += residual[row] - image[row]
    return result, gathered


@_compiled
def _after_solve(
    starts: Array,
    columns: Array,
    sweep: Array,
    places: Array,
    residual: Array,
    result: Array,
    solved: Array,
) -> Array:
    for row in range(len(result)):
        result[row] += solved[_u(places[row])]
    image = _product(starts, columns, result)
    for row in range(len(result)):
        result[row] += (residual[row] - image[row]) * sweep[row]
    return result


@_compiled
def _substitute(
    starts: Array, columns: Array, values: Array, scale: Array, places: Array, load: Array
) -> Array:
    """Solve L·D·Lᵀ·x = load, where `scale` is 1/D and row i of x is row `places[i]` of L."""
    x = np.empty(len(load))
    for row in range(len(x)):
        x[_u(places[row])] = load[row]
    for row in range(len(x)):
        total = 0.0
        for place in range(_u(starts[row]), _u(starts[row + 1])):
            total += values[place] * x[columns[place]]
        x[row] -= total
    x *= scale
    for row in range(len(x) - 1, -1, -1):
        known = x[_u(row)]
        for place in range(_u(starts[row]), _u(starts[row + 1])):
            x[columns[place]] -= values[place] * known
    return x[places]
