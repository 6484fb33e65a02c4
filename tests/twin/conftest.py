import networkx
import pytest

from brinkwatch.monitor.graph import Graph, ring_lattice
from brinkwatch.twin.engine.peer_graph import PeerGraph


@pytest.fixture(scope="session")
def ring():
    """The paper's graph."""
    return PeerGraph.of(ring_lattice())


@pytest.fixture(scope="session")
def peer_graph_of():
    """Lay out a networkx graph whose nodes are 0, 1, …, in that order."""

    def lay_out(graph: networkx.Graph):
        names = [f"e{node:03}" for node in range(len(graph))]
        return PeerGraph.of(Graph.from_indices(names, list(graph.edges)))

    return lay_out
