"""A swap search for links, on a model small enough to be dense.

λ2 alone is a poor guide: where it is repeated, no single link moves it. So links are scored on
the potential Σ 1/(λᵢ − t), with t a little under λ2: a soft minimum of the low eigenvalues.
By Sherman–Morrison a link b lowers it by ‖Kb‖² / (1 + bᵀKb), K = (L − t)⁻¹, which scores
every pair exactly from two Gram matrices.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import blas

from ...monitor.graph import pack
from ...monitor.threat.payoff import Vector
from .link_constraints import Indices, Pairs

Matrix = NDArray[np.float64]

_GAPS = (0.5, 0.15, 0.04, 0.01)
"""How far t lies under λ2, as a share of it: from a soft minimum to a sharp one."""
_SWEEPS = 3
_TIE = 1e-9
# Few links make for hundreds of descents, each at the full price of its dense products. The search
# ends once descents over this many matrix entries have found nothing better.
_PATIENCE_ENTRIES = 1_500_000

# SciPy makes its functions at import, where a type checker cannot see them.
_blas: Any = blas


@dataclass(frozen=True, eq=False)
class DenseModel:
    """A connected graph seen from a few entities, its ports. Links here join port indices.

    `values` are the Laplacian's eigenvalues from λ2 up, and `ports` has each port's entries in
    their vectors. A link adds `weights` times its own Laplacian.

    A search keeps coming back to the same links, so `settled` remembers the sets, each with its
    gap, in which no link wants to move.
    """

    values: Vector
    ports: Matrix
    allowed: NDArray[np.bool_]
    spare: Indices
    weights: Matrix
    settled: set[tuple[bytes, float]] = field(default_factory=set)
    _lambda2: dict[bytes, float] = field(default_factory=dict)

    def loads(self, links: Pairs) -> Matrix:
        """A row b for each link, which adds b·bᵀ to the Laplacian."""
        first, second = links.T
        return (self.ports[first] - self.ports[second]) * self.weights[first, second, None] ** 0.5

    def lambda2(self, links: Pairs) -> float:
        if (key := _key(links)) not in self._lambda2:
            loads = self.loads(links)
            laplacian = loads.T @ loads
            laplacian.flat[:: len(laplacian) + 1] += self.values
            self._lambda2[key] = float(np.linalg.eigvalsh(laplacian)[0])
        return self._lambda2[key]

    def open_pairs(self, links: Pairs) -> NDArray[np.bool_]:
        free = self.spare > np.bincount(links.ravel(), minlength=len(self.spare))
        allowed = self.allowed & free & free[:, None]
        allowed[links[:, 0], links[:, 1]] = allowed[links[:, 1], links[:, 0]] = False
        return allowed


class _Resolvent:
    """bᵀKb and ‖Kb‖² for the link b between every two ports, as links come and go."""

    def __init__(self, dense: DenseModel, links: Pairs, gap: float) -> None:
        lambda2, loads = dense.lambda2(links), dense.loads(links)
        # Rounding can leave λ2 of a very long chain at or below 0.
        below = gap * max(lambda2, 1e-12 * dense.values[-1])
        shifted = dense.values - lambda2 + below
        # K by Woodbury's identity, from the graph without the links, whose poles t must miss.
        inverse = 1 / np.where(np.abs(shifted) < 1e-4 * below, 1e-4 * below, shifted)
        responses = loads * inverse
        coupling = np.eye(len(links)) + responses @ loads.T
        columns = dense.ports * inverse
        columns -= (dense.ports @ responses.T) @ np.linalg.solve(coupling, responses)
        self._resistance = 1 / dense.weights
        # Fresh arrays of this size would cost more than the arithmetic on them.
        self._now, self._last, self._scratch = np.empty((3, 2, *dense.weights.shape))
        _differences(columns, dense.ports, self._now[0])
        _differences(columns, columns, self._now[1])

    def shift(self, link: Indices, sign: int) -> float:
        """Add (+1) or remove (−1) a link. The result is negative if an eigenvalue crossed t."""
        first, second = link
        gram, squared = self._now
        pivot = self._resistance[first, second] + sign * gram[first, second]
        scale = sign / (pivot or _TIE)
        # Kb and K²b, each up to a constant that no difference feels.
        response, twice = (self._now[:, second] - self._now[:, first]) / 2
        other = scale * (2 * twice - scale * squared[first, second] * response)
        self._last[:] = self._now
        _subtract_products(gram, scale * response, response)
        _subtract_products(squared, other, response)
        return float(pivot)

    def undo(self) -> None:
        """Take back the last shift."""
        self._now, self._last = self._last, self._now

    def gains(self, allowed: NDArray[np.bool_], side: float = 1.0) -> Matrix:
        """What each link takes off the potential; −∞ unless it leaves every eigenvalue over t.

        The next call overwrites it.
        """
        pivots, gains = self._scratch
        np.add(self._resistance, self._now[0], out=pivots)
        usable = allowed & (pivots > 0 if side > 0 else pivots < 0)
        with np.errstate(divide="ignore", invalid="ignore"):
            np.divide(self._now[1], pivots, out=gains)
        np.putmask(gains, ~usable, -np.inf)
        return gains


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
    reached, best, fruitless = 0.0, 0.0, 0
    while moves > 0 and len(links) and fruitless * dense.ports.size < _PATIENCE_ENTRIES:
        # A soft minimum draws most starts into one basin, so some skip it.
        gaps = _GAPS[rng.choice([0, 0, 1, 2, 3]) if found else 0 :]
        value, trial, spent = _descend(dense, trial, gaps, moves, rng)
        moves -= spent
        fruitless += 1
        if len(trial) == len(links):
            if value > best * (1 + _TIE):
                best, fruitless = value, 0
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
            seen.append((dense.lambda2(links), links.copy()))
            allowance, spent = allowance - len(turns), spent + len(turns)
            if (_key(links), gap) in dense.settled:
                break
            resolvent = _Resolvent(dense, links, gap)
            if not sum(_replace(dense, resolvent, links, turn) for turn in turns):
                if len(turns) == len(links):
                    dense.settled.add((_key(links), gap))
                break
    seen.append((dense.lambda2(links), links))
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
    else:
        resolvent.undo()
    return moved


def _key(links: Pairs) -> bytes:
    return np.sort(pack(links)).tobytes()


def _differences(p: Matrix, q: Matrix, out: Matrix) -> None:
    """(pᵢ − pⱼ)·(qᵢ − qⱼ) for every two rows, where p·qᵀ is symmetric."""
    np.matmul(p, q.T, out=out)
    own = np.array([out.diagonal(), np.ones(len(out))])
    _blas.dgemm(1, own.T, own[::-1].T, -2, out.T, trans_b=True, overwrite_c=True)


def _subtract_products(matrix: Matrix, p: Vector, q: Vector) -> None:
    """Take (pᵢ − pⱼ)(qᵢ − qⱼ) from every entry, in place."""
    ones = np.ones(len(p))
    left, right = np.array([p * q, ones, -p, -q]), np.array([ones, p * q, q, p])
    _blas.dgemm(-1, left.T, right.T, 1, matrix.T, trans_b=True, overwrite_c=True)
