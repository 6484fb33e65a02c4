"""No plan holds a link that the network could not have."""

import math

import networkx as nx
import numpy as np
import pytest

from brinkwatch.monitor.graph import Graph
from brinkwatch.monitor.inventory import Inventory
from brinkwatch.monitor.updates import Snapshot
from brinkwatch.policies.planning.advice import PlanOptions, advise
from brinkwatch.policies.planning.settings import PlanSettings


@pytest.fixture
def advice_on(assessed_of):
    def build(links, options, positions=None, inventory=None, entities=(), **settings):
        graph = Graph.from_links(links, entities)
        snapshot = Snapshot(graph, positions=positions or {}, inventory=inventory or Inventory())
        return advise(assessed_of(graph, snapshot), options, PlanSettings(**settings))

    return build


def snake(rows=4, columns=5, apart=100.0):
    """A chain that winds through a grid, so that short links can skip much of it."""
    cells = [(x if y % 2 else columns - 1 - x, y) for y in range(rows) for x in range(columns)]
    positions = {f"n{i:02}": (apart * x, 0.9 * apart * y) for i, (x, y) in enumerate(cells)}
    return list(nx.utils.pairwise(positions)), positions


def lengths(advice, positions):
    return [math.dist(positions[a], positions[b]) for a, b in advice.plan.add_links]


def test_end_devices_keep_their_one_parent_and_the_aim_counts_what_is_listed(advice_on):
    inventory = Inventory(end_devices=frozenset("xy"), names={"a": "hall"})
    advice = advice_on(["ga", "gb", "ax", "by"], PlanOptions(links=3), inventory=inventory)
    assert [link.names for link in advice.links] == [("hall", "b")]
    assert advice.aim.startswith("The 1 new link that")
    assert "2 end devices have a parent already" in " ".join(advice.notes)


def test_an_end_device_without_a_parent_gets_one_relay_and_passes_nothing_on(advice_on):
    options, inventory = PlanOptions(reconnect=True, max_cost=9), Inventory(end_devices={*"xyz"})
    positions = {"a": (0, 0), "b": (10, 0), "x": (5, 0), "y": (19, 0), "z": (25, 0), "r": (28, 0)}
    advice = advice_on(["ab"], options, positions, inventory, entities=positions)
    assert sorted(end for link in advice.plan.add_links for end in link if end in "xyzr") == [*"xy"]


def test_links_are_no_longer_than_the_network_s_own_unless_that_is_lifted(advice_on):
    links, positions = snake()
    usual = advice_on(links, PlanOptions(links=2), positions)
    assert [link.metres for link in usual.links] == lengths(usual, positions)
    assert lengths(usual, positions) == pytest.approx([90, 90])
    lifted = advice_on(links, PlanOptions(links=2), positions, max_distance_metres="unlimited")
    assert max(lengths(lifted, positions)) > 200


def test_the_note_says_which_limit_is_that_of_links_of_no_known_medium(advice_on):
    positions = {"a": (0, 0), "b": (100, 0), "c": (100, 300)}
    inventory = Inventory(media={"wired": frozenset({("a", "b")})})
    advice = advice_on(["ab", "bc"], PlanOptions(links=1), positions, inventory)
    assert "100 m (wired), 300 m (unknown medium);" in " ".join(advice.notes)


def test_links_for_a_split_network_point_to_reconnect(advice_on):
    notes = " ".join(advice_on([], PlanOptions(links=1), entities="abc").notes)
    assert "`plan --reconnect` joins them" in notes and "no further link" not in notes


def test_neither_a_long_cable_nor_a_tunnel_lengthens_a_radio_link(advice_on):
    radio, positions = snake()
    positions |= {"exchange": (5_000, 0), "cloud": (9e5, 0)}
    media = {
        "radio": radio,
        "wired": [("exchange", "n00")],
        "tunnel": [("cloud", "n07"), ("cloud", "n19")],
    }
    inventory = Inventory(media={medium: frozenset(links) for medium, links in media.items()})
    links = [link for links in media.values() for link in links]
    advice = advice_on(links, PlanOptions(links=3), positions, inventory)
    assert [link.medium for link in advice.links] == ["radio"] * 3
    assert max(lengths(advice, positions)) <= 100


@pytest.mark.parametrize("placed", [18, 6])
def test_entities_without_a_position_get_links_only_if_they_are_the_majority(advice_on, placed):
    links, positions = snake()
    known = dict(list(positions.items())[:placed])
    advice = advice_on(links, PlanOptions(links=4), known)
    metres = [link.metres for link in advice.links]
    assert len(metres) == 4 and (None in metres) == (placed == 6)
    assert max(filter(None, metres), default=0) <= 100
    assert f"{20 - placed} entities with no position" in " ".join(advice.notes)


def test_rounded_positions_give_no_length_and_say_so(advice_on):
    links, positions = snake()
    rounded = {name: tuple(np.round(place, -2) // 1000) for name, place in positions.items()}
    advice = advice_on(links, PlanOptions(links=1), rounded)
    assert [link.metres for link in advice.links] == [None]
    assert "too coarse" in advice.notes[0]


def test_a_candidate_may_be_long_and_go_by_name(advice_on):
    links, positions = snake()
    options, inventory = PlanOptions(links=1), Inventory(names={"n19": "tower"})
    advice = advice_on(links, options, positions, inventory, candidate_links=[("tower", "n00")])
    assert (advice.plan.add_links, advice.notes) == ((("n00", "n19"),), ())
