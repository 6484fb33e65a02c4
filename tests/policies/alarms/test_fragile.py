"""The `fragile` alarm, and the causes of a rise of the index."""

import networkx as nx
import pytest

from brinkwatch.monitor.updates import LinkChange, SurfaceReport
from brinkwatch.policies.events import Alarm


def test_it_names_the_point_and_the_link_whose_loss_made_it_one(watch, two_rooms):
    run = watch(two_rooms)
    alarm = run.tell(LinkChange(down=[("4", "5")]))["fragile"]
    assert alarm.summary == (
        "The link 4 – 5 is down. The loss of the link 2 – 7 would now cut off 4 of 8 entities."
    )
    assert (alarm.severity, alarm.changes.links_down) == ("warning", (("4", "5"),))
    run.show(two_rooms)
    assert run.latest.alarms == ()


def test_the_last_gateway_is_a_single_point(watch):
    run = watch(nx.complete_graph(12), {"gateways": ["0", "1"]})
    alarm = run.tell(LinkChange(leave=["0"]))["fragile"]
    assert "The loss of 1 would now cut off 10 of 11" in alarm.summary
    assert alarm.changes.cause == ("0",)


@pytest.mark.parametrize(
    "change",
    [{"up": [("1", "leaf")]}, {"up": [("1", "8")]}, {"down": [("1", "3")]}],
    ids=["a new leaf", "a new link", "a spare link lost"],
)
def test_a_harmless_change_raises_nothing_even_where_one_entity_is_a_tenth(
    watch, two_rooms, change
):
    assert not watch(two_rooms).tell(LinkChange(**change)).keys() & {"lost", "fragile"}


def test_what_could_cut_off_a_tenth_at_the_baseline_is_no_alarm(watch, town):
    run = watch(town)
    assert "fragile" not in run.tell(LinkChange(down=[("hub", "15")], up=[("hub", "new")]))
    alarm = run.tell(LinkChange(down=[("hub", "1")]))["fragile"]
    assert ("cut off 12 of 42" in alarm.summary, alarm.changes.cause) == (True, ("1", "hub"))


def test_a_lost_link_tips_the_scale_though_a_new_leaf_does_not(watch):
    graph = nx.circulant_graph(40, (1, 2))
    graph.add_edges_from([(0, "a"), (0, "b"), (0, "c"), (0, "d"), (0, "e"), (20, "e")])
    run = watch(graph)
    assert "fragile" not in run.tell(LinkChange(up=[("0", "new"), ("9", "other")]))
    assert "fragile" in run.tell(LinkChange(down=[("20", "e")]))


def test_a_new_district_on_one_link_is_fragile(watch):
    run = watch(nx.complete_graph(20))
    alarm = run.tell(LinkChange(up=[("0", "a"), *(("a", each) for each in "bcde")]))["fragile"]
    assert alarm.remedy == "Give the entities behind 0 a second path."


def test_on_a_large_graph_lost_comes_at_once_and_fragile_within_two_seconds(watch):
    graph = nx.disjoint_union(*[nx.random_regular_graph(6, 800, seed=1)] * 2)
    graph.add_edges_from([(0, 800), (1, 801)])
    run = watch(graph)
    run.wait(5)
    first = run.tell(LinkChange(down=[("1", "801")]))
    run.wait(2)
    (fragile,) = (alarm for alarm in run.of(Alarm) if alarm.condition == "fragile")
    assert (fragile.changes.cause, fragile.incident) == (("1", "801"), first["exposure"].incident)
    assert "lost" in run.show(graph.subgraph(range(800)))
    run.wait(10)
    assert "fragile" in run.latest.alarms


def test_a_rise_that_growth_caused_says_so(watch):
    run = watch(nx.circulant_graph(30, (1, 2, 3)))
    alarm = run.show(nx.circulant_graph(60, (1, 2, 3)))["exposure"]
    assert (alarm.severity, alarm.tags) == ("warning", ())
    assert "has grown by 30 entities" in alarm.summary


def test_a_lost_link_is_blamed_though_the_network_has_grown_too(watch):
    graph = nx.barbell_graph(10, 0)
    graph.add_edges_from([(0, 19), (1, 18)])
    run = watch(graph)
    run.tell(LinkChange(up=[("new", str(each)) for each in range(6)]))
    alarm = run.tell(LinkChange(down=[("2", "3"), ("0", "19")]))["exposure"]
    assert alarm.changes.cause == ("0", "19")


def test_a_partitions_own_weakness_keeps_its_tags_and_is_another_incident(watch, two_rooms):
    run = watch(two_rooms, {"vital": ["leaf"]})
    run.tell(LinkChange(up=[("leaf", each) for each in "1234"]))
    lost = run.tell(LinkChange(leave=["leaf"]))["lost"]
    alarm = run.tell(SurfaceReport(partition="byzantine", fss=0.1))["exposure"]
    assert (alarm.partition, alarm.tags[0]) == ("byzantine", "STRIDE:Tampering")
    assert alarm.incident != lost.incident


def test_when_one_point_is_mended_the_alarm_names_the_one_that_is_left(watch):
    graph = nx.circulant_graph(30, (1, 2, 3))
    for side, anchor in (("a", 0), ("b", 15)):
        graph.add_edges_from(nx.complete_graph([f"{side}{n}" for n in range(6)]).edges)
        graph.add_edges_from([(f"{side}0", anchor), (f"{side}1", anchor + 1)])
    run = watch(graph)
    run.tell(LinkChange(down=[("0", "a0")]))
    run.tell(LinkChange(down=[("15", "b0")]))
    assert run.tell(LinkChange(up=[("0", "a0")]))["fragile"].remedy == "Restore the link 15 – b0."


def test_a_change_elsewhere_does_not_clear_it(watch, two_rooms):
    run = watch(two_rooms)
    run.tell(LinkChange(down=[("4", "5")]))
    run.tell(LinkChange(up=[("2", "4")]))
    run.wait(10)
    assert [each.state for each in run.of(Alarm) if each.condition == "fragile"] == ["raised"]
