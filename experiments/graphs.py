"""Seeded, connected graphs of the paper's size."""

from collections.abc import Callable
from itertools import combinations

import networkx as nx
import numpy as np
from scipy.spatial.distance import pdist

from ..monitor.graph import Graph
from ..twin.engine.peer_graph import PeerGraph

ENTITIES = 60


def _geometric(degree: int, seed: int) -> nx.Graph:
    """Points in a square, with the radio range that gives this mean degree."""
    lengths = pdist(np.random.default_rng(seed).random((ENTITIES, 2)))
    pairs = np.array(list(combinations(range(ENTITIES), 2)))
    return nx.Graph(pairs[np.argsort(lengths)[: ENTITIES * degree // 2]].tolist())


FAMILIES: dict[str, Callable[[int, int], nx.Graph]] = {
    "random regular": lambda degree, seed: nx.random_regular_graph(degree, ENTITIES, seed),
    "small-world": lambda degree, seed: nx.watts_strogatz_graph(ENTITIES, degree, 0.1, seed),
    "scale-free": lambda degree, seed: nx.barabasi_albert_graph(ENTITIES, degree // 2, seed),
    "geometric": _geometric,
}


def random_peer_graph(family: str, degree: int, random: np.random.Generator) -> PeerGraph:
    """Draws until the graph is connected, which takes few tries from degree 6 up."""
    while True:
        drawn = FAMILIES[family](degree, int(random.integers(2**31)))
        if len(drawn) == ENTITIES and nx.is_connected(drawn):
            names = [f"n{index:02}" for index in range(ENTITIES)]
            return PeerGraph.of(Graph.from_indices(names, np.array(drawn.edges)))
