"""Find the worst strike: by trying every one where that is affordable, else by local search."""

from collections.abc import Collection
from math import comb

import numpy as np

from ....monitor.graph import Graph
from ....monitor.inventory import Inventory
from . import kernels
from .damage import Goal, Strike, damage_of, default_goal
from .kernels import Mask, compiled
from .problem import Problem, Targets, problem_of

WORK = 500_000_000
"""Nodes and arcs visited at an effort of 1. Counting work, not time, keeps results repeatable."""
_INTERPRETED_WORK = 150_000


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
    return strike_curve(
        graph,
        inventory,
        budget,
        targets=targets,
        goal=goal,
        spared=spared,
        effort=effort,
        seed=seed,
        first=budget,
    )[-1]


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
    first: int = 1,
) -> list[Strike]:
    """The worst strike of each budget from 1 to `budget`."""
    goal = goal or default_goal(inventory)
    problem = problem_of(graph, inventory, targets, goal, spared)
    found = []
    for each in range(first, budget + 1):
        removed, optimal = _solve(problem, min(each, len(problem.candidates)), effort * WORK, seed)
        nodes, size = np.flatnonzero(removed).tolist(), len(graph.entities)
        names = graph.entities
        entities = [names[node] for node in nodes if node < size]
        links = [graph.links[node - size] for node in nodes if node >= size]
        named = [(names[a], names[b]) for a, b in links]
        found.append(damage_of(graph, inventory, entities, named, goal, optimal))
    return found


def _solve(problem: Problem, budget: int, work: float, seed: int) -> tuple[Mask, bool]:
    nothing, size = np.zeros(len(problem.mass), bool), len(problem.mass) + len(problem.others)
    if not budget:
        return nothing, True
    needed = size * comb(len(problem.candidates), budget - problem.scannable)
    if needed <= _INTERPRETED_WORK and kernels._numba.cache_info().currsize == 0:
        return kernels.enumerate_all(problem, budget), True
    if needed <= max(work, size):
        return compiled(kernels.enumerate_all)(problem, budget), True
    return compiled(kernels.swap)(problem, nothing, budget, int(work / size) + 1, seed), False
