"""What a changed graph takes over from the one before must be what counting again would give."""

import networkx as nx
import numpy as np

from brinkwatch.monitor.graph import Graph, mutable
from brinkwatch.monitor.limits import Limits
from brinkwatch.monitor.updates import LinkChange


def test_components_and_degrees_survive_splits_and_joins(monkeypatch):
    monkeypatch.setattr(mutable, "_INHERITS_FROM_LINKS", 0)
    theirs = nx.relabel_nodes(nx.random_geometric_graph(400, 0.06, seed=0), "{:03}".format)
    network = mutable.MutableGraph(Graph.from_links(theirs.edges, theirs))
    random, inherited, counts = np.random.default_rng(0), 0, set()
    for _ in range(120):
        down = random.permutation(list(theirs.edges))[:2].tolist()
        up = [random.choice(list(theirs), 2, replace=False).tolist()] * random.integers(2)
        theirs.remove_edges_from(down)
        theirs.add_edges_from(up)
        network.apply(LinkChange(up=up, down=down), Limits())
        graph = network.graph
        inherited += "component_labels" in vars(graph)
        parts = sorted(map(sorted, nx.connected_components(theirs)))
        labels = {entity: number for number, part in enumerate(parts) for entity in part}
        assert graph.component_labels.tolist() == [labels[entity] for entity in graph.entities]
        assert graph.degrees.tolist() == [theirs.degree[entity] for entity in graph.entities]
        counts.add(len(parts))
    assert 20 < inherited < 100 and len(counts) > 5
