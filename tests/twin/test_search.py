"""The threshold, the smallest attack and the proofs, each against exhaustive search."""

import itertools

import networkx
import pytest

from brinkwatch.monitor.settings import Knobs
from brinkwatch.twin import threshold
from brinkwatch.twin.proofs import prove
from brinkwatch.twin.settings import TwinSettings
from brinkwatch.twin.smallest_attack import SmallestAttack, find_smallest_attack, replay
from brinkwatch.twin.threshold import Case, attack_sizes, find_threshold

SETTINGS = TwinSettings()


@pytest.mark.parametrize(
    ("good", "expected"),
    [
        # Of ten fair coins, one or none has p = 0.011, and up to two 0.055.
        ([10, 9, 8, 6, 5, 2, 1, 0], (3, 1, 6, True)),
        ([10, 10, 4, 10, 10, 0], (1, 1, 5, True)),
        ([8, 10, 7], (2, 0, 30, True)),
        ([5, 10, 10], (0, 0, 0, False)),
    ],
)
def test_the_threshold_ends_at_the_first_failure(ring, monkeypatch, good, expected):
    monkeypatch.setattr(threshold, "successes", lambda *_: enumerate(good))
    found = find_threshold(Case(ring, Knobs()), SETTINGS)
    assert (60 * found.value, 60 * found.low, 60 * found.high, found.converges) == expected


def test_sizes_start_at_one_entity_and_end_at_half():
    assert attack_sizes(60) == list(range(31))
    sizes = attack_sizes(100_000)
    assert sizes[:3] == [0, 1, 2] and sizes[-1] == 50_000 and len(sizes) < 60


def test_a_clique_withstands_exactly_as_many_constant_liars_as_it_trims(peer_graph_of):
    clique, knobs = peer_graph_of(networkx.complete_graph(20)), Knobs(beta=0.2, eta=0)
    case = Case(clique, knobs, threshold.Attack("constant"))
    assert find_threshold(case, SETTINGS).value == 4 / 20
    assert len(find_smallest_attack(clique, knobs, ["constant"], SETTINGS).entities) == 5


def test_the_smallest_attack_breaks_its_run_and_needs_every_entity(ring):
    smallest = find_smallest_attack(ring, Knobs(), ["noise"], SETTINGS)
    assert replay(ring, Knobs(), smallest, SETTINGS).succeeded.tolist() == [True, False]
    for fewer in itertools.combinations(smallest.entities, len(smallest.entities) - 1):
        assert replay(
            ring, Knobs(), SmallestAttack("noise", fewer, smallest.seed), SETTINGS
        ).succeeded[1]


def test_a_run_that_fails_unattacked_counts_as_no_attack(peer_graph_of):
    assert (
        find_smallest_attack(peer_graph_of(networkx.path_graph(40)), Knobs(), ["split"], SETTINGS)
        is None
    )


def robustness(graph):
    """By the definition, over every pair of disjoint sets."""
    masks = [sum(1 << other for other in graph[node]) for node in range(len(graph))]
    reach = {
        members: max(
            (mask & ~members).bit_count() for i, mask in enumerate(masks) if members >> i & 1
        )
        for members in range(1, 2 ** len(graph))
    }
    return min(max(reach[a], reach[b]) for a, b in itertools.combinations(reach, 2) if not a & b)


def test_the_proofs_hold_on_every_connected_graph_of_up_to_six_entities(peer_graph_of):
    graphs = [g for g in networkx.graph_atlas_g()[2:209] if networkx.is_connected(g)]
    assert len(graphs) == 142
    dense = (networkx.gnp_random_graph(8, 0.75, seed=seed) for seed in range(12))
    for graph in [*graphs, *dense, networkx.complete_graph(8)]:
        peer_graph = peer_graph_of(graph)
        proofs, names = prove(peer_graph, 0.22), peer_graph.graph.entities
        assert proofs.robustness_at_least <= robustness(graph) <= proofs.robustness_at_most
        rests = {node: graph.subgraph(set(graph) - {node}) for node in sorted(graph)}
        cutting = [names[node] for node, rest in rests.items() if not networkx.is_connected(rest)]
        assert proofs.cut_vertices == cutting
        assert proofs.trimming_nothing == [names[n] for n in sorted(graph) if graph.degree[n] < 4]
    assert proofs.robustness_at_least == 4, "the bound is tight on a clique"
