"""Coordinates from live data, against values worked by hand."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from brinkwatch.monitor.baseline import assess_state
from brinkwatch.monitor.errors import InputError
from brinkwatch.monitor.graph import Graph
from brinkwatch.monitor.limits import Limits
from brinkwatch.monitor.settings import Knobs, Model, Partition
from brinkwatch.monitor.state import NetworkState
from brinkwatch.monitor.structure import Analyser
from brinkwatch.monitor.threat.surface import path_robustness, substitutability
from brinkwatch.monitor.updates import (
    AgentReports,
    FunctionPlacement,
    Instance,
    LinkChange,
    Snapshot,
    SurfaceReport,
)

GRAPH = Graph.from_links([("a", "b"), ("b", "c"), ("c", "d")], ["stranded"])


def network(*updates, limits=None):
    state = NetworkState(Model(), limits)
    for update in (Snapshot(GRAPH), *updates):
        state.apply(update)
    return state


def partition(state, name="vnf", structure=None):
    ranked = assess_state(state, Knobs(), structure=structure).partitions
    return next(part for part in ranked if part.name == name)


def placed(function="amf", demand=1, partitions=None, **sites):
    instances = [
        Instance(entity=entity, traits={"site": site} if site else {})
        for entity, site in sites.items()
    ]
    return FunctionPlacement(
        function=function, demand=demand, partitions=partitions, instances=instances
    )


def agents(**reports):
    return AgentReports(agents=[{"entity": name, **fields} for name, fields in reports.items()])


@pytest.mark.parametrize(
    ("sites", "fss"),
    [
        ({}, 0),
        ({"a": "x"}, 0),
        ({"a": "x", "b": "x"}, 0),
        ({"a": "x", "b": "y"}, 0.5),
        ({"a": None, "b": None, "c": None}, 0.75),
        ({"a": "b", "b": None}, 0.5),
        ({"a": "x", "stranded": "y", "unknown": "z"}, 0),
    ],
)
def test_fss_counts_distinct_groups_in_the_largest_component(sites, fss):
    part = partition(network(placed(**sites)))
    assert (part.fss, part.sources["fss"]) == (fss, "derived")


def test_a_group_has_its_best_members_trust_and_a_change_of_trust_shows_at_once():
    state = network(placed(a="x", b="x", c="y", d="z"))
    structure = Analyser(state.model, state.limits).analyse(state.graph)
    assert partition(state, structure=structure).fss == 0.75
    state.apply(agents(a={"trust": 0.2}, b={"trust": 0.6}, c={"trust": 0.9}, d={"trust": 0.1}))
    assert partition(state, structure=structure).fss == pytest.approx(1 - 2 ** -(0.6 + 0.1))


@pytest.mark.parametrize("order", ["abc", "bac", "cab", "cba"])
def test_the_order_of_a_groups_members_does_not_matter(order):
    sites, trust = {"a": "x", "b": "x", "c": "y"}, {"a": 0.6, "b": 0.2, "c": 0.9}
    instances = [Instance(entity=name, traits={"site": sites[name]}) for name in order]
    assert substitutability(instances, "site", trust.get) == pytest.approx(1 - 2**-0.6)


def test_a_partitions_fss_is_weighted_by_demand():
    state = network(placed("amf", 3, a="x", b="y"), placed("smf", 1, a="x"))
    assert partition(state).fss == 3 * 0.5 / 4
    assert partition(state, "pilot").sources["fss"] == "assumed"
    state.apply(placed("smf", 0))
    assert (partition(state).fss, list(state.surface.functions)) == (0.5, ["amf"])


@given(
    st.lists(st.tuples(st.sampled_from("abcde"), st.sampled_from("xyz")), min_size=1),
    st.fixed_dictionaries({name: st.floats(0, 1) for name in "abcde"}),
)
def test_losing_an_instance_never_raises_fss(places, trust):
    instances = [Instance(entity=entity, traits={"site": site}) for entity, site in places]
    before = substitutability(instances, "site", trust.get)
    assert substitutability(instances[1:], "site", trust.get) <= before


@pytest.mark.parametrize(
    ("rates", "dwpr"), [([7], 0), ([1, 1], 0.5), ([3, 1, 0], 0.375), ([1e308] * 4, 0.75)]
)
def test_dwpr_is_one_less_the_sum_of_squared_shares(rates, dwpr):
    assert path_robustness(rates) == pytest.approx(dwpr)


def test_derived_beats_reported_beats_assumed():
    state = network()
    steps = [
        ({"dwpr": 0.2}, 0.2, "reported"),
        ({"mode_rates": {"a": 1, "b": 1}}, 0.5, "derived"),
        ({"dwpr": 0.1}, 0.5, "derived"),
        ({"withdraw": ["mode_rates"]}, 0.1, "reported"),
        ({"withdraw": ["dwpr"]}, 0.85, "assumed"),
    ]
    for fields, value, source in steps:
        state.apply(SurfaceReport(partition="vnf", **fields))
        assert (partition(state).dwpr, partition(state).sources["dwpr"]) == (value, source)


def test_d0_is_the_mean_capped_ratio_of_the_entities_that_report():
    service = {"a": (10, 20), "b": (3, 2), "c": (1, 0), "d": (1e308, 1e-308)}
    reports = {name: {"target": pair[0], "achieved": pair[1]} for name, pair in service.items()}
    state = network(agents(**reports), agents(a={"trust": 0.5}))
    assert partition(state).d0 == (0.5 + 1.5 + 100 + 100) / 4
    state.apply(LinkChange(leave=["d"]))
    state.apply(Snapshot(Graph.from_links([("a", "b")])))
    assert (partition(state).d0, sorted(state.surface.agents)) == (1, ["a", "b"])


@pytest.mark.parametrize(
    ("update", "reason"),
    [
        (placed(partitions=["vnf", "typo"], a="x"), "unknown_partition"),
        (placed("smf", a="x"), "limit"),
        (placed(a="x", b="y", c="z"), "limit"),
        (agents(**{name: {"trust": 0} for name in "abcdef"}), "limit"),
    ],
)
def test_a_refused_update_changes_nothing(update, reason):
    state = network(placed(a="x", b="y"), limits=Limits(functions=1, instances=2, entities=5))
    before = list(state.observations())
    with pytest.raises(InputError) as refusal:
        state.apply(update)
    assert (refusal.value.reason, list(state.observations())) == (reason, before)


def test_a_copy_is_independent_and_a_rebuild_drops_only_partitions_that_are_gone():
    report = SurfaceReport(partition="pilot", fss=0.1)
    state = network(placed(partitions=["vnf", "pilot"], a="x", b="y"), report)
    other = state.copy()
    other.apply(placed(a="x"))
    other.apply(LinkChange(leave=["b"]))
    assert (partition(state).fss, state.graph) == (0.5, GRAPH)
    smaller = Model(partitions={"vnf": Partition()})
    assert partition(NetworkState.rebuilt(state.observations(), smaller, Limits())).fss == 0.5
