import json
from collections import Counter

import networkx as nx
import pytest

from brinkwatch.formats.messages import encode, restore
from brinkwatch.monitor.errors import InputError
from brinkwatch.monitor.inventory import Inventory

NATIVE = {
    "links": [["a", "b"], ["c", "b"]],
    "names": {"a": "town-hall", "gone": "mill"},
    "gateways": ["a", "gone"],
    "vital": ["b"],
    "weights": {"c": 12},
    "end_devices": ["c"],
    "media": {"radio": [["c", "b"]], "Fibre": [["a", "b"]], "laser": [["a", "b"]]},
    "traits": {"a": {"model": "x1"}},
    "former_gateways": ["b"],
}


def test_the_native_form_keeps_every_kind_of_fact(topology):
    notes = []
    assert topology(NATIVE, note=notes.append).inventory == Inventory(
        names={"a": "town-hall", "gone": "mill"},
        gateways=frozenset({"a", "gone"}),
        vital=frozenset("b"),
        weights={"c": 12},
        end_devices=frozenset("c"),
        media={
            "radio": frozenset({("b", "c")}),
            "wired": frozenset({("a", "b")}),
            "laser": frozenset({("a", "b")}),
        },
        traits={"a": {"model": "x1"}},
        former_gateways=frozenset("b"),
    )
    assert ["'gone'" in note for note in notes] == [True]


@pytest.mark.parametrize(("more", "stated"), [({}, False), ({"gateways": []}, True)])
def test_an_empty_list_of_gateways_is_a_statement(topology, more, stated):
    assert topology({"links": [["a", "b"]], **more}).inventory.states_gateways is stated


@pytest.mark.parametrize(
    ("more", "cause"),
    [
        ({"names": ["a"]}, "names: expected an object"),
        ({"names": {"a": ["x"]}}, "names: 'a': expected text"),
        ({"names": {"a": "x" * 257}}, "names: 'a': .*id_length"),
        ({"names": {str(n): "x" for n in range(11)}}, "limits.entities"),
        ({"gateways": "a"}, "gateways: expected a list"),
        ({"vital": [True]}, r"vital\[0\]: an id is"),
        ({"weights": {"a": -1}}, "weights: 'a': expected a number"),
        ({"weights": {"a": float("nan")}}, "weights: 'a': expected a number"),
        ({"media": {"radio": ["a", "b"]}}, "media: 'radio': a link is a list"),
        ({"media": {str(n): [["a", "b"]] for n in range(65)}}, "64 different media"),
        ({"traits": {"a": "x"}}, "traits: 'a': expected an object"),
    ],
)
def test_a_bad_fact_names_its_place(topology, more, cause):
    with pytest.raises(InputError, match=cause):
        topology({"links": [["a", "b"]], **more}, limits={"entities": 10})


def test_what_publish_sends_and_the_daemon_stores_reads_back_the_same(topology, corpus):
    files = [path for path in (corpus / "topologies").iterdir() if "rfc" not in path.name]
    for content in [NATIVE, *(path.read_bytes() for path in files if "spec" not in path.name)]:
        snapshot = topology(content)
        assert topology(encode(snapshot)).inventory == snapshot.inventory
        assert restore("topology", json.loads(encode(snapshot))) == snapshot


def test_a_real_map_keeps_names_and_roles_of_offline_nodes_too(topology, corpus):
    text = (corpus / "topologies/meshviewer_freifunk_leipzig.json").read_text()
    nodes, snapshot = json.loads(text)["nodes"], topology(text)
    known, online = snapshot.inventory, [node for node in nodes if node["is_online"]]
    assert known.names == {node["node_id"]: node["hostname"] for node in nodes}
    assert (len(known.gateways), len(known.gateways & {*snapshot.graph.entities})) == (21, 16)
    assert sum(known.weights.values()) == sum(node["clients"] for node in online)
    firmware = Counter(known.traits.get(node["node_id"], {}).get("firmware") for node in online)
    assert firmware == Counter(node["firmware"].get("release") for node in online)
    assert known.media["radio"] | known.media["wired"] == set(snapshot.graph.named_links())


def test_a_map_without_wifi_does_not_say_what_its_other_links_are(topology, corpus):
    known = topology((corpus / "topologies/meshviewer_freifunk_ulm.json").read_text()).inventory
    assert set(known.media) == {"tunnel"}


def test_real_labels_become_names_and_ids_stay(topology, corpus):
    snapshot = topology((corpus / "topologies/zoo_Geant2012.graphml").read_text())
    assert (snapshot.inventory.name("4"), "4" in snapshot.graph.entities) == ("DE", True)


def test_a_zigbee_map_names_its_coordinator_and_end_devices(topology):
    kinds = {"a": "Coordinator", "b": "Router", "c": "EndDevice"}
    nodes = [{"ieeeAddr": one, "type": kinds[one], "friendlyName": one * 2} for one in kinds]
    links = [{"sourceIeeeAddr": a, "targetIeeeAddr": b} for a, b in ("ba", "cb")]
    known = topology({"nodes": nodes, "links": links}).inventory
    assert (known.gateways, known.end_devices, known.name("b")) == ({"a"}, {"c"}, "bb")
    assert known.media == {"radio": {("a", "b"), ("b", "c")}}


@pytest.mark.parametrize(
    "write",
    [
        lambda graph: "\n".join(nx.generate_graphml(graph)),
        lambda graph: "\n".join(nx.generate_gml(graph)),
        lambda graph: nx.node_link_data(graph, edges="edges"),
        lambda graph: {
            "type": "NetworkGraph",
            "nodes": [{"id": one, "properties": more} for one, more in graph.nodes.items()],
            "links": [
                {"source": a, "target": b, "properties": c} for a, b, c in graph.edges.data()
            ],
        },
    ],
)
def test_attributes_under_their_usual_names(topology, write):
    graph = nx.Graph([("z", "b", {"type": "wireless"}), ("b", "c", {"type": "backbone"})])
    graph.add_edge("z", "c", medium="fiber", status="down")
    graph.nodes["z"].update(hostname="mill\x7f\nrace", is_gateway=True, model="x1")
    graph.nodes["b"].update(clients=3, gateway=1)
    assert topology(write(graph)).inventory == Inventory(
        names={"z": "mill race"},
        gateways=frozenset("z"),
        weights={"b": 3},
        media={"radio": frozenset({("b", "z")})},
        traits={"z": {"model": "x1"}},
    )


def test_tables_keep_names_roles_and_media(topology):
    sites = "id,Site Name,x,y,Gateway,Clients\n1,Mill,0,0,yes,4\n2,Barn,5,0,,\n"
    known = topology(sites, radio_range=9).inventory
    assert (known.name("2"), known.gateways, known.weights) == ("Barn", {"1"}, {"1": 4})
    known = topology("src,dst,Medium\na,b,WiFi\nb,c,\n").inventory
    assert known.media == {"radio": {("a", "b")}}


def test_yang_and_yed_keep_names_in_places_of_their_own(topology):
    node = {"node-id": "1", "ietf-l3-unicast-topology:l3-node-attributes": {"name": "core"}}
    assert topology({"network-id": "n", "node": [node]}).inventory.names == {"1": "core"}
    drawn = """<graphml xmlns:y="y"><graph><node id="n0"><data key="d6"><y:ShapeNode>
        <y:NodeLabel>core<y:LabelModel/> </y:NodeLabel>x</y:ShapeNode>
        </data></node></graph></graphml>"""
    assert topology(drawn).inventory.names == {"n0": "core"}
