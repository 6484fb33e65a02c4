"""The model's figures, against the paper's table, closed forms and its own invariants."""

import json
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from brinkwatch.monitor.baseline import Baseline, assess_state, most_to_blame
from brinkwatch.monitor.graph import Graph, ring_lattice
from brinkwatch.monitor.graph.fingerprint import Fingerprint
from brinkwatch.monitor.settings import LARGEST, SMALLEST, Knobs, Model, ModelSettings, Partition
from brinkwatch.monitor.state import NetworkState
from brinkwatch.monitor.threat.breakdown import micro_factor
from brinkwatch.monitor.updates import LinkChange, Snapshot, SurfaceReport

RING = ring_lattice()


def assessed(graph=RING, *updates, partitions=None, knobs=None, baseline=None, **settings):
    model = Model(ModelSettings(**settings), *([partitions] if partitions else []))
    state = NetworkState(model)
    for update in (Snapshot(graph), *updates):
        state.apply(update)
    return assess_state(state, knobs or Knobs(), baseline)


def test_the_papers_operating_point():
    now = assessed(budget=0.5)
    assert now.lambda2 == pytest.approx(
        sum(2 - 2 * math.cos(2 * math.pi * k / 60) for k in range(1, 9))
    )
    table = {"byzantine": 0.131, "pilot": 0.146, "vnf": 0.138, "jamming": 0.175}
    assert {part.name: round(part.f_max, 3) for part in now.partitions} == table | {
        "eavesdropping": 0.201
    }
    assert [part.name for part in now.partitions] == [*table, "eavesdropping"]
    assert (round(now.tei, 2), round(now.total_cap, 2)) == (155.05, 0.85)


def test_each_figure_of_a_partition_follows_the_equations():
    partition = Partition(fss=0.4, dwpr=0.3, salience=2, efficiency=1.1, d0=1.5)
    now = assessed(partitions={"only": partition}, budget=0.05)
    (part,) = now.partitions
    f_max = 0.1817 * now.lambda2 / (1 + 0.3 * now.lambda2) / (1 + 1.8 * 0.6)
    u = 0.6 * (1 - math.exp(-1.1 * 0.05)) / f_max
    assert part.f_max == pytest.approx(f_max)
    assert part.cap == now.min_cap == pytest.approx(-math.log(1 - 0.95 * f_max / 0.6) / 1.1)
    assert (part.margin, part.d_rob) == pytest.approx((1 - u, 1.5 / (1 - u)))
    assert part.score == pytest.approx(1.5 * u / (1 - u) / (0.12 + 0.001))
    assert (now.tei, now.tei_ceiling) == pytest.approx((2 * part.score, 2 * 1.5 * 19 / 0.121))


def test_the_micro_factor_peaks_at_the_best_knobs_and_promises_81_percent_at_the_cliff():
    def share(beta, eta):
        return micro_factor(Knobs(beta=beta, eta=eta), ModelSettings()) / 0.1817

    assert share(0.22, 0.3) == pytest.approx(1)
    assert max(share(0.21, 0.3), share(0.23, 0.3), share(0.22, 0.29), share(0.22, 0.31)) < 1
    assert share(0, 0.3) == share(0.5, 0.3) == share(0.22, 0) == share(0.22, 1) == 0
    assert round(share(0.30, 0.3), 2) == 0.81


def test_the_index_is_a_staircase_but_the_cheapest_breakdown_moves():
    low, high = (assessed(knobs=Knobs(beta=beta), budget=0.5) for beta in (0.03, 0.04))
    assert low.tei == high.tei == high.tei_ceiling
    assert high.min_cap > low.min_cap


def test_only_the_largest_component_counts():
    triangle = [("a", "b"), ("b", "c"), ("a", "c")]
    now = assessed(Graph.from_links([*triangle, ("1", "2"), ("2", "3")], ["alone"]))
    assert (now.entities, now.components, now.largest_component, now.stranded) == (7, 3, 3, 4)
    assert (now.lambda2, now.trimming_nothing) == (pytest.approx(3), 3)


def test_hops_widen_the_coordination_graph():
    now = assessed(ring_lattice(60, 2), hops=4)
    assert (now.links, now.coordination_links) == (120, 480)
    assert now.lambda2 == pytest.approx(2.1508213999)


def test_a_partition_that_lists_entities_has_the_lambda2_of_their_subgraph():
    partitions = {
        "clique": Partition(entities=("n00", "n01", "n02", "n03", "absent")),
        "apart": Partition(entities=("n00", "n30")),
    }
    parts = {part.name: part for part in assessed(partitions=partitions).partitions}
    assert parts["clique"].lambda2 == pytest.approx(4)
    assert (parts["apart"].lambda2, parts["apart"].f_max) == (0, 0)


@pytest.mark.parametrize(("lost", "split"), [(6, False), (7, True)])
def test_a_network_is_split_once_it_loses_more_than_a_tenth(lost, split):
    baseline = Baseline.of(assessed(), Model())
    cut = [link for link in RING.named_links() if min(link) < f"n{lost:02}"]
    now = assessed(RING, LinkChange(down=cut), baseline=baseline)
    assert ("split" in now.conditions, now.f_max == 0) == (split, split)
    assert now.budget == baseline.budget
    assert not split or now.tei == now.tei_ceiling


def test_blame_falls_on_the_partition_that_weakened_not_the_one_that_scores_most():
    baseline = Baseline.of(assessed(), Model())
    now = assessed(RING, SurfaceReport(partition="vnf", fss=0.45), baseline=baseline)
    assert (now.partitions[0].name, most_to_blame(now, baseline).name) == ("byzantine", "vnf")
    thinner = assessed(ring_lattice(60, 6), baseline=baseline)
    assert most_to_blame(thinner, baseline).name == "byzantine"


def test_a_fingerprint_survives_small_changes_only():
    links = RING.named_links()
    original = Fingerprint.of(RING, 2.0)
    assert original.resembles(Fingerprint.of(Graph.from_links(links[10:]), 1.9))
    assert not original.resembles(Fingerprint.of(Graph.from_links(links[120:]), 2.0))
    assert not original.resembles(Fingerprint.of(RING, 1.0))


def between(low, high):
    return st.sampled_from([low, high]) | st.floats(low, high)


names = st.integers(0, 9).map(str)
graphs = st.builds(Graph.from_links, st.lists(st.tuples(names, names), max_size=25), st.sets(names))


@given(graphs, st.permutations([str(name) for name in range(10)]))
def test_relabelling_entities_changes_nothing(graph, labels):
    # Components that tie on entities and links are told apart by their ids, by definition.
    graph = graph.subgraph(graph.largest_component())
    renamed = Graph.from_indices([labels[int(name)] for name in graph.entities], graph.links)
    ours, theirs = assessed(graph, budget=0.1), assessed(renamed, budget=0.1)
    assert (ours.lambda2, ours.tei) == pytest.approx((theirs.lambda2, theirs.tei))
    assert ours.trimming_nothing == theirs.trimming_nothing


partitions = st.builds(
    Partition,
    fss=between(0.0, 1.0),
    dwpr=between(0.0, 1.0),
    salience=between(0.0, LARGEST),
    efficiency=between(SMALLEST, LARGEST),
    d0=between(5e-324, LARGEST),
)
constants = st.fixed_dictionaries(
    {
        "budget": st.just("auto") | between(0.0, LARGEST),
        "solver": st.sampled_from(["exact", "priority-fill"]),
        "kappa_star": between(5e-324, LARGEST),
        "beta_star": between(SMALLEST, 0.4999999),
        "eta_star": between(SMALLEST, 0.9999999),
        "c2": between(0.0, LARGEST),
        "c3": between(0.0, LARGEST),
        "f_inf": between(0.5000001, 1.0),
        "barrier": between(SMALLEST, 0.9999999),
        "guard": between(SMALLEST, 1.0),
    }
)
knobs = st.builds(Knobs, beta=between(0.0, 0.5), eta=between(0.0, 1.0))


@given(graphs, st.dictionaries(names, partitions, min_size=1, max_size=4), knobs, constants)
def test_no_input_gives_nan_or_infinity(graph, partitions, knobs, constants):
    now = assessed(graph, partitions=partitions, knobs=knobs, **constants)
    json.dumps(now.as_json(), allow_nan=False)
    json.dumps(Baseline.of(now, Model()).model_dump(), allow_nan=False)
    assert 0 <= now.tei <= now.tei_upper_bound
    assert now.tei <= now.tei_ceiling
