"""Each producer's own ways, as its source code writes them."""

import pytest

from brinkwatch.monitor.errors import InputError

TXTINFO = """HTTP/1.0 200 OK

Table: Links
Local IP\tRemote IP\tHyst.\tLQ\tNLQ\tCost
10.0.0.1\t192.0.2.9\t0.00\t1.000\t1.000\t1.000

Table: Topology
Dest. IP\tLast hop IP\tLQ\tNLQ\tCost\tVTime
10.0.0.1\t10.1.0.2\t1.000\t0.900\t1.111\t20.1
10.0.0.3\t10.0.0.2\t0.500\t0.500\t4.000\t20.1
10.0.0.3\t10.0.0.1\t0.050\t1.000\tINFINITE\t20.1

Table: HNA
Destination\tGateway
0.0.0.0/0\t10.0.0.1
10.9.0.0/24\t10.0.0.3

Table: MID
IP address\t(Alias)+
10.0.0.2\t10.2.0.2;10.1.0.2
"""


def jsoninfo(costs, mid):
    rows = [
        ("10.0.0.1", "10.1.0.2", 0.95),
        ("10.0.0.3", "10.0.0.2", 0.5),
        ("10.0.0.3", "10.0.0.1", 0.05),
    ]
    return {
        "links": [{"localIP": "10.0.0.1", "remoteIP": "192.0.2.9"}],
        "topology": [
            {"lastHopIP": a, "destinationIP": b, "tcEdgeCost": cost}
            | {"linkQuality": share, "neighborLinkQuality": share}
            for (a, b, share), cost in zip(rows, costs, strict=True)
        ],
        "mid": [mid | {"aliases": [{"ipAddress": "10.1.0.2"}]}],
        "hna": [{"destination": "0.0.0.0", "genmask": 0, "gateway": "10.0.0.1"}],
    }


@pytest.mark.parametrize(
    "content",
    [
        TXTINFO,
        jsoninfo([1134, 4096, 4194304], {"ipAddress": "10.0.0.2"}),
        jsoninfo([1.108, 4.0, 4096.0], {"main": {"ipAddress": "10.0.0.2"}}),
    ],
)
def test_olsrd_merges_aliases_and_names_gateways_in_every_version(topology, links, content):
    assert links(content) == {"10.0.0.1-10.0.0.2", "10.0.0.2-10.0.0.3"}
    assert links(content, {"min_link_quality": 0.3}) == {"10.0.0.1-10.0.0.2"}
    assert topology(content).inventory.gateways == {"10.0.0.1"}


def test_an_olsrd2_router_that_announces_the_default_route_is_a_gateway(topology):
    kinds = {"id_a": "local", "id_b": "node", "id_b_0.0.0.0/0": "attached"}
    snapshot = topology(
        {
            "type": "NetworkGraph",
            "protocol": "olsrv2",
            "metric": "ff_dat_metric",
            "nodes": [{"id": name, "properties": {"type": kind}} for name, kind in kinds.items()],
            "links": [
                {"source": "id_a", "target": "id_b", "cost": 5_000_000},
                {"source": "id_b", "target": "id_b_0.0.0.0/0", "cost": 1},
            ],
        }
    )
    assert snapshot.graph.named_links() == [("id_a", "id_b")]
    assert (len(snapshot.graph.entities), snapshot.inventory.gateways) == (2, {"id_b"})


def test_a_real_broken_link_does_not_count(topology, corpus):
    graph = topology((corpus / "topologies/netjson_ninux_roma.json").read_text()).graph
    assert (len(graph.entities), len(graph.links), graph.component_labels.max()) == (147, 190, 2)


def test_batadv_vis_in_dot_has_neither_interfaces_nor_clients_for_entities(topology):
    a, a2, b, phone = (f"02:00:00:00:00:{n}" for n in ("0a", "1a", "0b", "cc"))
    snapshot = topology(
        f'digraph {{\n\tsubgraph "cluster_{a}" {{\n\t\t"{a}"\n\t\t"{a2}" [peripheries=2]\n\t}}\n'
        f'\t"{a2}" -> "{b}" [label="1.020"]\n\t"{a}" -> "{phone}" [label="TT"]\n'
        f'\tsubgraph "cluster_{b}" {{\n\t\t"{b}"\n\t}}\n\t"{b}" -> "{a2}" [label="1.000"]\n}}\n'
    )
    assert (snapshot.graph.entities, snapshot.graph.named_links()) == ((a, b), [(a, b)])
    assert snapshot.inventory.weights == {a: 1, b: 0}


def test_zha_leaves_out_devices_that_are_unavailable_or_have_moved(topology):
    def device(ieee, kind, *neighbours, **more):
        listed = [{"ieee": other, "lqi": "99", "relationship": how} for other, how in neighbours]
        return {"ieee": ieee, "device_type": kind, "neighbors": listed, **more}

    devices = [
        device("c", "Coordinator", ("r", "Sibling"), ("e", "PreviousChild"), ("x", "Sibling")),
        device("r", "Router", ("e", "Child"), name="IKEA bulb", user_given_name="hall"),
        device("e", "EndDevice"),
        device("x", "Router", ("c", "Parent"), available=False),
    ]
    snapshot = topology({"id": 1, "type": "result", "success": True, "result": devices})
    assert (snapshot.graph.entities, len(snapshot.graph.links)) == (("c", "e", "r"), 2)
    known = snapshot.inventory
    assert (known.gateways, known.end_devices, known.name("r")) == ({"c"}, {"e"}, "hall")


def test_zwave_leaves_out_dead_nodes_and_links_long_range_ones_to_the_controller(topology):
    nodes = [
        {"id": 1, "isControllerNode": True, "neighbors": [2, 4]},
        {"id": 2, "isListening": True, "neighbors": [1, 3]},
        {"id": 3, "isListening": False, "isRouting": True, "status": "Asleep", "neighbors": [2]},
        {"id": 4, "isListening": True, "status": "Dead", "neighbors": [1]},
        {"id": 256, "isListening": True, "neighbors": []},
    ]
    snapshot = topology({"success": True, "result": nodes})
    assert snapshot.graph.named_links() == [("1", "2"), ("1", "256"), ("2", "3")]
    assert (snapshot.inventory.gateways, snapshot.inventory.end_devices) == ({"1"}, {"3", "256"})


def test_a_cabling_plan_in_dot(topology, capfd):
    snapshot = topology(
        """# plan
        graph dc1 {
          edge [type=fibre]; node [shape=box]
          "leaf:1" [function="leaf" label=<<b>Leaf &amp; co</b><br/>rack 4>]
          spine [label="Spine\\nrack 1", role=gateway]
          "leaf:1":"swp51" -- spine:swp1:n  // uplink
          spine -- {a b} -- c [status=down]
          spacer [style=invis]; spacer -- a
        }"""
    )
    assert snapshot.graph.entities == ("a", "b", "c", "leaf:1", "spine")
    assert snapshot.inventory.media == {"wired": {("leaf:1", "spine")}}
    assert snapshot.inventory.names == {"leaf:1": "Leaf & co", "spine": "Spine"}
    assert (len(snapshot.graph.links), snapshot.inventory.gateways) == (1, {"spine"})
    assert capfd.readouterr() == ("", "")


def test_containerlab_names_stay_text(links):
    lab = """name: x
topology:
  nodes: {no: , 007: &same {kind: linux}, r3: *same}
  links:
    - endpoints: [no:e1, "007:e1"]
    - {type: veth, endpoints: [{node: 007, interface: e2}, {node: r3, interface: e1}]}
    - {type: macvlan, endpoint: {node: r3, interface: e2}}
    - endpoints: ["r3:e3", "mgmt-net:r3"]
"""
    assert links(lab) == {"007-no", "007-r3"}


def test_groups_are_no_entities_in_gml_and_cytoscape(topology):
    gml = "graph [ node [ id 0 isGroup 1 ] node [ id 1 ] node [ id 2 ] edge [ source 1 target 2 ] ]"
    items = [{"id": "0"}, {"id": "1", "parent": "0"}, {"id": "2"}, {"source": "1", "target": "2"}]
    for content in (gml, {"elements": [{"data": item} for item in items]}):
        assert topology(content).graph.entities == ("1", "2")


def test_graphml_takes_a_links_default_state(links):
    assert links(
        """<graphml><key id="s" for="edge" attr.name="Status"><default>down</default></key><graph>
        <edge source="a" target="b"><data key="s">up</data></edge><edge source="b" target="c"/>
        </graph></graphml>"""
    ) == {"a-b"}


def test_pajek_with_edges_and_arcs(links):
    text = '% ring\n*Vertices 3\n1 "a a"\n2 b\n\n3 c\n*Arcs\n1 2 1\n*Edges\n2 3\n'
    assert links(text) == {"a a-b", "b-c"}
    assert links("*vertices 3\n*edges\n1 3\n") == {"1-3"}


def groups(size):
    return "{" + " ".join(f"n{number}" for number in range(size)) + "}"


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("graph {\n a -- ;\n}", "not valid DOT: syntax error in line 2"),
        ("graph {\n a -- b\n sw-1 -- b }", "line 3: Graphviz splits 'sw-1'"),
        ("graph { 10.0.0.1 -- b }", "quote it"),
        ("graph { a -- b }\ngraph { c -- d }", "line 2: there is more after the graph"),
        ("graph {" + "{" * 70 + "}" * 71, "limits.nesting"),
        (f"graph {{ {groups(3000)} -- {groups(3000)} }}", "limits.links"),
        (
            f"graph {{ subgraph s {groups(3000)} subgraph s {{}} -- subgraph s {{}} }}",
            "limits.links",
        ),
        ("topology:\n  nodes:\n    a: [\n", "line 4: not valid YAML"),
        ("topology:\n  nodes:\n{{- range $i }}\n", "a template"),
        ("topology:\n  nodes: " + "[" * 70 + "]" * 70, "limits.nesting"),
        ("topology:\n  nodes: {a: }\n  links: [endpoints: [a:1, b:1]]", r"links\[0\]: .* 'b'"),
        ("*Vertices 3\n*Edgeslist\n1 2 3\n", "Pajek's sections"),
        ("*Vertices 2\n1 a\n2 a\n*Edges\n1 2\n", "a label of its own"),
        ({"batadv": {"nodes": [{"id": "a"}], "links": [{"source": 0, "target": 1}]}}, "a position"),
        ({"links": [{"localIP": "a", "remoteIP": "b"}]}, "without its topology"),
        ([{"ieee": "a", "neighbors": []}, {"ieee": "b", "neighbors": []}], "not scanned"),
        ([{"id": 1, "isListening": True}, {"id": 2, "isListening": True}], "refreshNeighbors"),
        ({"success": False, "message": "Driver is not ready"}, "Driver is not ready"),
        ({"nodes": [{"name": "a"}, {"name": "b"}], "links": [[1, 2]]}, "no link names a listed"),
        ("flowchart LR\n a --- b\n", "Mermaid"),
        ("c a graph\np edge 3 2\ne 1 2\ne 2 3\n", "DIMACS"),
        ("<mxfile><diagram/></mxfile>", "draw.io"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_what_cannot_be_read_right_is_refused_by_its_cause(topology, content, cause, capfd):
    with pytest.raises(InputError, match=cause):
        topology(content)
    assert capfd.readouterr() == ("", "")


def test_olsrds_drawing_has_prefixes_and_broken_links(topology):
    drawing = """digraph topology {
        "10.0.0.1" -> "10.0.0.2"[label="1.000"];
        "10.0.0.2" -> "10.0.0.3"[label="INFINITE"];
        "10.0.0.1" -> "0.0.0.0/0"[label="HNA"];
        "10.0.0.1" -> "10.9.0.0/24"[label="HNA"];
        "10.0.0.3" -> "10.9.0.0/24"[label="HNA"];
        "0.0.0.0/0"[shape=diamond];
    }"""
    snapshot = topology(drawing)
    assert snapshot.graph.entities == ("10.0.0.1", "10.0.0.2", "10.0.0.3")
    assert snapshot.graph.named_links() == [("10.0.0.1", "10.0.0.2")]
    assert set(snapshot.inventory.gateways) == {"10.0.0.1"}


def test_yamls_own_words_are_neither_links_nor_nodes(topology):
    assert topology("topology:\n  nodes:\n    a:\n  links: null\n").graph.entities == ("a",)
    with pytest.raises(InputError, match="merges in"):
        topology("topology:\n  nodes:\n    <<: {a: {}, b: {}}\n")
