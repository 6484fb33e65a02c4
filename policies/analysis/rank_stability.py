"""How sure the ranking is when the coordinates are uncertain."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...monitor.settings import LARGEST, SMALLEST
from ...monitor.threat.surface import Coordinate, Coordinates
from .assessed_network import AssessedNetwork

_DRAWS = 2_000
_LEAST_DRAWS = 100
_MOST_SCORED = 40_000


@dataclass(frozen=True)
class RankShares:
    """The shares of the draws in which a partition ranks first, and keeps its rank."""

    name: str
    first: float
    same_rank: float


@dataclass(frozen=True)
class Stability:
    """`same_ranking` is the share of draws with the whole order kept; partitions are by rank."""

    sigma: float
    draws: int
    same_ranking: float
    tei_p05: float
    tei_p95: float
    partitions: tuple[RankShares, ...]

    def as_json(self) -> dict[str, Any]:
        return {**vars(self), "partitions": [vars(part) for part in self.partitions]}


def rank_stability(assessed: AssessedNetwork, sigma: float) -> Stability:
    """Multiply every FSS, DWPR and d0 by its own 1 + σ·N(0, 1), within its range. Seeded."""
    names = [part.name for part in assessed.assessment.partitions]
    exact = np.array([(part.fss, part.dwpr, part.d0) for part in assessed.assessment.partitions])
    draws = min(_DRAWS, max(_LEAST_DRAWS, _MOST_SCORED // len(names)))
    factors = 1 + sigma * np.random.default_rng(0).standard_normal((draws, *exact.shape))
    rank_of, knobs = {name: rank for rank, name in enumerate(names)}, assessed.knobs
    indices, orders = [], []
    for draw in np.clip(exact * factors, (0, 0, SMALLEST), (1, 1, LARGEST)).tolist():
        surface = {
            name: Coordinates(*(Coordinate(value, "assumed") for value in point))
            for name, point in zip(names, draw, strict=True)
        }
        found = assessed.assess_with(surface, knobs)
        indices.append(found.tei)
        orders.append([rank_of[part.name] for part in found.partitions])
    kept = np.array(orders) == np.arange(len(names))
    first = np.bincount([order[0] for order in orders], minlength=len(names)) / draws
    standings = map(RankShares, names, first.tolist(), kept.mean(axis=0).tolist())
    low, high = np.percentile(indices, (5, 95)).tolist()
    return Stability(sigma, draws, float(kept.all(axis=1).mean()), low, high, tuple(standings))
