"""Who is served and who hangs on whom, against networkx and brute force; and the inventory."""

import random
from unittest import mock

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from brinkwatch.monitor.errors import InputError
from brinkwatch.monitor.graph import Graph
from brinkwatch.monitor.inventory import Inventory
from brinkwatch.monitor.service import served, single_points


def count_served(graph, gateways, devices):
    """Without gateways, the most that any largest part of the relays serves."""
    parts = list(nx.connected_components(graph.subgraph(set(graph) - devices)))
    if gateways:
        parts = [set().union(*(part for part in parts if part & gateways))]
    largest = max(map(len, parts), default=0)
    return {
        len(part | nx.node_boundary(graph, part, devices)) for part in parts if len(part) == largest
    } or {0}


@settings(max_examples=30)
@given(st.integers(0, 10**6), st.integers(0, 3), st.integers(0, 3), st.booleans())
def test_single_points_agree_with_trying_every_loss(seed, gateway_count, device_count, dense):
    generator = random.Random(seed)
    graph = nx.relabel_nodes(nx.gnm_random_graph(14, generator.randrange(12, 20), seed=seed), str)
    if dense:
        # Enough links for the search to thin them first.
        clique = [*generator.sample(sorted(graph), 2), *"ABCDEFGHIJKL"]
        graph.add_edges_from(nx.complete_graph(clique).edges)
    gateways = frozenset(generator.sample(sorted(graph), gateway_count))
    devices = frozenset(f"device{number}" for number in range(device_count if gateways else 0))
    graph.add_edges_from([(each, generator.choice(sorted(graph)[:14])) for each in sorted(devices)])
    ours = Graph.from_links(graph.edges, graph)
    inventory = Inventory(gateways=gateways, end_devices=devices)
    mask = served(ours, inventory)
    assert mask.sum() in count_served(graph, gateways, devices)

    core = graph.subgraph(ours.subgraph(mask).entities).copy()
    expected = {}
    for lost in [*core, *(tuple(sorted(link)) for link in core.edges)]:
        is_link = isinstance(lost, tuple)
        rest = core.copy()
        rest.remove_edge(*lost) if is_link else rest.remove_node(lost)
        expected[lost] = len(rest) - max(count_served(rest, gateways, devices))
    with mock.patch("brinkwatch.monitor.service._THINNED_FROM_LINKS", 0):
        points = single_points(ours, inventory)
    assert points == single_points(ours, inventory)
    found = {point.entity or point.link: point.cut_off for point in points}
    assert found == {lost: count for lost, count in expected.items() if count}


def test_an_end_device_relays_nothing():
    graph = Graph.from_links([("gateway", "lamp"), ("lamp", "plug")])
    inventory = Inventory(gateways=frozenset(["gateway"]), end_devices=frozenset(["lamp"]))
    assert served(graph, inventory).tolist() == [True, True, False]


def test_an_entity_goes_by_id_or_name_and_a_shared_name_comes_with_its_id():
    graph = Graph.from_links([("1", "2"), ("3", "4")])
    known = Inventory(names={"1": "DE", "2": "mast", "3": "mast", "4": "1", "5": "gone"})
    assert [known.name(each) for each in "12"] == ["DE", "mast (2)"]
    assert [known.resolve(word, graph) for word in ("DE", "1", "mast (3)")] == ["1", "1", "3"]
    for word, cause in (("mast", "several"), ("gone", "offline"), ("de", "did you mean 'DE'")):
        with pytest.raises(InputError, match=cause):
            known.resolve(word, graph)


def test_what_a_snapshot_does_not_mention_stands_and_so_does_an_absent_gateway():
    old = Inventory.from_json({"names": {"a": "A"}, "gateways": ["a", "b"], "weights": {"b": 2}})
    new = Inventory.from_json({"names": {"b": "B"}, "gateways": ["c"]})
    assert old.followed_by(new, Graph.from_links([("b", "c")])).as_json() == {
        "names": {"a": "A", "b": "B"},
        "gateways": ["a", "c"],
        "former_gateways": ["b"],
        "weights": {"b": 2},
    }
