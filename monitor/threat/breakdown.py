"""The breakdown threshold f_max. Arguments may be numbers or arrays."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..settings import Knobs, ModelSettings


def bump(x: float, peak: float, sharpness: float) -> float:
    """1 at `peak`, falling to 0 at both ends of [0, 1]."""
    rising = (x / peak) ** (sharpness * peak)
    return rising * ((1 - x) / (1 - peak)) ** (sharpness * (1 - peak))


def micro_factor(knobs: Knobs, settings: ModelSettings) -> float:
    """κ = κ* · bump(2β, 2β*, 4) · bump(η, η*, 2)."""
    trimming = bump(2 * knobs.beta, 2 * settings.beta_star, 4)
    return settings.kappa_star * trimming * bump(knobs.eta, settings.eta_star, 2)


def breakdown_threshold(
    lambda2: ArrayLike, fss: ArrayLike, knobs: Knobs, settings: ModelSettings
) -> NDArray[np.float64]:
    """f_max = min(0.5, κ · λ2/(1 + c3·λ2) / (1 + c2·(1 − FSS)))."""
    lambda2 = np.asarray(lambda2, float)
    connectivity = lambda2 / (1 + settings.c3 * lambda2)
    return with_dependants(micro_factor(knobs, settings) * connectivity, fss, settings)


def with_dependants(
    threshold: ArrayLike, fss: ArrayLike, settings: ModelSettings
) -> NDArray[np.float64]:
    """What is left of a threshold when entities without a substitute fall with those they need."""
    penalty = 1 + settings.c2 * (1 - np.asarray(fss, float))
    return np.minimum(0.5, np.asarray(threshold, float) / penalty)
