"""The design of an overlay, with hops from networkx and thresholds from the twin."""

import networkx
import numpy as np
import pytest

from brinkwatch.monitor.graph import Graph, ring_lattice
from brinkwatch.policies.overlay.design import design_overlay
from brinkwatch.twin.attacks import ALL_ATTACKERS, Attack
from brinkwatch.twin.engine.peer_graph import PeerGraph
from brinkwatch.twin.settings import TwinSettings
from brinkwatch.twin.threshold import Case, holds

SHAPES = {
    "path": networkx.path_graph(41),
    "star": networkx.star_graph(60),
    "tree": networkx.balanced_tree(3, 4),
    "pair": networkx.path_graph(2),
    "barely larger than the degree": networkx.cycle_graph(18),
}


def graph_of(drawn):
    return Graph.from_links((str(a), str(b)) for a, b in drawn.edges)


@pytest.mark.parametrize("degree", [3, 16])
@pytest.mark.parametrize("shape", SHAPES)
def test_it_is_connected_within_its_degree_and_as_long_as_it_says(shape, degree):
    drawn = SHAPES[shape]
    overlay = design_overlay(graph_of(drawn), degree)
    peers = networkx.Graph((int(a), int(b)) for a, b in overlay.graph.named_links())
    assert peers.nodes == drawn.nodes and networkx.is_connected(peers)
    most = min(degree, len(drawn) - 1)
    assert overlay.graph.degrees.max() == most <= overlay.graph.degrees.min() + 1
    hops = dict(networkx.all_pairs_shortest_path_length(drawn))
    assert overlay.mean_hops == pytest.approx(np.mean([hops[a][b] for a, b in peers.edges]))
    assert overlay.random_hops == pytest.approx(networkx.average_shortest_path_length(drawn))


def test_a_grid_holds_every_attacker_on_fewer_hops_than_random_pairs():
    grid = networkx.convert_node_labels_to_integers(networkx.grid_2d_graph(6, 15))
    overlay = design_overlay(graph_of(grid))
    assert overlay.mean_hops < 0.85 * overlay.random_hops
    for attacker in ALL_ATTACKERS:
        case = Case(PeerGraph.of(overlay.graph), overlay.knobs, Attack(attacker))
        assert holds(case, 11, TwinSettings(seeds=16))


def test_holding_fewer_liars_costs_less_traffic():
    modest, bold = (design_overlay(ring_lattice(200, 1), hold=hold) for hold in (0.05, 0.5))
    assert modest.mean_hops < bold.mean_hops
    assert 0.05 < modest.predicted_threshold < bold.predicted_threshold


def test_the_seed_settles_it_and_stranded_entities_get_no_peers():
    graph = Graph.from_links([*ring_lattice(30, 1).named_links(), ("x", "y")])
    first, again, other = (design_overlay(graph, 8, seed).graph for seed in (1, 1, 2))
    assert first == again != other and first.entities == ring_lattice(30, 1).entities
