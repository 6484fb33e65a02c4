"""What holds for a graph whatever the seed."""

import math
from dataclasses import dataclass

import networkx
import numpy as np

from ..monitor.counting import trimmed
from .engine.peer_graph import PeerGraph

# λ2 is solved to this relative accuracy, and a bound must not gain from the error.
_ACCURACY = 1e-6


@dataclass(frozen=True)
class Proofs:
    """A graph is r-robust if, of any two disjoint sets of entities, one has a member with r
    neighbours outside it. `robustness_needed` is the premise of the paper's Theorem 1."""

    trimming_nothing: list[str]
    cut_vertices: list[str]
    robustness_at_least: int
    robustness_at_most: int
    robustness_needed: int


def prove(peer_graph: PeerGraph, beta: float) -> Proofs:
    graph = peer_graph.graph
    cuts = zip(graph.entities, trimmed(beta, graph.degrees).tolist(), strict=True)
    cut_vertices = networkx.articulation_points(networkx.Graph(graph.links.tolist()))
    across = peer_graph.listeners[
        peer_graph.sides[peer_graph.listeners] != peer_graph.sides[peer_graph.speakers]
    ]
    return Proofs(
        trimming_nothing=[name for name, cut in cuts if not cut],
        cut_vertices=[graph.entities[index] for index in sorted(cut_vertices)],
        # The smaller set S has at most half the entities, so at least λ2·|S|/2 links leave it.
        robustness_at_least=max(1, math.ceil(peer_graph.lambda2 / 2 * (1 - _ACCURACY))),
        # Two witnesses: the weakest entity against the rest, and the sides of the Fiedler cut.
        robustness_at_most=int(min(graph.degrees.min(), np.bincount(across).max())),
        robustness_needed=2 * math.ceil(beta * peer_graph.size - 1e-9) + 1,
    )
