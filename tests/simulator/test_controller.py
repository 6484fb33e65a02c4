import math

import pytest

from brinkwatch.monitor.graph import Graph
from brinkwatch.monitor.inventory import Inventory
from brinkwatch.monitor.settings import Knobs
from brinkwatch.monitor.updates import (
    Acknowledgement,
    FunctionPlacement,
    KnobReport,
    LinkChange,
    Proposal,
)
from brinkwatch.policies.events import Reconfigure, Resync, Retune
from brinkwatch.policies.watcher import Rules, Watcher
from brinkwatch.simulator.catalogue import load_scenario, vary
from brinkwatch.simulator.controller import Controller
from brinkwatch.simulator.drift import Scene
from brinkwatch.simulator.scenario import ControllerTable
from brinkwatch.simulator.world import scenario_drift

RETUNE = Retune(id="r", ts=0, beta=0.2, eta=0.25)


def controller(**settings):
    return Controller(ControllerTable(**settings), Knobs())


def reconfigure(**plan):
    lever = {"lever": "lambda2", "current": 1, "target": 2, "alternatives": ()}
    outcome = {"predicted_tei": 1, "reaches_target": True}
    why = {"reason": "levers_spent", "summary": "", "tei": 2, "target_tei": 1}
    proposal = Proposal(cost=1, **outcome, **plan) if plan else None
    return Reconfigure(id="p", ts=0, **lever, **outcome, **why, plan=proposal)


def told(updates, watcher=None):
    watcher = watcher or Watcher(Rules(), 0)
    assert {watcher.apply(update, 0) for update in updates} == {"applied"}
    return watcher


def moving_scenes():
    scenario = vary(load_scenario("mobility"), duration_seconds=80, network={"entities": 30})
    return list(scenario_drift(scenario, Rules()).scenes())


def test_changes_add_up_to_each_scene_and_to_the_answer_to_resync():
    network, watcher = controller(beta=0.1), Watcher(Rules(), 0)
    for seq, scene in enumerate(moving_scenes(), 1):
        updates = network.observe(scene)
        assert updates[-1].seq == seq
        told(updates, watcher)
        assert watcher.state.graph == scene.graph
        assert tuple(watcher.state.surface.functions.values()) == scene.functions
    fresh = told(network.receive(Resync(id="s", ts=0), 0))
    assert fresh.step(0)[0].lambda2 == watcher.step(0)[0].lambda2
    assert fresh.state.surface.reports == watcher.state.surface.reports
    assert fresh.state.surface.agents == watcher.state.surface.agents
    assert fresh.knobs == Knobs(beta=0.1)


def test_a_quiet_step_is_a_heartbeat():
    network, graph = controller(), Graph.from_links(["ab"])
    network.observe(Scene(0, graph))
    assert network.observe(Scene(1, graph)) == [LinkChange(seq=2)]


def test_a_retune_takes_effect_after_its_delay_and_only_once():
    network, accepted = controller(retune_delay_seconds=2), Acknowledgement(id="r", accepted=True)
    assert network.receive(RETUNE, 0) == network.receive(RETUNE, 1) == network.act(1.9) == []
    assert network.act(2) == [accepted, KnobReport(beta=0.2, eta=0.25)]
    network.receive(Retune(id="later", ts=3, beta=0.1, eta=0.1), 3)
    network.act(5)
    assert network.receive(RETUNE, 6) == [accepted]
    assert (network.knobs, network.wake_at) == (Knobs(beta=0.1, eta=0.1), math.inf)


@pytest.mark.parametrize(
    ("settings", "command", "answers"),
    [
        ({"retunes": "refuse"}, RETUNE, [False]),
        ({"retunes": "ignore"}, RETUNE, []),
        ({}, Retune(id="r", ts=0, beta=0.9, eta=0.3), [False]),
        ({"plans": "refuse"}, reconfigure(add_links=[("a", "b")]), [False]),
        ({}, reconfigure(), [False]),
    ],
)
def test_what_is_refused_or_ignored_changes_nothing(settings, command, answers):
    network = controller(**settings)
    assert [answer.accepted for answer in network.receive(command, 0)] == answers
    assert (network.act(1e9), network.knobs, network.added_links) == ([], Knobs(), set())


def in_a_row(time=0, **moved):
    """a – b – c – d, with the end device e on d. The longest link is 100 m."""
    places = {"a": (0, 0), "b": (100, 0), "c": (60, 60), "d": (160, 60), "e": (110, 40), **moved}
    graph, amf = (
        Graph.from_links(["ab", "bc", "cd", "de"]),
        FunctionPlacement(function="amf", instances=()),
    )
    return Scene(time, graph, places, (amf,), inventory=Inventory(end_devices=frozenset("e")))


def test_a_plan_lands_after_its_delay_and_its_link_holds_while_in_reach():
    network = controller(plan_delay_seconds=5)
    plan = reconfigure(add_links=[("c", "a")], add_instances=[{"function": "amf", "entity": "b"}])
    watcher = told(network.observe(in_a_row()))
    assert network.receive(plan, 0) == network.act(4.9) == []
    assert ("a", "c") in told(network.act(5), watcher).state.graph.named_links()
    for place, holds in [((-10, 0), True), ((-30, 0), False), ((0, 0), True)]:
        state = told(network.observe(in_a_row(6, a=place)), watcher).state
        assert (("a", "c") in state.graph.named_links()) == holds
        assert len(state.surface.functions["amf"].instances) == 1


@pytest.mark.parametrize("link", ["ad", "be", "az"], ids=["too long", "second parent", "unknown"])
def test_a_plan_with_a_link_that_cannot_be_built_is_refused_whole(link):
    network = controller(plan_delay_seconds=1)
    network.observe(in_a_row())
    network.receive(reconfigure(add_links=[("a", "c"), tuple(link)]), 0)
    assert network.act(1) == [Acknowledgement(id="p", accepted=False)]
    assert not network.added_links


def test_an_added_link_does_not_keep_an_entity_from_leaving():
    network, whole = controller(plan_delay_seconds=0), Graph.from_links(["ab", "bc"])
    network.observe(Scene(0, whole))
    network.receive(reconfigure(add_links=[("a", "c")]), 0)
    network.act(0)
    assert network.observe(Scene(1, Graph.from_links(["ab"])))[-1].leave == ("c",)
    assert network.observe(Scene(2, whole))[-1].up == (("a", "c"), ("b", "c"))
