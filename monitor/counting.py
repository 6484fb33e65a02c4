"""The breakdown threshold by counting neighbours, without running the consensus.

An entity that trims t reports a side is *overrun* when more than t of its neighbours lie.
"""

import math
from bisect import bisect_left
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from .graph import Graph
from .settings import Knobs
from .spectral import Fiedler, FiedlerSolver

ROUNDS = 120
"""The rounds that the consensus has to agree in, as in the twin by default."""

_EASIEST_NAMED = 10


@dataclass(frozen=True)
class Prediction:
    """`threshold` is the share of randomly placed liars that the network holds more often than
    not; 0 if it fails unattacked. `fewest_liars`, well placed, get past the trim of each of
    `easiest`, which are ids: at most ten, those with most neighbours to choose from first."""

    threshold: float
    fewest_liars: int
    easiest: tuple[str, ...]


def trimmed(beta: float, degrees: NDArray[np.integer]) -> NDArray[np.intp]:
    """How many reports entities with these many neighbours drop a side; never the median."""
    return np.minimum((beta * (degrees + 1) + 1e-9).astype(np.intp), degrees // 2)


def predict(
    graph: Graph, knobs: Knobs, fiedler: Fiedler | None = None, rounds: int = ROUNDS
) -> Prediction:
    """`graph` is a connected coordination graph. `fiedler` saves solving for it again."""
    if not len(graph.links):
        return Prediction(0.0, 0, ())
    fiedler = fiedler or FiedlerSolver().solve(graph)
    degrees, size = graph.degrees, len(graph.entities)
    least = int(trimmed(knobs.beta, degrees.min()))
    weakest = np.flatnonzero(trimmed(knobs.beta, degrees) == least)
    weakest = weakest[np.argsort(-degrees[weakest], kind="stable")[:_EASIEST_NAMED]]
    too_slow = rounds * fiedler.value / (degrees.mean() + 1) < 5
    liars = 0 if too_slow else _most_liars_held(degrees, knobs.beta)
    return Prediction(liars / size, least + 1, tuple(graph.entities[i] for i in weakest))


def _most_liars_held(degrees: NDArray[np.intp], beta: float) -> int:
    size, entities = len(degrees), np.bincount(degrees)
    classes = np.flatnonzero(entities)
    factorial = _log_factorials(size.bit_length())
    lying = trimmed(beta, classes)[:, None] + np.arange(1, 13)
    degree = classes[:, None]

    def choose(n: NDArray[np.intp] | int, k: NDArray[np.intp]) -> NDArray[np.float64]:
        possible = (k >= 0) & (k <= n)
        k = k * possible
        return np.where(possible, factorial[n] - factorial[k] - factorial[n - k], -np.inf)

    ways = choose(size - 1, degree)

    def fails(liars: int) -> bool:
        chances = np.exp(choose(liars, lying) + choose(size - 1 - liars, degree - lying) - ways)
        return (1 - liars / size) * (entities[classes] @ chances.sum(axis=1)) > math.log(2)

    return bisect_left(range(1, size // 2 + 1), True, key=fails)


@lru_cache(maxsize=4)
def _log_factorials(bits: int) -> NDArray[np.float64]:
    return np.concatenate([[0.0], np.log(np.arange(1, 2**bits + 1)).cumsum()])
