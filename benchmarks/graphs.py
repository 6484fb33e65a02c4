"""Seeded, connected graphs of the families that the benchmarks use."""

import io
import math
import os
from contextlib import redirect_stderr, suppress
from pathlib import Path

import networkx as nx
import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from brinkwatch.cli.options.inputs import load_network
from brinkwatch.config.load import Config
from brinkwatch.monitor.errors import InputError
from brinkwatch.monitor.graph import Graph, ring_lattice
from brinkwatch.monitor.state import NetworkState


def geometric(entities: int, mean_degree: float = 16, seed: int = 0) -> Graph:
    """Random points linked within radio range; a stray links to the nearest of the rest."""
    points = scattered(entities, seed)
    pairs = in_range(points, mean_degree)
    core = named(entities, pairs).largest_component()
    inside, strays = np.flatnonzero(core), np.flatnonzero(~core)
    nearest = inside[KDTree(points[inside]).query(points[strays])[1]]
    return named(entities, np.vstack([pairs, np.column_stack([strays, nearest])]))


def ring(entities: int, mean_degree: int = 16) -> Graph:
    """The paper's ring lattice, at any size."""
    return ring_lattice(entities, mean_degree // 2)


def scale_free(entities: int, mean_degree: int = 8, seed: int = 0) -> Graph:
    """Barabási–Albert preferential attachment."""
    links = nx.barabasi_albert_graph(entities, mean_degree // 2, seed).edges
    return named(entities, np.array(links))


def random_regular(entities: int, degree: int = 8, seed: int = 0) -> Graph:
    return named(entities, np.array(nx.random_regular_graph(degree, entities, seed).edges))


def scattered(entities: int, seed: int) -> NDArray[np.float64]:
    """Points in the unit square."""
    return np.random.default_rng(seed).random((entities, 2))


def in_range(points: NDArray[np.float64], mean_degree: float) -> NDArray[np.intp]:
    """The pairs of points within the range that gives about `mean_degree` neighbours."""
    return KDTree(points).query_pairs(reach_for(len(points), mean_degree), output_type="ndarray")


def reach_for(entities: int, mean_degree: float) -> float:
    return math.sqrt(mean_degree / (math.pi * entities))


def named(entities: int, pairs: NDArray[np.integer]) -> Graph:
    """Ids sort as their numbers do."""
    width = len(str(entities - 1))
    return Graph.from_indices([f"n{i:0{width}}" for i in range(entities)], pairs)


def corpus() -> dict[str, NetworkState]:
    """The real topologies under BRINKWATCH_CORPUS that hold one graph, by their files' stems."""
    folder, networks = os.environ.get("BRINKWATCH_CORPUS"), {}
    for path in sorted(Path(folder, "topologies").iterdir()) if folder else ():
        with suppress(InputError), redirect_stderr(io.StringIO()):
            networks[path.stem] = load_network(Config(), path)
    return networks
