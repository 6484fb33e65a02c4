"""The paper's rule: a trust-weighted trimmed mean, and trust that falls with disagreement."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

TRUST_FLOOR = 0.01


@dataclass
class Episode:
    """One entity's run. `trusts` and `latest` hold only the peers that it has heard."""

    number: int
    peers: frozenset[str]
    beta: float
    eta: float
    scale: float
    value: float
    round: int = 0
    heard: int = 0
    trusts: dict[str, float] = field(default_factory=dict)
    latest: dict[str, float] = field(default_factory=dict)

    def close_round(self, reports: Mapping[str, float]) -> None:
        """A report that is missing is left out, and leaves trust as it was."""
        # Of equal values, the lower id's counts as lower and our own as highest, as in the twin.
        ranked = [(reports[peer], self.trusts.get(peer, 1.0)) for peer in sorted(reports)]
        ranked.append((self.value, 1.0))
        ranked.sort(key=lambda pair: pair[0])
        trimmed = min(math.floor(self.beta * len(ranked) + 1e-9), len(reports) // 2)
        kept = ranked[trimmed : len(ranked) - trimmed]
        mean = sum(value * trust for value, trust in kept) / sum(trust for _, trust in kept)
        # Rounding must not carry a mean outside its values.
        self.value = min(max(mean, kept[0][0]), kept[-1][0])
        for peer, value in reports.items():
            penalty = self.eta * math.tanh(abs(value - self.value) / self.scale)
            self.trusts[peer] = max(self.trusts.get(peer, 1.0) * (1 - penalty), TRUST_FLOOR)
        self.latest.update(reports)
        self.heard += len(reports)
        self.round += 1
