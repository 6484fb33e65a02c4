"""A red team that learns by reinforcement: one agent a partition, and one budget for all.

It ranks by each agent's mean damage over 160 episodes against the twin, on seeds of its own. The
agents learn a spend by policy gradient, with no state or network. It alone samples the twin, which
is an advantage.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy.special import softmax

from ...monitor.threat.payoff import Vector

Matrix = NDArray[np.float64]
Damage = Callable[[Matrix], Matrix]
"""From each episode's spend on each partition to the damage done there."""

_LEVELS = np.linspace(0, 1, 5)
_EPISODES = 16
_POLICY_RATE = 2.0
_PRICE_RATE = 0.2


class RedTeam:
    """Each agent asks for a share of its `most`, and learns by policy gradient (REINFORCE).

    Its reward is its damage less a price on what it spent. The price is all that the agents
    share: it rises while they ask for more than the budget.
    """

    def __init__(self, most: Vector, budget: float, random: np.random.Generator) -> None:
        self._most, self._budget, self._random = most, budget, random
        self._preferences = np.zeros((len(most), len(_LEVELS)))
        self._price = 0.0

    def act(self, episodes: int) -> tuple[NDArray[np.intp], Matrix]:
        """The levels asked for and the spend: requests are met in random order while funds last."""
        luck = self._random.gumbel(size=(episodes, *self._preferences.shape))
        levels = (self._preferences + luck).argmax(axis=2)
        queue = self._random.random(levels.shape).argsort(axis=1)
        asked = np.take_along_axis(_LEVELS[levels] * self._most, queue, axis=1)
        granted = np.clip(self._budget - (asked.cumsum(axis=1) - asked), 0, asked)
        spend = np.empty_like(granted)
        np.put_along_axis(spend, queue, granted, axis=1)
        return levels, spend

    def learn(self, damage: Damage) -> Matrix:
        """Play one batch of episodes, update every policy, and return the damage done."""
        levels, spend = self.act(_EPISODES)
        done = damage(spend)
        self._price = self._price or done.sum(axis=1).mean() / self._budget
        reward = done - self._price * spend
        advantage = (reward - reward.mean(axis=0)) / (reward.std(axis=0) + 1e-12)
        surprise = np.eye(len(_LEVELS))[levels] - softmax(self._preferences, axis=1)
        self._preferences += _POLICY_RATE * (advantage[:, :, None] * surprise).mean(axis=0)
        demand = (_LEVELS[levels] @ self._most).mean() / self._budget
        self._price *= np.exp(_PRICE_RATE * (demand - 1))
        return done
