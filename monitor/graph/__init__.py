"""An immutable simple graph in a canonical form."""

from bisect import bisect_left
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ..errors import InputError
from ..limits import Limits

Link = tuple[str, str]
Positions = dict[str, tuple[float, float]]
"""Where entities stand, in metres on a plane."""

_BLOCK_ENTRIES = 4_000_000


@dataclass(frozen=True, eq=False)
class Graph:
    """Sorted entity ids, and links as sorted rows `(i, j)` of their indices with `i < j`.

    The form is canonical, so no result depends on the order in which input arrived.
    """

    entities: tuple[str, ...]
    links: NDArray[np.int32]

    @classmethod
    def from_links(cls, links: Iterable[Sequence[str]], entities: Iterable[str] = ()) -> "Graph":
        """Merge parallel and reversed links, drop self-loops, and add unknown ends."""
        ends = [end for link in links for end in link]
        names = tuple(sorted({*entities, *ends}))
        index = {name: position for position, name in enumerate(names)}
        pairs = np.fromiter(map(index.__getitem__, ends), np.int32, len(ends))
        return cls(names, _canonical(pairs.reshape(-1, 2)))

    @classmethod
    def from_indices(cls, entities: Sequence[str], pairs: NDArray[np.integer]) -> "Graph":
        """Like `from_links`, for pairs of positions in `entities` (distinct, in any order)."""
        order = sorted(range(len(entities)), key=entities.__getitem__)
        rank = np.empty(len(entities), np.int32)
        rank[order] = np.arange(len(entities))
        links = _canonical(rank[np.asarray(pairs, np.intp).reshape(-1, 2)])
        return cls(tuple(entities[position] for position in order), links)

    def __eq__(self, other: object) -> bool:
        return self is other or (
            isinstance(other, Graph)
            and np.array_equal(self.links, other.links)
            and self.entities == other.entities
        )

    def __reduce__(self) -> tuple[type["Graph"], tuple[tuple[str, ...], NDArray[np.int32]]]:
        # Cached matrices are cheaper to rebuild than to send to a worker.
        return Graph, (self.entities, self.links)

    def index_of(self, entity: str) -> int | None:
        position = bisect_left(self.entities, entity)
        found = position < len(self.entities) and self.entities[position] == entity
        return position if found else None

    def mask_of(self, entities: Iterable[str]) -> NDArray[np.bool_]:
        """True at each of `entities` that the graph has."""
        mask = np.zeros(len(self.entities), bool)
        mask[[index for index in map(self.index_of, entities) if index is not None]] = True
        return mask

    def named_links(self) -> list[Link]:
        names = self.entities
        return [(names[i], names[j]) for i, j in self.links.tolist()]

    @cached_property
    def degrees(self) -> NDArray[np.intp]:
        return np.bincount(self.links.ravel(), minlength=len(self.entities))

    @cached_property
    def adjacency(self) -> sparse.csr_array:
        """The symmetric 0/1 matrix, with sorted indices."""
        size = len(self.entities)
        low, high = self.links.T
        rows, columns = np.concatenate([high, low]), np.concatenate([low, high])
        return sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape=(size, size))

    @cached_property
    def laplacian(self) -> sparse.csr_array:
        """Degrees on the diagonal and −1 at each link, with sorted indices."""
        size = len(self.entities)
        low, high = self.links.T
        own = np.arange(size, dtype=np.int32)
        rows, columns = np.concatenate([high, own, low]), np.concatenate([low, own, high])
        values = np.full(len(rows), -1.0)
        values[len(low) : len(low) + size] = self.degrees
        return sparse.csr_array((values, (rows, columns)), shape=(size, size))

    @cached_property
    def component_labels(self) -> NDArray[np.int32]:
        """Each entity's component, numbered from 0 in the order of their smallest ids."""
        # Straight from the links: building a matrix for SciPy would cost more than all of this.
        leaders = np.arange(len(self.entities))
        low, high = self.links.T.astype(np.intp, order="C")
        while len(low):
            # Each group follows the smallest one beside it, which halves them every two rounds.
            np.minimum.at(leaders, high, low)
            while ((further := leaders[leaders]) != leaders).any():
                leaders = further
            if not leaders.any():
                break
            low, high = leaders[low], leaders[high]
            (apart,) = (low != high).nonzero()
            low, high = low[apart], high[apart]
            low, high = np.minimum(low, high), np.maximum(low, high)
        return (leaders == np.arange(len(leaders))).cumsum(dtype=np.int32)[leaders] - 1

    def largest_component(self) -> NDArray[np.bool_]:
        """A mask of the component with most entities; ties: most links, then smallest id."""
        labels = self.component_labels
        if not labels.any():
            return np.ones(len(labels), bool)
        sizes = np.bincount(labels)
        links = np.bincount(labels, self.degrees)
        return labels == np.argmax(np.where(sizes == sizes.max(), links, -1))

    def subgraph(self, members: NDArray[np.bool_]) -> "Graph":
        if members.all():
            return self
        rank = np.cumsum(members, dtype=np.int32) - 1
        rank[~members] = -1
        links = rank.take(self.links)
        kept = links.compress((links[:, 0] | links[:, 1]) >= 0, axis=0)
        return Graph(tuple(compress(self.entities, members.tolist())), kept)

    def within_hops(self, hops: int, limits: Limits) -> "Graph":
        """The graph that links entities at most `hops` apart."""
        if hops == 1 or not len(self.links):
            return self
        size = len(self.entities)
        step = sparse.csr_array(self.adjacency + sparse.eye_array(size), dtype=bool)
        reach = step
        for _ in range(hops - 1):
            # Block by block, so that a refusal comes before the memory is spent.
            most = np.minimum(reach @ (self.degrees + 1), size)
            starts = np.flatnonzero(np.diff(np.cumsum(most) // _BLOCK_ENTRIES, prepend=-1))
            blocks, found = [], 0
            for start, stop in zip(starts, [*starts[1:], size], strict=True):
                blocks.append(reach[start:stop] @ step)
                found += blocks[-1].nnz - (stop - start)
                if found // 2 > limits.links:
                    raise InputError(
                        f"with {hops} hops (--hops, model.hops) the coordination graph has more "
                        f"than limits.links = {limits.links:,} links; use fewer hops",
                        "limit",
                    )
            before, reach = reach.nnz, sparse.csr_array(sparse.vstack(blocks))
            if reach.nnz == before:
                break
        pairs = np.column_stack(sparse.triu(reach, k=1).nonzero())
        return Graph(self.entities, _canonical(pairs))


def pack(pairs: NDArray[np.integer]) -> NDArray[np.int64]:
    """One sortable number for each undirected pair, self-loops left out."""
    low, high = pairs.T.astype(np.int64, order="C")
    if not (low < high).all():
        apart = low != high
        low, high = np.minimum(low, high)[apart], np.maximum(low, high)[apart]
    low <<= 32
    low |= high
    return low


def unpack(keys: NDArray[np.int64]) -> NDArray[np.int32]:
    pairs = np.empty((len(keys), 2), np.int32)
    # Narrowing to 32 bits keeps the lower half.
    pairs[:, 0], pairs[:, 1] = keys >> 32, keys
    return pairs


def _canonical(pairs: NDArray[np.integer]) -> NDArray[np.int32]:
    # np.unique hashes before it sorts, which takes over ten times as long.
    keys = np.sort(pack(pairs))
    return unpack(keys[np.diff(keys, prepend=-1) > 0])


def ring_lattice(entities: int = 60, reach: int = 8) -> Graph:
    """A ring with `reach` neighbours a side; by default the paper's graph."""
    pairs = [(i, (i + step) % entities) for i in range(entities) for step in range(1, reach + 1)]
    width = len(str(entities - 1))
    return Graph.from_indices([f"n{i:0{width}}" for i in range(entities)], np.array(pairs))


EMPTY = Graph.from_links(())
