"""Coordination graphs of many shapes and sizes, to test a prediction of the threshold on."""

import math
from collections.abc import Callable, Iterator

import networkx as nx
import numpy as np

from ..monitor.graph import Graph
from ..monitor.limits import Limits
from ..policies.overlay.design import design_overlay

_DEGREES = (8, 12, 16, 20, 24)
# The mean degrees that the k-hop graphs of a network first reach.
_WIDTHS = (10, 20, 35)


def _communities(size: int, degree: int, seed: int) -> nx.Graph:
    random = np.random.default_rng(seed)
    groups, mixing = int(random.integers(2, 5)), random.uniform(0.05, 0.4)
    members = size // groups
    inside, across = degree * (1 - mixing) / members, degree * mixing / (size - members)
    return nx.planted_partition_graph(groups, members, min(1, inside), across, seed)


def _radio(size: int, degree: float, seed: int) -> nx.Graph:
    return nx.random_geometric_graph(size, math.sqrt(1.5 * degree / (math.pi * size)), seed=seed)


def _overlay_on_radio(size: int, degree: int, seed: int) -> nx.Graph:
    overlay = design_overlay(_graph_of(_radio(size, 6, seed)), degree, seed)
    return nx.Graph(overlay.graph.links.tolist())


_FAMILIES: dict[str, Callable[[int, int, int], nx.Graph]] = {
    "random regular": lambda size, degree, seed: nx.random_regular_graph(degree, size, seed),
    "Erdős–Rényi": lambda size, degree, seed: nx.gnm_random_graph(size, size * degree // 2, seed),
    "small-world": lambda size, degree, seed: nx.watts_strogatz_graph(size, degree, 0.2, seed),
    "ring with shortcuts": lambda size, degree, seed: nx.newman_watts_strogatz_graph(
        size, degree, 0.05, seed
    ),
    "scale-free": lambda size, degree, seed: nx.barabasi_albert_graph(size, degree // 2, seed),
    "clustered scale-free": lambda size, degree, seed: nx.powerlaw_cluster_graph(
        size, degree // 2, 0.6, seed
    ),
    "communities": _communities,
    "geometric": _radio,
    "two hops on a sparse graph": lambda size, degree, seed: nx.power(
        nx.connected_watts_strogatz_graph(size, 4, degree / 50, seed=seed), 2
    ),
    "overlay on a radio network": _overlay_on_radio,
}


def random_graphs(
    each: int, largest: int, random: np.random.Generator
) -> Iterator[tuple[str, Graph]]:
    """`each` graphs of every family, of 30 to `largest` entities, with the family's name."""
    for family, draw in _FAMILIES.items():
        for _ in range(each):
            size = round(np.exp(random.uniform(np.log(min(30, largest)), np.log(largest))))
            degree = int(random.choice([degree for degree in _DEGREES if degree < 0.7 * size]))
            yield family, _graph_of(draw(size, degree, int(random.integers(2**31))))


def from_network(
    name: str, network: Graph, random: np.random.Generator
) -> Iterator[tuple[str, Graph]]:
    """Up to three k-hop graphs and three overlays of the network's largest component."""
    core = network.subgraph(network.largest_component())
    hops, widened = 1, core
    for width in _WIDTHS:
        if widened.degrees.mean() < width < len(core.entities) - 1:
            while widened.degrees.mean() < width:
                hops += 1
                widened = core.within_hops(hops, Limits())
            yield f"{name} at {hops} hops", widened
    for degree in _DEGREES[::2]:
        overlay = design_overlay(core, degree, int(random.integers(2**31)))
        yield f"{name} with {degree} peers", overlay.graph


def _graph_of(drawn: nx.Graph) -> Graph:
    graph = Graph.from_links((f"n{a:03}", f"n{b:03}") for a, b in drawn.edges)
    return graph.subgraph(graph.largest_component())
