"""Whole plans: what they cost, what they claim, and what they never invent."""

import itertools
from dataclasses import replace

import networkx as nx
import pytest

from brinkwatch.monitor.baseline import assess_state
from brinkwatch.monitor.settings import Knobs, Partition
from brinkwatch.monitor.updates import (
    AgentReport,
    AgentReports,
    FunctionPlacement,
    Instance,
    LinkChange,
    SurfaceReport,
)
from brinkwatch.policies.events import PlanWanted
from brinkwatch.policies.levers import clears
from brinkwatch.policies.planning.advice import PlanOptions, advise
from brinkwatch.policies.planning.plans import cheapest_plan
from brinkwatch.policies.planning.propose import propose
from brinkwatch.policies.planning.search import QUICK, Goal
from brinkwatch.policies.planning.settings import PlanSettings


def placed(function, sites, partitions=("vnf",), demand=1):
    instances = [
        Instance(entity=entity, traits={"site": site} if site else {})
        for entity, site in sites.items()
    ]
    return FunctionPlacement(
        function=function, partitions=partitions, demand=demand, instances=instances
    )


AMF = placed("amf", {"n00": "north"})
UPF = placed("upf", {"n01": "north", "n10": "south", "n20": "east"})


def plan_for(before, target=-1, max_cost=1e9, reconnect_to=0, **settings):
    goal = Goal(lambda assessment: assessment.tei <= target, max_cost)
    return cheapest_plan(before, goal, PlanSettings(**settings), reconnect_to, effort=QUICK)


def carried_out(state, plan):
    """As a controller would do it."""
    state = state.copy()
    state.apply(LinkChange(up=plan.add_links))
    for new in plan.add_instances:
        placement = state.surface.functions[new.function]
        instances = (*placement.instances, Instance(entity=new.entity, traits=new.traits))
        state.apply(placement.model_copy(update={"instances": instances}))
    return state


def test_after_and_the_curve_agree_with_a_fresh_assessment(assessed_of):
    before = assessed_of(nx.path_graph(20), placed("amf", {"0": None}), knobs=Knobs(beta=0.12))
    plan = plan_for(before, max_cost=6.5)
    assert plan.add_links and plan.add_instances and plan.retune == Knobs()
    assert plan.cost == len(plan.add_links) + 2 * len(plan.add_instances) + 0.1 <= 6.5
    fresh = assess_state(carried_out(before.state, plan), plan.retune, before.baseline)
    assert plan.after.assessment == fresh
    assert fresh.budget == before.assessment.budget
    assert plan.curve[0][:2] == (0, before.assessment.tei)
    assert plan.curve[-1][:2] == pytest.approx((plan.cost, fresh.tei))


@pytest.mark.parametrize("share", [0.9, 0.6, 0.3, 0.12])
def test_is_as_cheap_as_brute_force(assessed_of, share):
    amf = placed("amf", {"0": None, "1": None}, ("byzantine",))
    before = assessed_of(nx.path_graph(6), amf, placed("smf", {"0": None}, ("pilot", "vnf")))
    candidates = [("0", "5"), ("1", "4"), ("0", "3"), ("2", "5")]
    target, costs = share * before.assessment.tei, []
    for taken in itertools.product((0, 1), repeat=4):
        linked = before.after([LinkChange(up=list(itertools.compress(candidates, taken)))])
        for amfs, smfs in itertools.product(range(3), repeat=2):
            more = [
                placed("amf", dict.fromkeys(map(str, range(2 + amfs))), None),
                placed("smf", dict.fromkeys(map(str, range(1 + smfs))), None),
            ]
            if linked.after(more).assessment.tei <= target:
                costs.append(sum(taken) + 2 * (amfs + smfs))
    plan = plan_for(before, target, candidate_links=candidates)
    assert plan.after.assessment.tei <= target
    assert plan.cost == min(costs)


def test_crosses_a_flat_stair(assessed_of):
    """The budget covers every cap, so the first links gain nothing at all."""
    before = assessed_of(nx.path_graph(40), budget=0.06)
    plan = plan_for(before, 190)
    assert "saturated" in before.assessment.conditions
    assert plan.after.assessment.tei <= 190
    assert plan.curve[1].links > 2


def test_costs_decide_between_links_and_instances(assessed_of):
    before = assessed_of(None, placed("amf", {"n00": None, "n01": None}, ("byzantine",)))
    target = 0.9 * before.assessment.tei
    assert not plan_for(before, target, link_cost=50).add_links
    assert not plan_for(before, target, instance_cost=50).add_instances


def test_an_unreachable_target_gets_the_best_of_a_bounded_size(assessed_of):
    before = assessed_of(nx.path_graph(20))
    plan = plan_for(before, max_changes=4)
    assert len(plan.add_links) == 4
    assert plan.after.assessment.tei < before.assessment.tei


def test_an_instance_takes_the_site_that_its_entity_is_known_to_have(assessed_of):
    plan = plan_for(assessed_of(None, AMF, UPF), candidate_links=[])
    found = {(new.function, new.entity, new.traits["site"]) for new in plan.add_instances}
    assert found == {("amf", "n10", "south"), ("amf", "n20", "east")}


def test_no_instance_goes_to_a_full_distrusted_or_stranded_entity(assessed_of):
    distrust = AgentReports(agents=[AgentReport(entity="n10", trust=0)])
    strand = LinkChange(leave=["n20"], join=["n20"])
    assert plan_for(assessed_of(None, AMF, UPF, strand, distrust), candidate_links=[]).is_empty
    assert plan_for(assessed_of(None, AMF, UPF), candidate_links=[], entity_capacity=1).is_empty


def test_functions_share_an_entity_s_capacity(assessed_of):
    before = assessed_of(None, AMF, placed("smf", {"n01": "north"}))
    traits = {"n30": {"site": "west"}}
    plan = plan_for(before, candidate_links=[], entity_capacity=1, entity_traits=traits)
    assert [(new.entity, new.traits) for new in plan.add_instances] == [("n30", {"site": "west"})]


def test_a_portable_trait_goes_anywhere_but_a_site_does_not(assessed_of):
    instance = Instance(entity="n00", traits={"site": "north", "implementation": "a"})
    amf = FunctionPlacement(function="amf", partitions=("vnf", "byzantine"), instances=[instance])
    plan = plan_for(
        assessed_of(None, amf), candidate_links=[], portable_traits={"implementation": ["a", "b"]}
    )
    assert [(new.entity, new.traits) for new in plan.add_instances] == [
        ("n00", {"implementation": "b", "site": "north"})
    ]


def test_a_function_with_no_instance_left_needs_two(assessed_of):
    before = assessed_of(None, placed("amf", {}))
    plan = plan_for(before, max_cost=4, candidate_links=[])
    assert len({new.entity for new in plan.add_instances}) == 2
    assert plan.after.coordinates()["vnf"].fss.value == 0.5


@pytest.mark.parametrize("hops", [1, 2])
def test_joins_and_strengthens_a_partition_s_own_entities(assessed_of, hops):
    own = ("0", "5", "10", "15")
    partitions = {"core": Partition(entities=own), "rest": Partition(fss=0.9, dwpr=0.9)}
    before = assessed_of(nx.cycle_graph(20), partitions=partitions, budget=0.02, hops=hops)
    plan = plan_for(before, 30)
    assert before.structure.partition_lambda2 == {"core": 0}
    assert plan.after.structure.partition_lambda2["core"] > 0
    assert plan.after.assessment.tei <= 30 < before.assessment.tei


def test_reconnects_through_a_chain_of_short_links(assessed_of):
    graph = nx.disjoint_union_all([nx.path_graph(4), nx.empty_graph(1), nx.path_graph(3)])
    graph.add_node(8)
    positions = {str(node): (10.0 * node + 500 * (node == 8), 0.0) for node in graph}
    plan = plan_for(assessed_of(graph, positions=positions), 1e9, 99, 9, max_distance_metres=10)
    assert plan.add_links == (("3", "4"), ("4", "5"))
    assert plan.after.structure.stranded_entities() == ["8"]


def test_traits_of_an_unknown_entity_are_pointed_out(assessed_of):
    settings = PlanSettings(entity_traits={"0": {"site": "x"}, "rack7": {"site": "y"}})
    notes = advise(assessed_of(nx.complete_graph(3)), PlanOptions(links=1), settings).notes
    assert notes == (
        "No new link is possible within the largest component.",
        "plan.entity_traits names 1 unknown entity, such as rack7.",
    )


def request_after(before, change):
    now = before.after([change])
    return PlanWanted(
        "x", now.state, Knobs(), before.baseline, 0.95 * before.alarm_level, now.split
    )


def test_a_proposal_clears_the_alarm_as_predicted(assessed_of):
    before = assessed_of(None, UPF, placed("amf", {"n00": "north", "n10": "south"}))
    request = replace(request_after(before, AMF), knobs=Knobs(beta=0.2))
    graph, result = request.state.graph, propose(request, PlanSettings())
    fresh = assess_state(
        carried_out(request.state, result.proposal), request.knobs, before.baseline
    )
    assert (result.id, result.proposal.predicted_tei) == ("x", fresh.tei)
    assert result.proposal.reaches_target and clears(fresh, request.target)
    assert request.state.graph is graph and request.state.surface.functions["amf"] == AMF
    assert propose(request, PlanSettings()) == result


def test_a_proposal_heals_a_split_but_leaves_old_strays(assessed_of):
    graph = nx.barbell_graph(6, 0)
    graph.add_node("stray")
    before = assessed_of(graph)
    request = request_after(before, LinkChange(down=[("5", "6")]))
    proposal = propose(request, PlanSettings()).proposal
    fresh = assess_state(carried_out(request.state, proposal), Knobs(), before.baseline)
    assert request.split and proposal.reaches_target and len(proposal.add_links) == 1
    assert (fresh.conditions, fresh.stranded) == ((), 1)


def test_no_proposal_where_nothing_helps(assessed_of):
    request = request_after(
        assessed_of(nx.complete_graph(6)), SurfaceReport(partition="vnf", fss=0)
    )
    assert propose(request, PlanSettings()).proposal is None


def test_no_proposal_for_a_network_that_has_vanished(assessed_of):
    request = request_after(assessed_of(nx.path_graph(3)), LinkChange(leave=["0", "1", "2"]))
    assert propose(request, PlanSettings()).proposal is None
