"""Coordinates taken from the topology, against networkx and figures worked out by hand."""

import random
from dataclasses import replace

import networkx as nx
import pytest

from brinkwatch.monitor.baseline import assess_state
from brinkwatch.monitor.graph import EMPTY, Graph
from brinkwatch.monitor.graph.ways import disjoint_ways
from brinkwatch.monitor.inventory import Inventory
from brinkwatch.monitor.settings import Knobs, Model, ModelSettings, Partition, default_partitions
from brinkwatch.monitor.state import NetworkState
from brinkwatch.monitor.threat.derivation import derive
from brinkwatch.monitor.updates import LinkChange, Snapshot, SurfaceReport

# A ring of four through the gateway g, and a leaf d.
RING = Graph.from_links(["ga", "ab", "bc", "cg", "bd"])
GATEWAY = Inventory(gateways=frozenset("g"))


def derived(graph, inventory):
    return derive(graph, inventory, default_partitions())


def test_ways_are_those_of_a_maximum_flow():
    for seed in range(40):
        draw = random.Random(seed)
        network = nx.relabel_nodes(nx.gnm_random_graph(22, draw.randint(24, 55), seed), str)
        graph = Graph.from_links(network.edges, network)
        gateways, devices = (
            draw.sample(graph.entities, draw.randint(1, 3)),
            draw.sample(graph.entities, 3),
        )
        flows = nx.DiGraph()
        for a, b in network.to_directed().edges:
            flows.add_edge(("out", a), "uplink" if b in gateways else ("in", b))
        for entity in graph.entities:
            flows.add_edge(("in", entity), ("out", entity), capacity=int(entity not in devices))
            flows.add_edge(
                ("out", entity), "uplink", capacity=len(set(network[entity]) & {*gateways})
            )
        found = disjoint_ways(graph, graph.mask_of(gateways), ~graph.mask_of(devices), 4)
        for entity, ways in zip(graph.entities, found, strict=True):
            if entity not in gateways:
                assert ways == min(4, nx.maximum_flow_value(flows, ("out", entity), "uplink")), seed


def test_only_what_the_data_supports_is_derived():
    """a and c need no relay, b has one substitute, and d has none."""
    assert derived(RING, GATEWAY) == {("byzantine", "fss"): 2.5 / 4, ("vnf", "fss"): 0}
    assert derived(RING, Inventory()).keys() == {("byzantine", "fss")}
    assert ("vnf", "fss") not in derived(RING, Inventory(gateways=frozenset("ga")))
    partly = Inventory(media={"wired": frozenset({("a", "b")})})
    assert derived(RING, partly).keys() == {("byzantine", "fss")}
    assert derive(RING, GATEWAY, {"mine": Partition()}) == derived(EMPTY, GATEWAY) == {}


def test_without_gateways_the_hub_is_a_relay_like_any_other():
    star, ring = Graph.from_links(["ha", "hb", "hc"]), Graph.from_links(["ab", "bc", "ca"])
    assert [derived(each, Inventory())["byzantine", "fss"] for each in (star, ring)] == [0, 0.5]


def test_weights_scope_and_the_unserved_count():
    assert derived(RING, replace(GATEWAY, weights={"d": 7}))["byzantine", "fss"] == 2.5 / 10
    scoped = derive(RING, GATEWAY, {"byzantine": Partition(entities=("a", "d"))})
    assert scoped == {("byzantine", "fss"): 0.5}
    cut_off = Graph.from_links(["ga", "ab", "bc", "cg"], "d")
    assert derived(cut_off, GATEWAY) == derived(RING, GATEWAY)


def test_wires_are_safe_from_a_jammer():
    links = frozenset(RING.named_links())

    def jamming(*wired):
        media = {"radio": links - {*wired}, "wired": frozenset(wired)}
        found = derived(RING, replace(GATEWAY, media=media))
        return found["jamming", "fss"], found["jamming", "dwpr"]

    assert jamming() == (1.5 / 4, 0)
    # a is safe, and d shares the two ways of b.
    assert jamming(("a", "g"), ("b", "d")) == pytest.approx((2.5 / 4, 1 - (9 + 2) / 25))
    assert jamming(*links) == pytest.approx((1, 1 - 5 / 25))


@pytest.mark.parametrize(
    ("models", "firmware", "fss"), [("xyz", "123", 0.75), ("xyz", "112", 0.5), ("xxx", "123", 0)]
)
def test_gateways_alike_in_model_or_firmware_are_no_substitutes(models, firmware, fss):
    rows = zip("gac", models, firmware, strict=True)
    traits = {name: {"model": model, "firmware": version} for name, model, version in rows}
    inventory = Inventory(gateways=frozenset("gac"), traits=traits, end_devices=frozenset("d"))
    assert derived(RING, inventory)["vnf", "fss"] == fss


def test_the_assessment_follows_the_graph_and_a_report_wins():
    def byzantine():
        parts = assess_state(state, Knobs()).partitions
        return next((part.fss, part.sources["fss"]) for part in parts if part.name == "byzantine")

    state = NetworkState(Model())
    state.apply(Snapshot(RING, inventory=GATEWAY))
    assert byzantine() == (0.55, "assumed")
    state = NetworkState(Model(ModelSettings(derive=True)))
    state.apply(Snapshot(RING, inventory=GATEWAY))
    assert byzantine() == (0.625, "derived")
    state.apply(LinkChange(down=[("a", "g")]))
    assert byzantine() == (0.25, "derived")
    state.apply(SurfaceReport(partition="byzantine", fss=0.2))
    assert byzantine() == (0.2, "reported")
