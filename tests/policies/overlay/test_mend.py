import random

import networkx as nx
import pytest

from brinkwatch.monitor.graph import Graph, ring_lattice
from brinkwatch.policies.overlay.design import design_overlay
from brinkwatch.policies.overlay.mend import mend

PHYSICAL = ring_lattice(150, 2)
EVERYONE = PHYSICAL.entities
OVERLAY = design_overlay(PHYSICAL).graph


def links(graph):
    return set(graph.named_links())


def test_a_departure_costs_its_own_links_and_half_as_many_new_ones():
    mended = mend(OVERLAY, PHYSICAL, EVERYONE[1:], 16, seed=0)
    lost = links(OVERLAY) - links(mended)
    assert {link for link in links(OVERLAY) if EVERYONE[0] in link} <= lost
    # Two former peers that are peers already take over the ends of one more link.
    assert len(lost) <= 16 + 2
    assert len(links(mended) - links(OVERLAY)) == len(lost) - 8
    assert set(mended.degrees) == {16}


def test_an_arrival_changes_nobody_elses_number_of_peers():
    before = mend(OVERLAY, PHYSICAL, EVERYONE[1:], 16, seed=0)
    after = mend(before, PHYSICAL, EVERYONE, 16, seed=0)
    assert (len(links(after) - links(before)), len(links(before) - links(after))) == (16, 8)
    assert set(after.degrees) == {16}


@pytest.mark.parametrize("degree", [5, 16])
def test_long_churn_leaves_it_regular_well_mixed_and_shorter_than_random_pairs(degree):
    rng, overlay = random.Random(1), design_overlay(PHYSICAL, degree).graph
    for seed in range(60):
        members = sorted(rng.sample(EVERYONE, 140))
        overlay = mend(overlay, PHYSICAL, members, degree, seed)
        assert overlay.entities == tuple(members)
        assert overlay.degrees.max() == degree
        assert overlay.degrees.sum() >= 140 * degree - 2
    physical, peers = (nx.Graph(graph.named_links()) for graph in (PHYSICAL, overlay))
    random_regular = nx.laplacian_spectrum(nx.random_regular_graph(degree, 140, seed=1))[1]
    assert nx.laplacian_spectrum(peers)[1] > 0.6 * random_regular
    hops = dict(nx.all_pairs_shortest_path_length(physical))
    mean = sum(hops[a][b] for a, b in peers.edges) / peers.number_of_edges()
    assert mean < 0.9 * nx.average_shortest_path_length(physical)


def test_two_halves_that_ran_apart_are_mixed_again():
    halves = [
        design_overlay(ring_lattice(150, 2).subgraph(PHYSICAL.mask_of(part))).graph
        for part in (EVERYONE[:80], EVERYONE[80:])
    ]
    apart = Graph.from_links([link for half in halves for link in half.named_links()])
    mended = mend(apart, PHYSICAL, EVERYONE, 16, seed=0)
    assert nx.edge_connectivity(nx.Graph(mended.named_links())) == 16
