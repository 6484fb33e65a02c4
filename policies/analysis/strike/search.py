"""Find the worst strike: by trying every one where that is affordable, else by local search."""

from collections.abc import Collection
from functools import cached_property
from math import comb

import numpy as np

from ....monitor.graph import Graph
from ....monitor.inventory import Inventory
from ....monitor.service.damage import Goal, Strike, damage_of, default_goal
from .annealing import anneal
from .compiler import compiled, suited
from .counting import count, try_all
from .cuts import RandomCuts
from .exchange import exchange
from .problem import GATEWAYS, Mask, Targets, problem_of

WORK = 600_000_000
"""Nodes and arcs visited at an effort of 1. Counting work, not time, keeps results repeatable."""

# For each target: the work that local search gets, the passes on top of it, and the moves of one
# annealing.
_TARGET_WORK, _PASSES, _MOVES = 20_000_000, 3_000, 25_000
_LEAST_STAGES = 100
# What one move and one maximum flow cost, as measured.
_MOVE_WORK, _FLOW_PASSES, _FLOW_WORK = 25, 25, 150_000
# The scans of one restart for each target, and what starting one costs.
_RESTART_SCANS, _RESTART_WORK = 25, 10_000


def worst_strike(
    graph: Graph,
    inventory: Inventory,
    budget: int,
    *,
    targets: Targets = "entities",
    goal: Goal | None = None,
    spared: Collection[str] = (),
    effort: float = 1.0,
    seed: int = 0,
) -> Strike:
    """The worst loss of at most `budget` entities or links. `spared` entities are no targets."""
    search = _Search(graph, inventory, targets, goal, spared, seed)
    if not search.problem.monotone and budget:
        return search.curve(budget, effort)[-1]
    return search.strike(*search.solve(budget, effort))


def strike_curve(
    graph: Graph,
    inventory: Inventory,
    budget: int,
    *,
    targets: Targets = "entities",
    goal: Goal | None = None,
    spared: Collection[str] = (),
    effort: float = 1.0,
    seed: int = 0,
) -> list[Strike]:
    """The worst strike of each budget from 1 to `budget`. The smaller ones share half the work."""
    return _Search(graph, inventory, targets, goal, spared, seed).curve(budget, effort)


class _Search:
    def __init__(
        self,
        graph: Graph,
        inventory: Inventory,
        targets: Targets,
        goal: Goal | None,
        spared: Collection[str],
        seed: int,
    ) -> None:
        self._graph, self._inventory = graph, inventory
        self._goal: Goal = goal or default_goal(inventory)
        self._random = np.random.default_rng(seed)
        self.problem = problem_of(graph, inventory, targets, self._goal, spared)
        self._allowed = np.zeros(len(self.problem.mass), bool)
        self._allowed[self.problem.candidates] = True

    def curve(self, budget: int, effort: float) -> list[Strike]:
        most = max(1, min(budget, len(self.problem.candidates)))
        found = [self.solve(most, effort)]
        for smaller in range(most - 1, 0, -1):
            exact = self._work_to_try_all(smaller) <= effort * WORK / 2
            found.append(self.solve(smaller, effort / 2 / (1 if exact else most - 1), found[-1][0]))
        found.reverse()
        for index in range(1, most):
            # A larger budget can do what a smaller one did, and more.
            (below, proved), (removed, optimal) = found[index - 1 : index + 1]
            options = [below, removed]
            if not optimal:
                options.append(self._exchanged(below, index + 1, 0))
            found[index] = self._best(*options), optimal and (proved or self.problem.monotone)
        strikes = [self.strike(*each) for each in found]
        return strikes + strikes[-1:] * (budget - most)

    def solve(self, budget: int, effort: float, larger: Mask | None = None) -> tuple[Mask, bool]:
        """The nodes to remove, and whether none are better. `larger` is a strike to start from."""
        problem, removed = self.problem, np.zeros_like(self._allowed)
        budget = min(budget, len(problem.candidates))
        if not budget:
            return removed, True
        needed = self._work_to_try_all(budget)
        if needed <= max(effort * WORK, problem.size):
            suited(try_all, needed)(problem, budget, removed)
            return self._best(np.zeros_like(removed), removed), True
        work = effort * min(WORK, budget * (_TARGET_WORK + _PASSES * problem.size))
        if larger is not None:
            removed = self._trimmed(larger, budget, work)
        floor = self._remaining(self._allowed) if problem.monotone else 0.0
        removed = self._improved(removed, budget, work, floor)
        return removed, self._remaining(removed) <= floor + problem.tolerance

    def strike(self, removed: Mask, optimal: bool) -> Strike:
        removed, value = removed.copy(), self._remaining(removed)
        # Name no target that adds nothing.
        for node in np.flatnonzero(removed):
            removed[node] = False
            removed[node] = self._remaining(removed) > value + self.problem.tolerance
        graph = self._graph
        names, nodes = graph.entities, np.flatnonzero(removed)
        entities = [names[node] for node in nodes[nodes < len(names)]]
        links = [
            (names[a], names[b]) for a, b in graph.links[nodes[nodes >= len(names)] - len(names)]
        ]
        return damage_of(graph, self._inventory, entities, links, self._goal, optimal)

    def _improved(self, start: Mask, budget: int, work: float, floor: float) -> Mask:
        """Each method finds cuts that the others miss. None goes on once `floor` is reached."""
        best = self._exchanged(start, budget, work / 8)
        shares = [(self._with_narrow_cuts, 0.2), (self._annealed, 0.6)]
        if not self.problem.monotone:
            shares[1:] = [(self._annealed, 0.2), (self._restarted, 0.4)]
        for method, share in shares:
            if self._remaining(best) > floor + self.problem.tolerance:
                best = method(best, budget, work * share)
        return self._exchanged(best, budget, work / 16)

    def _restarted(self, best: Mask, budget: int, work: float) -> Mask:
        """Short exchanges from targets drawn at random.

        The worst strike may make a light part the largest, and no small step leads up to that.
        """
        run_work = _RESTART_SCANS * budget * self.problem.size + _RESTART_WORK
        for _ in range(int(work / run_work)):
            start = np.zeros_like(best)
            start[self._random.choice(self.problem.candidates, budget, replace=False)] = True
            best = self._best(best, self._exchanged(start, budget, run_work))
        return best

    def _with_narrow_cuts(self, best: Mask, budget: int, work: float) -> Mask:
        """Add a minimum cut to the strike, and give up the targets that then matter least."""
        size, nothing = self.problem.size, np.zeros_like(best)
        flow_work = _FLOW_PASSES * size + _FLOW_WORK
        while (work := work - flow_work) > 0:
            taken = best if self._random.random() < 0.5 else nothing
            cut = self._cuts.narrowest(taken, budget)
            if cut is not None and (cut & ~best).any():
                trimmed = self._trimmed(best | cut, budget, work)
                best = self._best(self._exchanged(trimmed, budget, budget * size), best)
                work -= (cut.sum() + 1) * (budget + cut.sum()) * size
        return best

    def _annealed(self, best: Mask, budget: int, work: float) -> Mask:
        """Many short runs for a small budget, a few long ones for a large; most start afresh."""
        problem = self.problem
        moves = int(min(_MOVES * budget, work / 3 / _MOVE_WORK))
        polish = moves * _MOVE_WORK / 4
        # Each stage finds the parts anew, which is worth a quarter of the moves' work.
        stages = max(_LEAST_STAGES, int(polish / problem.size))
        run_work = moves * _MOVE_WORK + polish + (stages + budget) * problem.size
        whole = self._remaining(np.zeros_like(best))
        for run in range(int(work / run_work)):
            value = self._remaining(best)
            trial = best.copy() if run % 3 == 2 else self._cuts.borders(budget)
            price = max(whole - value if problem.measure == GATEWAYS else value, 1.0) / budget
            compiled(anneal)(problem, trial, budget, price, stages, moves // stages, self._seed())
            if trial.sum() <= budget:
                best = self._best(self._exchanged(trial, budget, polish), best)
        return best

    @cached_property
    def _cuts(self) -> RandomCuts:
        return RandomCuts(self.problem, self._allowed, self._random)

    def _exchanged(self, start: Mask, budget: int, work: float) -> Mask:
        removed = start.copy()
        scans = int(work / self.problem.size)
        compiled(exchange)(self.problem, removed, budget, scans, self._seed())
        return removed

    def _trimmed(self, start: Mask, budget: int, work: float) -> Mask:
        """Give up the targets that matter least, of as many as there is work to try."""
        nodes, tries = np.arange(len(start)), int(work / self.problem.size) + 1
        while start.sum() > budget:
            targets = self._random.permutation(np.flatnonzero(start))[:tries]
            start = self._best(*(start & (nodes != node) for node in targets))
        return start

    def _best(self, *options: Mask) -> Mask:
        """The first of those that leave least."""
        values = np.array([self._remaining(option) for option in options])
        return options[int(np.argmax(values <= values.min() + self.problem.tolerance))]

    def _remaining(self, removed: Mask) -> float:
        return suited(count, self.problem.size)(self.problem, removed)

    def _work_to_try_all(self, budget: int) -> int:
        problem = self.problem
        return problem.size * comb(len(problem.candidates), budget - problem.scannable)

    def _seed(self) -> int:
        return int(self._random.integers(2**31))
