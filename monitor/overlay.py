"""The overlay that the daemon has planned, and the one that the network has acknowledged."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from .graph import EMPTY, Graph, Link, pack, unpack
from .graph.mutable import MutableGraph
from .limits import Limits
from .updates import LinkChange, OverlayChange, OverlayPlan, OverlayRequest

# The size of an overlay is checked when it is designed.
_UNLIMITED = Limits(entities=2**31, links=2**31)


class OverlayState:
    """Commands carry the difference between `planned` and `acknowledged`.

    `to_restate` are the entities that must be told all their peers, because what they run is not
    known. `complete` turns true once the whole first overlay has been acknowledged.
    """

    def __init__(self) -> None:
        self.planned = EMPTY
        self.to_restate: frozenset[str] = frozenset()
        self.complete = False
        self.acknowledged = EMPTY

    def plan(self, plan: OverlayPlan) -> None:
        first = not (self.complete or len(self.planned.links))
        self.planned = _changed(self.planned, (), plan.remove, plan.add)
        if first:
            self.to_restate = frozenset(self.planned.entities)

    def acknowledge(self, change: OverlayChange) -> None:
        self.acknowledged = _changed(self.acknowledged, change.reset, change.remove, change.add)
        self.to_restate = self.to_restate.difference(change.reset).union(change.asked_again)
        self.complete = self.complete or not change.more

    def request(self, request: OverlayRequest, physical: Graph) -> None:
        """Before the first plan there is nothing to tell. Unknown entities are ignored."""
        if self.complete or len(self.planned.links):
            for graph in (physical, self.planned):
                known = (name for name in request.entities if graph.index_of(name) is not None)
                self.to_restate |= set(known if request.entities else graph.entities)

    def observations(self) -> Iterator[OverlayPlan | OverlayChange | OverlayRequest]:
        """What rebuilds this state. An unfinished first overlay starts again."""
        if self.complete:
            yield OverlayChange.model_construct(add=tuple(self.acknowledged.named_links()))
        if len(self.planned.links):
            yield OverlayPlan.model_construct(add=tuple(self.planned.named_links()))
        if self.to_restate:
            yield OverlayRequest(entities=tuple(sorted(self.to_restate)))


def difference(before: Graph, after: Graph) -> tuple[list[Link], list[Link]]:
    """The links to remove from `before`, and those to add, to make it `after`. Both are sorted."""
    if before == after:
        return [], []
    names = tuple(sorted({*before.entities, *after.entities}))
    rank = {name: position for position, name in enumerate(names)}

    def keys(graph: Graph) -> NDArray[np.int64]:
        return pack(np.array([rank[name] for name in graph.entities], np.int64)[graph.links])

    old, new = keys(before), keys(after)
    remove, add = (np.setdiff1d(*pair, assume_unique=True) for pair in ((old, new), (new, old)))
    return Graph(names, unpack(remove)).named_links(), Graph(names, unpack(add)).named_links()


def _changed(
    graph: Graph, reset: Sequence[str], remove: Sequence[Link], add: Sequence[Link]
) -> Graph:
    """The same object if nothing changes. An entity without a link is no part of an overlay."""
    network = MutableGraph(graph)
    network.apply(LinkChange.model_construct(leave=reset, down=remove, up=add), _UNLIMITED)
    changed = network.graph.subgraph(network.graph.degrees > 0)
    return graph if changed == graph else changed
