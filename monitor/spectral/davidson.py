"""The lowest eigenpairs of a Laplacian above 0, by preconditioned Davidson iteration.

It is LOBPCG with a longer memory: each step widens a subspace by the preconditioned residuals,
and a restart keeps the best vectors of this step and of the one before.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.lapack import dsyev  # pyright: ignore[reportAttributeAccessIssue]

from ..threat.payoff import Vector
from .preconditioner import Inverse, Laplacian

Rows = NDArray[np.float64]
"""Vectors over the entities, one a row."""

# The estimated relative error at which λ2 is accepted, at its loosest and its strictest.
_LOOSEST, _STRICTEST = 2e-8, 1e-12
# The other values need only be known to this share of their distance from λ2.
_SEPARATION = 0.003
_GUARD_SEPARATION = 0.05


@dataclass(frozen=True, eq=False)
class Pairs:
    """Ascending values, each at or above the true one, and their unit vectors."""

    values: Vector
    vectors: Rows
    converged: bool
    steps: int


def lowest_pairs(
    laplacian: Laplacian,
    precondition: Inverse,
    start: Sequence[Vector],
    count: int,
    effort: int,
) -> Pairs:
    """Improve `start` into `count` pairs, preconditioning about `effort` residuals at most.

    Vectors beyond `count` are guards: they are followed until they are clearly not lower.
    """
    space = _Subspace(laplacian, len(start[0]), capacity=6 + 4 * len(start))
    followed = sum(map(space.widen, start))
    accepted, steps, previous = [math.inf] * followed, 0, np.empty((0, 0))
    while True:
        values, weights = space.ritz_pairs()
        lowest = values[:followed].tolist()
        allowed = _allowed_errors(lowest, count, steps)
        # A pair is looked at again if its value has fallen since it was accepted.
        active = [i for i in range(followed) if accepted[i] - lowest[i] > allowed[i]]
        corrections = []
        for i, residual in zip(
            active, space.residuals(values[active], weights[active]), strict=True
        ):
            correction = precondition(residual)
            # With an exact inverse, this is the error of the value to first order.
            if residual @ correction <= allowed[i]:
                accepted[i] = lowest[i]
            else:
                accepted[i] = math.inf
                corrections.append(correction)
        steps += len(active)
        if not corrections or steps >= effort:
            return Pairs(values[:count], space.combine(weights[:count]), not corrections, steps)
        if space.room < len(corrections):
            weights = space.shrink(weights[: followed + 2], previous)
        previous = weights[active]
        for correction in corrections:
            space.widen(correction)


def _allowed_errors(values: list[float], count: int, steps: int) -> list[float]:
    """A residual understates the error, by the relative gap to the eigenvalues not followed and
    by the preconditioner's weakness. That weakness shows as the square of the steps taken.
    """
    gap = 1 - values[0] / values[:count][-1]
    least = values[0] * max(_LOOSEST * gap / max(1, steps / 15) ** 2, _STRICTEST)
    shares = [_SEPARATION * gap if i < count else _GUARD_SEPARATION for i in range(len(values))]
    return [
        max(least, share * (value - values[0])) for share, value in zip(shares, values, strict=True)
    ]


class _Subspace:
    """Orthonormal rows that sum to 0, their products with the Laplacian, and its projection."""

    def __init__(self, laplacian: Laplacian, size: int, capacity: int) -> None:
        self._laplacian = laplacian
        self._basis, self._images = np.empty((2, capacity, size))
        self._projection = np.zeros((capacity, capacity))
        self._used = 0

    @property
    def room(self) -> int:
        return len(self._basis) - self._used

    def widen(self, row: Vector) -> bool:
        """False if `row` adds nothing."""
        used = self._used
        if not self._orthonormalise(row, self._basis[used]):
            return False
        self._images[used] = self._laplacian @ self._basis[used]
        column = self._basis[: used + 1] @ self._images[used]
        self._projection[: used + 1, used] = self._projection[used, : used + 1] = column
        self._used += 1
        return True

    def ritz_pairs(self) -> tuple[Vector, Rows]:
        """The best values that the subspace holds, and their vectors as weights on the basis."""
        values, columns, _ = dsyev(self._projection[: self._used, : self._used])
        return values, columns.T

    def combine(self, weights: Rows) -> Rows:
        return weights @ self._basis[: self._used]

    def residuals(self, values: Vector, weights: Rows) -> Rows:
        return weights @ self._images[: self._used] - self.combine(weights * values[:, None])

    def shrink(self, best: Rows, previous: Rows) -> Rows:
        """Keep only the span of these weights; return `best` as weights on the new basis."""
        kept = np.zeros((len(best) + len(previous), self._used))
        kept[: len(best)], kept[len(best) :, : previous.shape[1]] = best, previous
        kept = np.linalg.qr(kept.T)[0].T
        used = len(kept)
        self._images[:used] = kept @ self._images[: self._used]
        self._basis[:used] = self.combine(kept)
        self._projection[:used, :used] = (
            kept @ self._projection[: self._used, : self._used] @ kept.T
        )
        self._used = used
        return best @ kept.T

    def _orthonormalise(self, row: Vector, out: Vector) -> bool:
        """A pass that cancels most of it is repeated."""
        basis, before = self._basis[: self._used], math.sqrt(row @ row)
        for _ in range(3):
            np.subtract(row, (basis @ row) @ basis, out=out)
            out -= out.sum() / len(out)
            after = math.sqrt(out @ out)
            if not after:
                return False
            out *= 1 / after
            if after > 0.05 * before:
                return True
            row, before = out, 1.0
        return False
