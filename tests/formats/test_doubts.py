"""What a source says of its own faults: an old map, a failed scan, an empty answer."""

import copy
import json
from datetime import datetime
from pathlib import Path

import pytest

from brinkwatch.formats.messages import decode, encode, restore
from brinkwatch.formats.settings import InputSettings
from brinkwatch.monitor.errors import InputError
from brinkwatch.monitor.limits import Limits
from brinkwatch.monitor.state import NetworkState
from brinkwatch.policies.events import Alarm
from brinkwatch.policies.watcher import Rules, Watcher

CASES = Path(__file__).parent / "cases"
WHOLE = json.loads((CASES / "home/z2m_ok.json").read_text())
ONE_FAILED = json.loads((CASES / "home/z2m_one_failed.json").read_text())
FROZEN = json.loads((CASES / "mesh/meshviewer_frozen.json").read_text())
NEW_YEAR_2020 = 1_577_836_800


def received(content):
    """As the daemon gets it from `publish`."""
    read = decode("topology", json.dumps(content).encode(), Limits(), InputSettings())
    return decode("topology", encode(read), Limits(), InputSettings())


def raised(watcher, content, now):
    watcher.apply(received(content), now)
    events = watcher.step(now)
    return {one.condition for one in events if isinstance(one, Alarm) and one.state == "raised"}


def test_the_links_of_a_router_stand_for_two_missed_scans_and_no_more(topology):
    watcher, notes = Watcher(Rules(), now=0), []
    assert topology(ONE_FAILED, note=notes.append).graph != received(WHOLE).graph
    assert "0x00124b0000000005" in notes[0]
    scans = [WHOLE, ONE_FAILED, ONE_FAILED, WHOLE, ONE_FAILED, ONE_FAILED]
    for now, scan in enumerate(scans):
        assert raised(watcher, scan, now) == set()
        assert watcher.state.graph == received(WHOLE).graph
    assert "lost" in raised(watcher, ONE_FAILED, len(scans))


def test_a_restart_remembers_how_many_scans_were_missed():
    rules = Rules()
    state = NetworkState.rebuilt(
        map(received, [WHOLE, ONE_FAILED, ONE_FAILED]), rules.model, Limits()
    )
    stored = [restore(one.kind, json.loads(encode(one))) for one in state.observations()]
    state = NetworkState.rebuilt(stored, rules.model, Limits())
    assert state.graph == received(WHOLE).graph
    state.apply(received(ONE_FAILED))
    assert state.graph == received(ONE_FAILED).graph


def test_an_end_device_with_a_new_parent_leaves_the_router_that_missed_the_scan():
    before = {"links": [["hub", "r"], ["r", "x"], ["r", "y"]], "end_devices": ["x", "y"]}
    after = before | {"links": [["hub", "x"]], "entities": ["r", "y"], "missed_scans": {"r": 1}}
    state = NetworkState.rebuilt(map(received, [before, after]), Rules().model, Limits())
    assert state.graph.named_links() == [("hub", "r"), ("hub", "x"), ("r", "y")]


def test_a_failed_routing_table_is_no_failed_scan():
    scan = copy.deepcopy(WHOLE)
    for node in scan["data"]["value"]["nodes"]:
        node["failed"] = ["routingTable"]
    assert received(scan).missed_scans == {}


@pytest.mark.parametrize(("age", "alarms"), [(10, set()), (86_400, {"stale"})])
def test_a_map_is_as_old_as_its_timestamp(age, alarms):
    now = NEW_YEAR_2020 + age
    assert raised(Watcher(Rules(), now), FROZEN, now) == alarms


@pytest.mark.parametrize(
    ("stated", "taken"),
    [
        ({"timestamp": "2020-03-03T14:26:09+0100"}, "2020-03-03T13:26:09Z"),
        ({"timestamp": "2020-03-03T14:26:09.123456789Z"}, "2020-03-03T14:26:09.123456Z"),
        ({"timestamp": None, "meta": {"timestamp": "2020-03-03T14:05"}}, "2020-03-04T02:05Z"),
        ({"ts": "2021-01-01T00:00:00Z"}, "2021-01-01T00:00Z"),
    ],
)
def test_a_time_without_a_zone_is_taken_for_the_latest_it_can_be(stated, taken):
    assert received(FROZEN | stated).ts == datetime.fromisoformat(taken).timestamp()


@pytest.mark.parametrize(
    "content",
    [
        {"nodes": [], "links": []},
        {"timestamp": "2020-01-01T00:00:00+0000", "nodes": [], "links": []},
        {"type": "NetworkGraph", "nodes": [], "links": []},
        {"topology": [{"topology-id": "flow:1"}]},
        {"systemTime": 1, "topology": []},
        {"vis": []},
        {"batadv": {"nodes": None, "links": None}},
        "<graphml><graph/></graphml>",
        "graph [ directed 0 ]",
        "graph {}",
        "Table: Topology\nDest. IP\tLast hop IP\tLQ\tNLQ\tCost\n",
    ],
)
def test_a_topology_without_nodes_is_an_error(topology, content):
    with pytest.raises(InputError, match="no nodes"):
        topology(content)


@pytest.mark.parametrize("content", [{"links": []}, {"entities": [], "links": []}])
def test_only_the_native_form_can_say_that_nothing_is_left(content):
    assert received(content).graph.entities == ()
