"""The overlay as it is stored and rebuilt."""

from brinkwatch.monitor.graph import Graph
from brinkwatch.monitor.limits import Limits
from brinkwatch.monitor.settings import Model
from brinkwatch.monitor.state import NetworkState
from brinkwatch.monitor.updates import OverlayChange, OverlayPlan, Snapshot


def test_a_plan_that_is_not_yet_acknowledged_survives_a_rewrite_of_the_journal():
    first, more = [("a", "b"), ("b", "c")], [("a", "c")]
    history = [
        Snapshot(Graph.from_links(first)),
        OverlayPlan(add=first),
        OverlayChange(reset=["a", "b", "c"], add=first),
        OverlayPlan(add=more),
    ]
    state = NetworkState.rebuilt(history, Model(), Limits())
    overlay = NetworkState.rebuilt(state.observations(), Model(), Limits()).overlay
    assert overlay.acknowledged == Graph.from_links(first)
    assert (overlay.planned, overlay.to_restate) == (Graph.from_links(first + more), set())
