"""Finding a graph's structure in a worker, with as little as possible sent either way.

Ids are slow to pickle and seldom change, and the caller has most of a structure already.
"""

import asyncio
import functools
import pickle
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...monitor.graph import EMPTY, Graph
from ...monitor.limits import Limits
from ...monitor.settings import Model
from ...monitor.structure import Analyser, Structure
from .worker import Worker

_Labels = NDArray[np.int32]
_SENT_IF_KNOWN = ("degrees", "component_labels")


class RemoteAnalyser:
    """`Analyser.analyse`, in `worker`. Each call holds all it needs, so the worker may die."""

    def __init__(self, worker: Worker, model: Model, limits: Limits) -> None:
        self._worker, self._seconds = worker, limits.worker_seconds
        self._rules = pickle.dumps((model, limits))
        self._entities, self._pickled_entities = EMPTY.entities, pickle.dumps(EMPTY.entities)

    async def analyse(self, graph: Graph, peers: Graph | None) -> Structure:
        if graph.entities is not self._entities:
            self._pickled_entities = await asyncio.to_thread(pickle.dumps, graph.entities)
            self._entities = graph.entities
        known = {name: value for name, value in vars(graph).items() if name in _SENT_IF_KNOWN}
        request = self._rules, self._pickled_entities, graph.links, known, peers
        structure, labels = await self._worker.call(_analyse, *request, seconds=self._seconds)
        core = structure.core
        if not core.entities:
            members = structure.members
            core = graph if members.all() else await asyncio.to_thread(graph.subgraph, members)
        # These fill the graphs' cached properties.
        vars(graph)["component_labels"], vars(core)["degrees"] = labels, structure.degrees
        return replace(structure, graph=graph, core=core, peers=peers)


def _analyse(
    rules: bytes,
    entities: bytes,
    links: NDArray[np.int32],
    known: dict[str, Any],
    peers: Graph | None,
) -> tuple[Structure, _Labels]:
    """The structure without the graphs that the caller has or can cut out, and the components."""
    graph = Graph(_unpickled(entities), links)
    vars(graph).update(known)
    structure = _analyser(rules).analyse(graph, peers)
    widened = structure.coordination_links > graph.degrees[structure.members].sum() // 2
    core = structure.core if widened else EMPTY
    return replace(structure, graph=EMPTY, core=core, peers=None), graph.component_labels


_unpickled = functools.lru_cache(maxsize=1)(pickle.loads)


@functools.lru_cache(maxsize=1)
def _analyser(rules: bytes) -> Analyser:
    """Kept between calls, because each solve starts from the last."""
    return Analyser(*pickle.loads(rules))
