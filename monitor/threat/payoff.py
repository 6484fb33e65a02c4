"""What spending on a partition earns the attacker."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ..settings import ModelSettings

Vector = NDArray[np.float64]


def exploitability(fss: Vector, dwpr: Vector, settings: ModelSettings) -> Vector:
    """E = 1 / (FSS·DWPR + guard)."""
    return 1 / (fss * dwpr + settings.guard)


@dataclass(frozen=True, eq=False)
class Payoffs:
    """One entry a partition. Its payoff is `weight · u/(1 − u)`, with weight = salience·E·d0."""

    f_max: Vector
    efficiency: Vector
    weight: Vector
    settings: ModelSettings

    @cached_property
    def caps(self) -> Vector:
        """The spend that reaches the barrier: f⁻¹((1 − barrier) · f_max)."""
        reached = self.f_max * ((1 - self.settings.barrier) / self.settings.f_inf)
        return -np.log1p(-reached) / self.efficiency

    @cached_property
    def at_caps(self) -> Vector:
        """Each partition's payoff at its barrier."""
        u = 1 - self.settings.barrier
        return self.weight * (u / (1 - u))

    def proximity(self, spend: Vector) -> Vector:
        """u = f/f_max. Where f_max is 0 the partition is at its barrier for free."""
        corrupted = -self.settings.f_inf * np.expm1(-self.efficiency * spend)
        u = np.divide(corrupted, self.f_max, out=np.ones(len(spend)), where=spend < self.caps)
        return np.minimum(u, 1 - self.settings.barrier, out=u)

    def earnings(self, spend: Vector) -> Vector:
        """salience · Θ of each partition."""
        u = self.proximity(spend)
        return self.weight * (u / (1 - u))

    def index(self, spend: Vector) -> float:
        """TEI = Σ salience · Θ."""
        return float(self.earnings(spend).sum())

    def term(self) -> Callable[[int, float], float]:
        """`earnings` of one partition at a time, as a function fit for inner loops."""
        caps, f_max = self.caps.data, self.f_max.data
        efficiency, weight = self.efficiency.data, self.weight.data
        f_inf, most = self.settings.f_inf, 1 - self.settings.barrier

        def earned(i: int, spend: float) -> float:
            u = -f_inf * math.expm1(-efficiency[i] * spend) / f_max[i] if spend < caps[i] else most
            return weight[i] * (u / (1 - u) if u < most else most / (1 - most))

        return earned
