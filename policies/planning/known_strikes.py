"""The strikes that the attacker has found so far, and what they would do to other plans.

The worst of them bounds what a plan can keep, far more cheaply than a new search. Each strike
breaks the network into parts; a new link merges two parts, and a hardened target survives.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ...monitor.graph import Graph
from ...monitor.inventory import Inventory
from ...monitor.service import weights_of
from ...monitor.threat.payoff import Vector
from ..analysis.strike import Goal
from .link_constraints import Indices, Pairs

Targets = frozenset[int]

# Two parts have fixed numbers: the targets, and all that reaches a gateway.
_STRUCK, _SERVED = 0, 1


@dataclass(frozen=True, eq=False)
class Outcomes:
    """A row for each strike: each entity's part, the part that each has merged into, its mass.

    `remaining` is in the unit of `Strike.remaining`.
    """

    parts: NDArray[np.int32]
    merged: Indices
    mass: NDArray[np.float64]
    remaining: Vector
    goal: Goal
    by_gateway: bool

    def part_of(self, row: int) -> Indices:
        """Each entity's part after that strike, with 0 at the targets."""
        return self.merged[row, self.parts[row]]

    def with_each(self, pairs: Pairs, rows: Indices) -> NDArray[np.float64]:
        """What would remain after each of these strikes (rows) with each link (columns)."""
        return self._joined(pairs, rows)[-1]

    def with_link(self, pair: Indices) -> "Outcomes":
        rows = np.arange(len(self.remaining))
        lows, highs, remaining = self._joined(pair[None], rows)
        low, high = lows[:, 0], highs[:, 0]
        mass = self.mass.copy()
        mass[rows, low] += mass[rows, high] * (low != high)
        merged = np.where(self.merged == high[:, None], low[:, None], self.merged)
        return replace(self, merged=merged, mass=mass, remaining=remaining[:, 0])

    def _joined(self, pairs: Pairs, rows: Indices) -> tuple[Indices, Indices, NDArray[np.float64]]:
        across = rows[:, None]
        first, second = (self.merged[across, self.parts[across, ends]] for ends in pairs.T)
        low = np.minimum(first, second)
        high = np.where(low == _STRUCK, _STRUCK, np.maximum(first, second))
        one, other = self.mass[across, low], self.mass[across, high] * (low != high)
        before = self.remaining[across]
        if self.goal == "pairs":
            return low, high, before + one * other
        if self.by_gateway:
            return low, high, before + other * (low == _SERVED)
        return low, high, np.maximum(before, one + other)


class KnownStrikes:
    """An end device with several parents counts with one, so figures for it are estimates."""

    def __init__(self, graph: Graph, inventory: Inventory, goal: Goal) -> None:
        self._graph = graph
        self.goal: Goal = goal
        self._by_gateway = goal == "service" and inventory.has_gateways
        self._gateways = graph.mask_of(inventory.gateways if self._by_gateway else ())
        self._devices = graph.mask_of(inventory.end_devices - inventory.gateways)
        by_weight = goal == "service"
        self._weights = weights_of(graph, inventory) if by_weight else np.ones(len(graph.entities))
        self.strikes: list[Targets] = []
        self._broken: dict[Targets, tuple[NDArray[np.int32], Vector]] = {}

    def add(self, targets: Iterable[int]) -> None:
        if (strike := frozenset(targets)) not in self.strikes:
            self.strikes.append(strike)

    def outcomes(self, links: Pairs, hardened: Targets) -> Outcomes:
        broken = [self._parts_without(strike - hardened) for strike in self.strikes]
        mass = np.zeros((len(broken), max(len(masses) for _, masses in broken)))
        for row, (_, masses) in zip(mass, broken, strict=True):
            row[: len(masses)] = masses
        if self.goal == "pairs":
            remaining = (mass * (mass - 1) / 2).sum(axis=1)
        else:
            remaining = mass[:, _SERVED] if self._by_gateway else mass.max(axis=1)
        parts = np.array([parts for parts, _ in broken])
        merged = np.broadcast_to(np.arange(mass.shape[1]), mass.shape)
        outcomes = Outcomes(parts, merged, mass, remaining, self.goal, self._by_gateway)
        for pair in links:
            outcomes = outcomes.with_link(pair)
        return outcomes

    def _parts_without(self, targets: Targets) -> tuple[NDArray[np.int32], Vector]:
        if targets not in self._broken:
            struck = np.zeros(len(self._weights), bool)
            struck[list(targets)] = True
            labels = self._labels(self._graph.links[~struck[self._graph.links].any(axis=1)]) + 2
            labels[np.isin(labels, labels[self._gateways & ~struck])] = _SERVED
            labels[struck] = _STRUCK
            mass = np.asarray(np.bincount(labels, self._weights * ~struck, 2), float)
            self._broken[targets] = labels, mass
        return self._broken[targets]

    def _labels(self, links: NDArray[np.int32]) -> NDArray[np.int32]:
        devices = self._devices[links]
        labels = Graph(self._graph.entities, links[~devices.any(axis=1)]).component_labels
        single = devices.sum(axis=1) == 1
        device, parent = np.where(devices[single, 0], links[single].T, links[single].T[::-1])
        # Each joins its best parent's part, which is the one written last.
        worth = np.bincount(labels, self._gateways if self._by_gateway else None)
        order = np.argsort(worth[labels[parent]], kind="stable")
        labels[device[order]] = labels[parent[order]]
        return np.unique(labels, return_inverse=True)[1].astype(np.int32)
