"""Random deployments to rank, and the degradation that consensus runs show in them."""

from collections.abc import Sequence

import numpy as np

from ..monitor.settings import Knobs
from ..monitor.threat.payoff import Vector
from ..twin.attacks import THREATS, Attack, inflict, turns_of
from ..twin.engine.kernel import run
from ..twin.engine.trials import Trials
from ..twin.settings import TwinSettings
from .baselines.red_team import Matrix
from .baselines.target import Target
from .graphs import random_peer_graph

PARTITIONS = 6
# Spreads under this are single precision's rounding, and tie.
_FLOOR = 1e-6


def random_targets(beta: float, random: np.random.Generator) -> list[Target]:
    """Small-world graphs of distinct degrees, every threat, and coordinates in Table I's ranges."""
    degrees = random.choice(range(6, 25, 2), PARTITIONS, replace=False).tolist()
    threats = random.permutation([*THREATS, random.choice(THREATS)]).tolist()
    return [
        Target(
            threat,
            random_peer_graph("small-world", degree, random),
            fss=random.uniform(0.55, 0.9),
            dwpr=random.uniform(0.45, 0.85),
            salience=random.uniform(0.7, 1.0),
            beta=beta,
        )
        for threat, degree in zip(threats, degrees, strict=True)
    ]


def residuals(
    targets: Sequence[Target],
    fractions: Matrix,
    own_threats: bool,
    knobs: Knobs,
    settings: TwinSettings,
    random: np.random.Generator,
) -> Matrix:
    """The final honest spread of one fresh run for each row of `fractions`, a column a target.

    Corrupted entities send noise, or with `own_threats` do what their partition's threat does.
    """

    def final_spreads(target: Target, fraction: Vector) -> Vector:
        attack = Attack(threat=target.threat if own_threats else "byzantine", fss=target.fss)
        peer_graph, seeds = (
            target.peer_graph,
            random.integers(2**31, size=len(fraction)).tolist(),
        )
        # Rounded at random, so that a fraction between two counts is right on average.
        counts = np.floor(fraction * peer_graph.size + random.random(len(fraction)))
        corrupted = (
            np.array([turns_of(peer_graph, attack, seed) for seed in seeds]) < counts[:, None]
        )
        trials = inflict(Trials.unattacked(peer_graph, seeds, settings), attack, corrupted)
        return np.maximum(run(trials, knobs).disagreement.astype(float), _FLOOR)

    return np.column_stack(list(map(final_spreads, targets, fractions.T)))
