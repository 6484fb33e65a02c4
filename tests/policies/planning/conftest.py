import networkx as nx
import pytest

from brinkwatch.monitor.graph import Graph, ring_lattice
from brinkwatch.monitor.settings import Knobs, Model, ModelSettings, default_partitions
from brinkwatch.monitor.state import NetworkState
from brinkwatch.monitor.updates import Snapshot
from brinkwatch.policies.analysis.assessed_network import AssessedNetwork


@pytest.fixture
def assessed_of():
    """A graph (ours or networkx's; the paper's by default), assessed after some observations."""

    def build(graph=None, *observations, partitions=None, positions=None, knobs=None, **model):
        if isinstance(graph, nx.Graph):
            links = [(str(a), str(b)) for a, b in graph.edges]
            graph = Graph.from_links(links, map(str, graph))
        state = NetworkState(Model(ModelSettings(**model), partitions or default_partitions()))
        for observation in (
            Snapshot(graph or ring_lattice(), positions=positions or {}),
            *observations,
        ):
            state.apply(observation)
        return AssessedNetwork.of(state, knobs or Knobs())

    return build
