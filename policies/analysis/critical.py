"""The entities whose loss raises the index most."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import csgraph

from ...monitor.graph import Graph
from ...monitor.payoff import Vector
from ...monitor.structure import Analyser
from ...monitor.updates import LinkChange
from .assessed_network import AssessedNetwork

WORK = 20_000_000
"""Entities and links that all the trials may hold together; it covers a mesh of 2,000 whole."""
_LEAST_TRIALS = 20


@dataclass(frozen=True)
class EntityLoss:
    """A full assessment without `entity`. `cut_off` others leave the largest component with it."""

    entity: str
    tei: float
    lambda2: float
    min_cap: float
    cut_off: int
    conditions: tuple[str, ...]


@dataclass(frozen=True)
class Critical:
    """The worst losses first. `tried` is under `entities` where only the likeliest were tried."""

    losses: tuple[EntityLoss, ...]
    tried: int
    entities: int

    def as_json(self) -> dict[str, Any]:
        return {**vars(self), "losses": [vars(loss) for loss in self.losses]}


def critical_entities(
    assessed: AssessedNetwork,
    count: int,
    work: int = WORK,
    progress: Callable[[list[str]], Iterable[str]] = iter,
) -> Critical:
    """Take out one entity at a time. On a flat stair the lower `min_cap` ranks first."""
    state, structure = assessed.state, assessed.structure
    graph = state.graph
    size = len(graph.entities) + structure.coordination_links
    trials = max(work // max(size, 1), 2 * count, _LEAST_TRIALS)
    suspects = list(graph.entities)
    if trials < len(suspects):
        suspects = [suspects[index] for index in _by_suspicion(assessed)[:trials]]
    analyser, losses = Analyser(state.model, state.limits), []
    for entity in progress(suspects):
        found = assessed.after([LinkChange(leave=(entity,))], analyser=analyser).assessment
        cut_off = max(0, found.stranded - assessed.assessment.stranded)
        losses.append(
            EntityLoss(entity, found.tei, found.lambda2, found.min_cap, cut_off, found.conditions)
        )
    # Rounded, so that the solver's last digits do not order equal losses.
    losses.sort(key=lambda x: (-_rough(x.tei), _rough(x.min_cap), -x.cut_off, x.entity))
    return Critical(tuple(losses[:count]), len(suspects), len(graph.entities))


def _rough(value: float) -> float:
    return float(f"{value:.7g}")


def _by_suspicion(assessed: AssessedNetwork) -> list[int]:
    """Take in turn from those that cut most off, carry most of the slowest mode, or host most."""
    state, structure = assessed.state, assessed.structure
    graph, members = state.graph, structure.members
    core, vector = graph.subgraph(members), structure.fiedler.vector
    signs = np.zeros((3, len(members)))
    strain = np.repeat(np.diff(vector[core.links]) ** 2, 2)
    signs[0, members] = _cut_off(core)
    signs[1, members] = np.bincount(core.links.ravel(), strain, len(vector))
    for placement in state.surface.functions.values():
        hosts = graph.mask_of(instance.entity for instance in placement.instances)
        signs[2, hosts] += placement.demand / 2.0 ** min(len(placement.instances), 60)
    scopes = (part.entities for part in state.model.partitions.values() if part.entities)
    signs = np.vstack([signs, *(graph.mask_of(scope) / len(scope) for scope in scopes)])
    places = np.argsort(np.argsort(-signs, axis=1, kind="stable"), axis=1)
    return np.argsort(np.where(signs > 0, places, len(members)).min(axis=0), kind="stable").tolist()


def _cut_off(core: Graph) -> Vector:
    """How many others lose the largest remaining part with each entity (Hopcroft and Tarjan)."""
    size = len(core.entities)
    order, parents = csgraph.depth_first_order(core.adjacency, 0)
    found = np.argsort(order)
    earliest = found.copy()
    np.minimum.at(earliest, core.links.ravel(), found[core.links[:, ::-1].ravel()])
    below, parted, largest = np.ones(size), np.zeros(size), np.zeros(size)
    for child in order[:0:-1].tolist():
        parent = parents[child]
        below[parent] += below[child]
        earliest[parent] = min(earliest[parent], earliest[child])
        if earliest[child] >= found[parent]:
            parted[parent] += below[child]
            largest[parent] = max(largest[parent], below[child])
    return size - 1 - np.maximum(largest, size - 1 - parted)
