"""A coordination graph, laid out for running the defence."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ...monitor.graph import Graph
from ...monitor.graph.routes import relays_of
from ...monitor.spectral import FiedlerSolver, settled_vector


@dataclass(frozen=True, eq=False)
class PeerGraph:
    """Each link is two arcs, sorted by listener: entity k hears `offsets[k]:offsets[k + 1]`.

    `relays` has a row for each link, true at the entities that forward its messages.
    """

    graph: Graph
    lambda2: float
    fiedler: NDArray[np.float64]
    relays: sparse.csr_array | None = None

    @classmethod
    def of(cls, graph: Graph) -> "PeerGraph":
        """`graph` is connected and has a link, as `coordination_graph` gives it."""
        fiedler = FiedlerSolver().solve(graph)
        return cls(graph, fiedler.value, settled_vector(graph, fiedler))

    def routed_over(self, physical: Graph) -> "PeerGraph":
        """With its `relays`. `physical` has the same entities, and the links that carry traffic."""
        return replace(self, relays=relays_of(self.graph, physical))

    def __reduce__(self) -> tuple[type["PeerGraph"], tuple[object, ...]]:
        return PeerGraph, (self.graph, self.lambda2, self.fiedler, self.relays)

    @property
    def size(self) -> int:
        return len(self.graph.entities)

    def count_of(self, fraction: float) -> int:
        """The whole number of entities nearest to `fraction` of them."""
        return round(fraction * self.size)

    @cached_property
    def offsets(self) -> NDArray[np.intp]:
        return self.graph.adjacency.indptr.astype(np.intp)

    @cached_property
    def speakers(self) -> NDArray[np.intp]:
        return self.graph.adjacency.indices.astype(np.intp)

    @cached_property
    def listeners(self) -> NDArray[np.intp]:
        return np.repeat(np.arange(self.size), self.graph.degrees)

    @cached_property
    def link_of_arc(self) -> NDArray[np.intp]:
        """The row of `graph.links` that each arc belongs to."""
        low, high = np.sort([self.speakers, self.listeners], axis=0)
        return np.unique(low * self.size + high, return_inverse=True)[1]

    @cached_property
    def sides(self) -> NDArray[np.float32]:
        """+1 or −1: each entity's side of the Fiedler cut."""
        return np.where(self.fiedler > 0, 1, -1).astype(np.float32)
