"""A swap search for links, on a model small enough to be dense.

λ2 alone is a poor guide: where it is repeated, no single link moves it. So links are scored on
the potential Σ 1/(λᵢ − t), with t a little under λ2: a soft minimum of the low eigenvalues.
By Sherman–Morrison a link b lowers it by ‖Kb‖² / (1 + bᵀKb), K = (L − t)⁻¹, which scores
every pair exactly from two Gram matrices.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...monitor.payoff import Vector
from .link_constraints import Indices, Pairs

Matrix = NDArray[np.float64]

_GAPS = (0.5, 0.15, 0.04, 0.01)
"""How far t lies under λ2, as a share of it: from a soft minimum to a sharp one."""
_SWEEPS = 3
_TIE = 1e-9


@dataclass(frozen=True, eq=False)
class DenseModel:
    """A connected graph seen from a few entities, its ports. Links here join port indices.

    `laplacian` is in an orthonormal basis without the constant vector, and `ports` has each
    port's row of that basis. A link adds `weights` times its own Laplacian.
    """

    laplacian: Matrix
    ports: Matrix
    allowed: NDArray[np.bool_]
    spare: Indices
    weights: Matrix

    def modes(self, links: Pairs) -> tuple[Vector, Matrix]:
        """The eigenvalues from λ2 up, and their vectors, with `links` added."""
        first, second = links.T
        ends = self.ports[first] - self.ports[second]
        return np.linalg.eigh(self.laplacian + (ends.T * self.weights[first, second]) @ ends)

    def open_pairs(self, links: Pairs) -> NDArray[np.bool_]:
        free = self.spare > np.bincount(links.ravel(), minlength=len(self.spare))
        allowed = self.allowed & free & free[:, None]
        allowed[links[:, 0], links[:, 1]] = allowed[links[:, 1], links[:, 0]] = False
        return allowed


class _Resolvent:
    """K = (L − t)⁻¹ at the ports, kept up to date as links come and go."""

    def __init__(self, dense: DenseModel, links: Pairs, gap: float) -> None:
        values, vectors = dense.modes(links)
        shapes = dense.ports @ vectors
        self.lambda2 = float(values[0])
        self._resistance = 1 / dense.weights
        # Rounding can leave λ2 of a very long chain at or below 0.
        shifted = values - values[0] + gap * max(values[0], 1e-14 * values[-1])
        self._columns = shapes / shifted
        self._gram = self._columns @ shapes.T

    def shift(self, link: Indices, sign: int) -> float:
        """Add (+1) or remove (−1) a link. The result is negative if an eigenvalue crossed t."""
        first, second = link
        response = self._gram[first] - self._gram[second]
        pivot = self._resistance[first, second] + sign * (response[first] - response[second])
        scaled = response[:, None] * (sign / (pivot or _TIE))
        self._columns -= scaled * (self._columns[first] - self._columns[second])
        self._gram -= scaled * response
        return float(pivot)

    def gains(self, allowed: NDArray[np.bool_], side: float = 1.0) -> Matrix:
        """What each link takes off the potential; −∞ unless it leaves every eigenvalue over t."""
        pivots = self._resistance + _differences(self._gram)
        pull = _differences(self._columns @ self._columns.T)
        usable = allowed & (pivots * side > 0)
        return np.divide(pull, pivots, out=np.full(pull.shape, -np.inf), where=usable)


def extend(
    dense: DenseModel, links: Pairs, count: int, rng: np.random.Generator | None = None
) -> Pairs:
    """Add the best links, one by one, up to `count`. With `rng` the choice is roughened."""
    if len(links) >= count:
        return links
    resolvent = _Resolvent(dense, links, _GAPS[0])
    while len(links) < count and (allowed := dense.open_pairs(links)).any():
        gains = resolvent.gains(allowed)
        if rng:
            luck = rng.uniform(0.3, 1, len(gains)) ** rng.choice([1, 4])
            gains *= luck * luck[:, None]
        if gains.max() == -np.inf:
            break
        link = np.array(divmod(int(gains.argmax()), len(gains)))
        resolvent.shift(link, 1)
        links = np.vstack([links, link])
    return links


def improve(
    dense: DenseModel, links: Pairs, moves: int, rng: np.random.Generator
) -> list[tuple[float, Pairs]]:
    """The local optima met in about `moves` re-placements of a link, with their λ2, best first."""
    found: list[tuple[float, Pairs]] = []
    current = trial = links
    reached = 0.0
    while moves > 0 and len(links):
        # A soft minimum draws most starts into one basin, so some skip it.
        gaps = _GAPS[rng.choice([0, 0, 1, 2, 3]) if found else 0 :]
        value, trial, spent = _descend(dense, trial, gaps, moves, rng)
        moves -= spent
        if len(trial) == len(links):
            found.append((value, trial))
            # Slightly worse sets are taken too, to get out of a basin.
            if value >= reached * (1 - 0.02 * rng.random()):
                reached, current = value, trial
        kept = rng.permutation(current)[rng.integers(2, max(3, len(links) // 2) + 1) :]
        trial = extend(dense, kept, len(links), rng) if moves > 0 else current
    return sorted(found, key=lambda entry: -entry[0])


def _descend(
    dense: DenseModel, links: Pairs, gaps: tuple[float, ...], moves: int, rng: np.random.Generator
) -> tuple[float, Pairs, int]:
    """Re-place each link in turn, under an ever sharper minimum; keep the best λ2 on the way."""
    links, spent = links.copy(), 0
    seen: list[tuple[float, Pairs]] = []
    for stage, gap in enumerate(gaps):
        allowance = (moves - spent) // (len(gaps) - stage)
        for _ in range(_SWEEPS):
            turns = rng.permutation(len(links))[:allowance]
            if not len(turns):
                break
            resolvent = _Resolvent(dense, links, gap)
            seen.append((resolvent.lambda2, links.copy()))
            allowance, spent = allowance - len(turns), spent + len(turns)
            if not sum(_replace(dense, resolvent, links, turn) for turn in turns):
                break
    seen.append((float(dense.modes(links)[0][0]), links))
    return *max(seen, key=lambda entry: entry[0]), max(spent, 1)


def _replace(dense: DenseModel, resolvent: _Resolvent, links: Pairs, turn: int) -> bool:
    """Move one of `links`, in place, to where it does most; say whether it moved."""
    side = np.sign(resolvent.shift(links[turn], -1))
    gains = resolvent.gains(dense.open_pairs(np.delete(links, turn, axis=0)), side)
    best, here = divmod(int(gains.argmax()), len(gains)), gains[tuple(links[turn])]
    moved = bool(np.isfinite(here) and gains[best] > here + _TIE * abs(here))
    if moved:
        links[turn] = best
    resolvent.shift(links[turn], 1)
    return moved


def _differences(gram: Matrix) -> Matrix:
    """(eᵢ − eⱼ)ᵀ G (eᵢ − eⱼ) for every i and j."""
    diagonal = gram.diagonal()
    return diagonal + diagonal[:, None] - 2 * gram
