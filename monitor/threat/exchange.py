"""What substitutability is worth in connectivity."""

from dataclasses import dataclass

from ..assessment import Assessment
from ..settings import Knobs, ModelSettings
from .breakdown import micro_factor


@dataclass(frozen=True)
class ExchangeRate:
    """The λ2 that one unit of FSS replaces at an unchanged f_max: −dλ2/dFSS.

    `linear` and `saturating` are the paper's forms. They divide by κ*, so they hold only at the
    best knobs; `actual` divides by the κ of the knobs in use.
    """

    partition: str
    linear: float
    saturating: float
    actual: float


def exchange_rate(assessment: Assessment, settings: ModelSettings) -> ExchangeRate | None:
    """The rate of the partition ranked first; None where f_max is stuck at 0 or 0.5.

    linear = c2·f_max/κ*, saturating = linear · (1 + c3·λ2)², actual = saturating · κ*/κ.
    """
    part = assessment.partitions[0]
    if not 0 < part.f_max < 0.5:
        return None
    kappa = micro_factor(Knobs(beta=assessment.beta, eta=assessment.eta), settings)
    linear = settings.c2 * part.f_max / settings.kappa_star
    saturation = (1 + settings.c3 * part.lambda2) ** 2
    actual = settings.c2 * part.f_max / kappa * saturation
    return ExchangeRate(part.name, linear, linear * saturation, actual)
