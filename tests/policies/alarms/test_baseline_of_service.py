"""A baseline that was taken at a bad moment, or with other roles, must not blind the alarms."""

import networkx as nx

from brinkwatch.monitor.updates import BaselineRequest, LinkChange


def test_a_start_during_an_outage_does_not_hide_the_next_one(watch, town):
    run = watch(nx.restricted_view(town, [], list(town.edges("hub"))))
    assert not run.show(town).keys() & {"lost", "fragile"}
    assert run.tell(LinkChange(leave=["hub"]))["lost"].changes.cause == ("hub",)


def test_an_accepted_baseline_stays(watch, town):
    run = watch(nx.restricted_view(town, [], list(town.edges("hub"))))
    run.tell(BaselineRequest())
    run.show(town)
    assert run.latest.baseline_served == 30


def test_a_start_without_the_gateway_counts_from_its_return(watch, town):
    run = watch(nx.restricted_view(town, ["20"], []), {"gateways": ["20"]})
    run.show(town)
    assert "lost" in run.tell(LinkChange(leave=["hub"]))


def test_a_misspelt_gateway_that_is_put_right_raises_nothing_and_then_counts(watch, town):
    run = watch(town, {"gateways": ["2O"]})
    assert (run.reload(gateways=["20"]), run.latest.baseline_served) == ({}, 41)


def test_other_gateways_in_the_configuration_raise_nothing(watch, town):
    run = watch(town, {"gateways": ["5", "6"]})
    assert run.reload(gateways=["20"]) == {}
    assert "lost" in run.tell(LinkChange(leave=["hub"]))


def test_an_entity_that_is_named_vital_after_it_failed_is_lost(watch, town):
    run = watch(town)
    assert "lost" not in run.tell(LinkChange(leave=["20"]))
    assert run.reload(vital=["20"])["lost"].changes.cause == ("20",)
    run.tell(BaselineRequest(retire=["20"]))
    assert "lost" not in run.reload(vital=["20"])
    assert "lost" not in run.latest.alarms
