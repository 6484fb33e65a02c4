"""The attacker's best allocation of a budget.

Payoffs are convex, so some best allocation fills a set of partitions to their caps and at most
one more in part: a knapsack. Were they linear, filling in order of payoff per unit spent would be
best. That *fractional fill* bounds the index from above, and its spend is the paper's priority
fill. The exact solver searches outwards from it, the cheapest departures first.
"""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from dataclasses import dataclass
from heapq import heappop, heappush
from itertools import count
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .payoff import Payoffs, Vector

# A gain below this share of the index is rounding, so ties stay with the priority fill.
_ROUNDING = 1e-12
# Stands in for a cap of 0 in a division.
_FREE = 1e-250
_FEW = 7
# More candidates than `_LONG` are weighed as arrays, where `_PER_STEP` cost one step of effort.
_LONG = 32
_PER_STEP = 12

_Partitions = NDArray[np.intp]


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """No allocation earns more than `upper_bound`; it equals `index` once that is proved best."""

    spend: Vector
    index: float
    upper_bound: float


def solve(payoffs: Payoffs, budget: float) -> Equilibrium:
    """Allocate `budget` with the solver that `payoffs.settings` names."""
    if budget >= payoffs.caps.sum():
        ceiling = payoffs.index(payoffs.caps)
        return Equilibrium(payoffs.caps.copy(), ceiling, ceiling)
    exact, size = payoffs.settings.solver == "exact", len(payoffs.caps)
    if exact and size <= _FEW and size * 2**size <= payoffs.settings.solver_effort:
        spend, bound = _best_of_few(payoffs, budget), 0.0
    else:
        search = _Search(payoffs, budget)
        bound = search.run() if exact else search.fractional_bound
        spend = search.best_spend()
    index = payoffs.index(spend)
    return Equilibrium(spend, index, max(index, bound))


def _best_of_few(payoffs: Payoffs, budget: float) -> Vector:
    """List the sets that fit the budget: for a handful, quicker than setting up the search."""
    caps, values, earned = payoffs.caps.tolist(), payoffs.at_caps.tolist(), payoffs.term()
    rates = [
        value / (cap if cap > _FREE else _FREE) for value, cap in zip(values, caps, strict=True)
    ]
    order = sorted(range(len(caps)), key=rates.__getitem__, reverse=True)
    # Each set is its spend, its payoff and its members as bits. The priority fill goes first.
    sets, fill = [(0.0, 0.0, 0)], 0
    for place, i in enumerate(order):
        cap, value, bit = caps[i], values[i], 1 << i
        sets += [(b + cap, g + value, bits | bit) for b, g, bits in sets if b + cap <= budget]
        if len(sets) == 2 << place and place + 1 < len(order):
            fill = len(sets) - 1
    to_beat, best = -1.0, (0, 0, 0.0)
    for spent, payoff, bits in (sets[fill], *reversed(sets)):
        left = budget - spent
        for i in order:
            if not bits >> i & 1:
                if payoff + left * rates[i] <= to_beat:
                    break
                if (total := payoff + earned(i, left)) > to_beat:
                    to_beat, best = total * (1 + _ROUNDING), (bits, i, min(left, caps[i]))
    bits, partial, part = best
    return np.array([part if i == partial else cap * (bits >> i & 1) for i, cap in enumerate(caps)])


class _Flip(NamedTuple):
    """Filling a partition that the priority fill leaves short, or emptying one that it fills.

    It takes `loss` off the fractional bound. Identical partitions agree in all but `partition`.
    """

    loss: float
    kind: tuple[float, float, float]
    sign: int
    partition: int


_Node = tuple[float, float, float, "_Flip | None", "_Node | None"]
"""A set of flips: their loss, the budget left (maybe negative), the payoff, the last, the rest."""


class _Search:
    """Best-first branch and bound over sets of flips, starting from the priority fill."""

    def __init__(self, payoffs: Payoffs, budget: float) -> None:
        self._payoffs, self._budget, self._earned = payoffs, budget, payoffs.term()
        caps, values = payoffs.caps, payoffs.at_caps
        self._rates = values / np.maximum(caps, _FREE)
        self._order = _descending(self._rates)
        spent = caps[self._order].cumsum()
        self._filled = min(int(spent.searchsorted(budget, "right")), len(caps) - 1)
        left = budget - float(spent[self._filled - 1]) if self._filled else budget
        payoff = float(values[self._order[: self._filled]].sum())
        critical = int(self._order[self._filled])
        self._price = float(self._rates[critical])
        self.fractional_bound = payoff + left * self._price

        self._root: _Node = (0.0, left, payoff, None, None)
        self._best = self._root, critical
        self._to_beat = (payoff + self._earned(critical, left)) * (1 + _ROUNDING)
        self._steps = payoffs.settings.solver_effort

    def run(self) -> float:
        """Search; return a bound on all that is unexplored, or 0 if the best is proved."""
        if not self._settle(self._root):
            return self.fractional_bound
        flips = self._affordable_flips()
        if not flips:
            return 0.0
        caps, values = self._payoffs.caps.data, self._payoffs.at_caps.data
        largest_cap = float(self._payoffs.caps.max())
        # An entry is a node and the place of its next flip; tickets settle ties.
        tickets = count()
        queue = [(flips[0].loss, next(tickets), 0, self._root)]
        while queue and self.fractional_bound - queue[0][0] > self._to_beat:
            loss, _, place, parent = heappop(queue)
            self._steps -= 4
            if self._steps < 0:
                return self.fractional_bound - loss
            flip = flips[place]
            # Of identical partitions only the first few flip, and all the same way.
            other = bisect_right(flips, (*flip[:3], math.inf), place)
            if other < len(flips):
                heappush(queue, (parent[0] + flips[other].loss, next(tickets), other, parent))
            if parent[3] and parent[3].sign != flip.sign and parent[3].kind == flip.kind:
                continue
            left = parent[1] - flip.sign * caps[flip.partition]
            node = (loss, left, parent[2] + flip.sign * values[flip.partition], flip, parent)
            if abs(left) <= largest_cap and not self._settle(node):
                return self.fractional_bound - loss
            if place + 1 < len(flips):
                heappush(queue, (loss + flips[place + 1].loss, next(tickets), place + 1, node))
        return 0.0

    def best_spend(self) -> Vector:
        (node, partial), caps = self._best, self._payoffs.caps
        spend = np.zeros(len(caps))
        filled = self._order[: self._filled]
        spend[filled] = caps[filled]
        for flip in _flips_of(node):
            spend[flip.partition] = caps[flip.partition] if flip.sign > 0 else 0.0
        if partial is not None:
            spend[partial] = min(spend[partial] + node[1], caps[partial])
        return spend

    def _affordable_flips(self) -> list[_Flip]:
        """Those that could be part of a better allocation, the smallest loss first."""
        payoffs = self._payoffs
        losses = np.abs(payoffs.at_caps - self._price * payoffs.caps)
        (chosen,) = (losses < self.fractional_bound - self._to_beat).nonzero()
        caps, rates, loss = payoffs.caps.data, self._rates.data, losses.data
        f_max, efficiency, weight = payoffs.f_max.data, payoffs.efficiency.data, payoffs.weight.data
        first_short = (-self._price, int(self._order[self._filled]))
        return sorted(
            _Flip(loss[i], (f_max[i], efficiency[i], weight[i]), sign, i)
            for i in chosen.tolist()
            if 0 < caps[i] <= self._budget
            for sign in [-1 if (-rates[i], i) < first_short else 1]
        )

    def _settle(self, node: _Node) -> bool:
        """Give what is left to one partition, or take the excess from one. False: out of effort."""
        _, left, payoff, _, _ = node
        caps, values, earned = self._payoffs.caps.data, self._payoffs.at_caps.data, self._earned
        if left >= 0 and payoff > self._to_beat:
            self._best, self._to_beat = (node, None), payoff * (1 + _ROUNDING)
        flipped = {flip.partition for flip in _flips_of(node)}
        candidates = self._candidates(left, payoff)
        self._steps -= len(flipped)
        if len(candidates) > _LONG + len(flipped):
            self._steps -= _LONG + len(candidates) // _PER_STEP
            if self._steps < 0:
                return False
            candidates = self._most_gainful(candidates, left, len(flipped) + 1)
        self._steps -= len(candidates)
        if self._steps < 0:
            return False
        for i in candidates.tolist():
            if i not in flipped and -left <= caps[i]:
                gain = earned(i, left) if left >= 0 else earned(i, caps[i] + left) - values[i]
                if payoff + gain > self._to_beat:
                    self._best, self._to_beat = (node, i), (payoff + gain) * (1 + _ROUNDING)
        return True

    def _candidates(self, left: float, payoff: float) -> _Partitions:
        """Those that would beat the best if they were linear; convex ones earn less still."""
        side = self._order[self._filled :] if left >= 0 else self._order[: self._filled][::-1]
        rates, needed = self._rates.data, self._to_beat - payoff
        return side[: bisect_left(side.data, True, key=lambda i: left * rates[i] <= needed)]

    def _most_gainful(self, among: _Partitions, left: float, wanted: int) -> _Partitions:
        whole = self._payoffs
        some = Payoffs(
            whole.f_max[among], whole.efficiency[among], whole.weight[among], whole.settings
        )
        if left >= 0:
            gains = some.earnings(np.minimum(left, some.caps))
        else:
            gains = some.earnings(np.maximum(some.caps + left, 0)) - some.at_caps
            gains[some.caps < -left] = -np.inf
        least = np.partition(gains, -wanted)[-wanted]
        return np.concatenate([among[gains > least], among[gains == least][:wanted]])


def _flips_of(node: _Node | None) -> Iterable[_Flip]:
    while node and node[3]:
        yield node[3]
        node = node[4]


def _descending(rates: Vector) -> _Partitions:
    """The order of `rates`, ties by position."""
    if len(rates) > 1000:
        # Several times faster than the stable sort, and the same unless there are ties.
        order = np.argsort(-rates)
        if np.diff(rates[order]).all():
            return order
    return (-rates).argsort(kind="stable")
