"""The weakest cut, the exchange rate, critical entities and noise."""

import math
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.stats import norm

from brinkwatch.monitor.cut import Cut, weakest_cut
from brinkwatch.monitor.settings import Knobs, Partition
from brinkwatch.monitor.threat.breakdown import breakdown_threshold
from brinkwatch.monitor.threat.exchange import exchange_rate
from brinkwatch.monitor.updates import FunctionPlacement, Instance
from brinkwatch.policies.analysis.critical import critical_entities
from brinkwatch.policies.analysis.rank_stability import rank_stability


@pytest.mark.parametrize("hops", [1, 2, 3])
def test_the_cut_is_the_real_bridge(assessed_of, hops):
    graph = nx.disjoint_union(nx.complete_graph(4), nx.complete_graph(6))
    graph.add_edges_from([(3, 4), ("x", "y")])
    cut = weakest_cut(assessed_of(graph, hops=hops).structure)
    assert cut == Cut([("3", "4")], ["0", "1", "2", "3"])


def test_the_cut_of_a_ring_is_the_same_whichever_eigenvector_the_solver_gave(assessed_of):
    structure = assessed_of(nx.cycle_graph(12)).structure
    angles = np.array([int(name) for name in structure.graph.entities]) * math.tau / 12
    turned = (
        replace(structure.fiedler, vector=np.cos(angles + turn) / 6**0.5) for turn in range(6)
    )
    first, *others = (weakest_cut(replace(structure, fiedler=fiedler)) for fiedler in turned)
    assert (len(first.links), len(first.side)) == (2, 6)
    assert others == [first] * 5


@pytest.mark.parametrize("seed", range(5))
def test_the_cut_is_the_boundary_of_its_side_within_cheeger_s_bound(assessed_of, seed):
    graph = nx.relabel_nodes(nx.connected_watts_strogatz_graph(40, 4, 0.1, seed=seed), str)
    cut = weakest_cut(assessed_of(graph).structure)
    assert set(map(frozenset, cut.links)) == set(map(frozenset, nx.edge_boundary(graph, cut.side)))
    assert len(cut.side) <= 20
    most = max(degree for _, degree in graph.degree)
    assert len(cut.links) / len(cut.side) <= math.sqrt(2 * most * nx.laplacian_spectrum(graph)[1])


@pytest.mark.parametrize("size", [0, 1, 3])
def test_no_link_no_cut_and_no_exchange(assessed_of, size):
    assessed = assessed_of(nx.empty_graph(size))
    assert weakest_cut(assessed.structure) == Cut([], [])
    assert exchange_rate(assessed.assessment, assessed.state.model.settings) is None


def rate_and_difference(assessed):
    """The λ2 that holds f_max as FSS moves, by root finding and a central difference."""
    settings, part = assessed.state.model.settings, assessed.assessment.partitions[0]

    def holding(fss):
        def excess(value):
            return breakdown_threshold(value, fss, assessed.knobs, settings) - part.f_max

        return brentq(excess, 0, 100, xtol=1e-15)

    difference = (holding(part.fss - 1e-5) - holding(part.fss + 1e-5)) / 2e-5
    return exchange_rate(assessed.assessment, settings), difference


def test_the_saturating_form_holds_at_the_best_knobs(assessed_of):
    rate, difference = rate_and_difference(assessed_of())
    assert (rate.actual, rate.saturating) == pytest.approx((difference, difference))
    assert rate.linear < 0.4 * difference


def test_the_saturating_form_falls_short_at_other_knobs(assessed_of):
    rate, difference = rate_and_difference(assessed_of(knobs=Knobs(beta=0.1, eta=0.15)))
    assert rate.actual == pytest.approx(difference)
    assert rate.saturating < 0.6 * difference


def test_the_linear_form_holds_at_low_connectivity(assessed_of):
    rate, difference = rate_and_difference(assessed_of(nx.path_graph(100)))
    assert rate.linear == pytest.approx(difference, rel=1e-3)


def test_critical_entities_are_assessed_as_a_network_without_them_would_be(assessed_of):
    graph = nx.wheel_graph(12)
    assessed = assessed_of(graph)
    critical = critical_entities(assessed, 3)
    assert (critical.tried, len(critical.losses), critical.losses[0].entity) == (12, 3, "0")
    assert critical.losses[0].lambda2 == pytest.approx(2 - 2 * math.cos(2 * math.pi / 11))
    for loss in critical.losses:
        rest = graph.subgraph(set(graph) - {int(loss.entity)})
        assert loss.tei == pytest.approx(
            assessed_of(rest, budget=assessed.baseline.budget).assessment.tei
        )


def test_screening_finds_the_host_and_the_entity_that_splits(assessed_of):
    graph = nx.disjoint_union(nx.circulant_graph(60, [1, 2]), nx.star_graph(11))
    graph.add_edges_from([(60, 0), (60, 30)])
    amf = FunctionPlacement(
        function="amf", instances=[Instance(entity="17"), Instance(entity="44")]
    )
    assessed = assessed_of(graph, amf)
    screened = critical_entities(assessed, 3, work=0)
    assert screened.tried == 20
    assert screened.losses == critical_entities(assessed, 3).losses
    assert {loss.entity for loss in screened.losses} == {"17", "44", "60"}


def test_no_noise_no_doubt(assessed_of):
    assessed = assessed_of()
    stability = rank_stability(assessed, 0)
    assert stability.same_ranking == stability.partitions[0].first == 1
    assert stability.tei_p05 == stability.tei_p95 == assessed.assessment.tei


def test_noise_swaps_two_partitions_as_often_as_the_normal_law_says(assessed_of):
    """At the ceiling a score goes as d0/(FSS·DWPR), so six noises of 2% act on a gap of 5%."""
    partitions = {"a": Partition(d0=1.05), "b": Partition()}
    stability = rank_stability(assessed_of(partitions=partitions, budget=9), 0.02)
    expected = norm.cdf(math.log(1.05) / (0.02 * math.sqrt(6)))
    assert stability.partitions[0].first == pytest.approx(expected, abs=0.025)
