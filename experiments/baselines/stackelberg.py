"""A Stackelberg security game, solved by one linear program for each target.

It ranks by the defender's best coverage with two guards. There is one type of attacker and no
schedules, so coverage follows the attacker's gain.
"""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import linprog

from ...monitor.threat.payoff import Vector
from .severity import base_score
from .target import Target

_GUARDS = 2


def coverage(gains: Vector, losses: Vector, guards: float) -> Vector:
    """The defender's best commitment: the chance that each target is guarded.

    An attack on an unguarded target gains the attacker `gains` and costs the defender `losses`;
    one on a guarded target does nothing. The attacker breaks ties in the defender's favour.
    """
    count, answers = len(gains), []
    for struck, unit in enumerate(np.eye(count)):
        # gain·(1 − coverage) is nowhere higher than at the target struck.
        preferred = gains[struck] * unit - np.diag(gains)
        solved = linprog(
            -unit,
            A_ub=np.vstack([preferred, np.ones(count)]),
            b_ub=[*(gains[struck] - gains), guards],
            bounds=(0, 1),
        )
        if solved.success:
            answers.append((losses[struck] * (1 - solved.x[struck]), solved.x))
    return min(answers, key=lambda answer: answer[0])[1]


def scores(targets: Sequence[Target]) -> list[float]:
    """The coverage of each target. Those left unguarded rank by the attacker's gain."""
    # Severity, times the entities that fall with each one taken, over how many must fall.
    gains = np.array(
        [
            base_score(target.threat) * (2 - target.fss) / target.to_outvote(min(target.degrees))
            for target in targets
        ]
    )
    guarded = coverage(gains, gains * [target.salience for target in targets], _GUARDS)
    return np.where(guarded > 1e-9, guarded, -1 / gains).tolist()
