"""A graph that takes changes one at a time and merges them in bulk."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..limits import Limits
from ..updates import LinkChange
from . import EMPTY, Graph, Link, pack, unpack

_MOST_PENDING = 100_000
# On fewer links, counting again is as quick.
_INHERITS_FROM_LINKS = 25_000


class MutableGraph:
    """Changes cost a few dictionary writes each; `graph` folds them into the arrays."""

    def __init__(self, graph: Graph = EMPTY) -> None:
        self._reset(graph)

    def _reset(self, graph: Graph) -> None:
        self._graph = graph
        self._changes = 0
        # The number of the change that brought a link up (0: it is down) or made an entity leave.
        self._links: dict[Link, int] = {}
        self._left: dict[str, int] = {}
        self._present: dict[str, bool] = {}

    @property
    def graph(self) -> Graph:
        """The graph now. It stays the same object for as long as nothing really changes."""
        if self._links or self._present:
            merged = self._merged()
            self._reset(self._graph if merged == self._graph else merged)
        return self._graph

    def apply(self, change: LinkChange, limits: Limits) -> None:
        """Apply removals, then additions; or raise `InputError` and change nothing."""
        most_entities = len(self._graph.entities) + len(self._present) + len(change.join)
        most_links = len(self._graph.links) + len(self._links) + len(change.up)
        if most_entities + 2 * len(change.up) > limits.entities or most_links > limits.links:
            trial = MutableGraph(self.graph)
            trial._note(change)
            limits.check("entities", len(trial.graph.entities))
            limits.check("links", len(trial.graph.links))
            self._reset(trial.graph)
            return
        self._note(change)
        if len(self._links) + len(self._present) > _MOST_PENDING:
            self._reset(self._merged())

    def _note(self, change: LinkChange) -> None:
        self._changes += 1
        for a, b in change.down:
            self._links[(a, b) if a < b else (b, a)] = 0
        for entity in change.leave:
            self._left[entity] = self._changes
            self._present[entity] = False
        for entity in change.join:
            self._present[entity] = True
        for a, b in change.up:
            self._links[(a, b) if a < b else (b, a)] = self._changes
            self._present[a] = self._present[b] = True

    def _merged(self) -> Graph:
        graph = self._with_pending_entities()
        up, down = [], []
        for link, change in self._links.items():
            survived = change >= max(self._left.get(link[0], 1), self._left.get(link[1], 1))
            (up if survived else down).append(link)
        keys, lost, added = pack(graph.links), _keys_of(graph, down), np.sort(_keys_of(graph, up))
        (gaps, present), (places, known) = _locate(keys, lost), _locate(keys, added)
        lost, added = unpack(lost[present]), unpack(added[~known])
        merged = Graph(graph.entities, _spliced(graph.links, gaps[present], places[~known], added))
        if len(keys) >= _INHERITS_FROM_LINKS:
            _inherit(graph, merged, lost, added)
        return merged

    def _with_pending_entities(self) -> Graph:
        graph = (
            self._graph.subgraph(~self._graph.mask_of(self._left)) if self._left else self._graph
        )
        joined = [
            entity
            for entity, present in self._present.items()
            if present and graph.index_of(entity) is None
        ]
        if not joined:
            return graph
        grown = Graph(tuple(sorted([*graph.entities, *joined])), EMPTY.links)
        rank = np.flatnonzero(~grown.mask_of(joined)).astype(np.int32)
        return Graph(grown.entities, rank[graph.links])


def _spliced(
    links: NDArray[np.int32],
    gaps: NDArray[np.intp],
    places: NDArray[np.intp],
    added: NDArray[np.int32],
) -> NDArray[np.int32]:
    """`links` without the rows at `gaps`, and with `added` before those at `places`."""
    # A row as one number is moved several times sooner.
    rows, new = (
        np.ascontiguousarray(each, np.int32).view(np.int64).ravel() for each in (links, added)
    )
    gaps = np.sort(gaps)
    rows = np.insert(np.delete(rows, gaps), places - np.searchsorted(gaps, places), new)
    return rows.view(np.int32).reshape(-1, 2)


def _inherit(old: Graph, new: Graph, lost: NDArray[np.int32], added: NDArray[np.int32]) -> None:
    """Fill in the cached properties of `new` that follow from those of `old` and the change."""
    known, size = vars(old), len(new.entities)
    if "degrees" in known:
        gains, losses = (np.bincount(links.ravel(), minlength=size) for links in (added, lost))
        vars(new)["degrees"] = old.degrees + gains - losses
    if "component_labels" in known and len(lost) < size // 100:
        first, second = old.component_labels[added].T
        if np.array_equal(first, second) and _have_detours(new, lost):
            vars(new)["component_labels"] = old.component_labels


def _have_detours(graph: Graph, pairs: NDArray[np.int32]) -> bool:
    """Whether the links at the ends of `pairs` are enough to connect each pair."""
    is_end = np.zeros(len(graph.entities), bool)
    is_end[pairs] = True
    touching = is_end.take(graph.links)
    links = graph.links.compress(touching[:, 0] | touching[:, 1], axis=0)
    near, places = np.unique(np.vstack([pairs, links]), return_inverse=True)
    places = places.reshape(-1, 2).astype(np.int32)
    labels = Graph(graph.entities[: len(near)], places[len(pairs) :]).component_labels
    return np.array_equal(*labels[places[: len(pairs)]].T)


def _keys_of(graph: Graph, links: Sequence[Link]) -> NDArray[np.int64]:
    pairs = [(graph.index_of(a), graph.index_of(b)) for a, b in links]
    return pack(np.array([pair for pair in pairs if None not in pair], np.int64).reshape(-1, 2))


def _locate(
    keys: NDArray[np.int64], wanted: NDArray[np.int64]
) -> tuple[NDArray[np.intp], NDArray[np.bool_]]:
    places = np.searchsorted(keys, wanted)
    return places, np.searchsorted(keys, wanted, side="right") > places
