import json

import pytest

from brinkwatch.agent.roster import read_roster
from brinkwatch.agent.steering import Steering
from brinkwatch.defence import Agent

C = "c/1:+"


@pytest.fixture
def start(folder):
    def start(peers=("b",)):
        agent, roster = Agent("a", peers), read_roster(folder / "roster.json")
        return agent, Steering(agent, roster, folder / "state", lambda: None)

    return start


def overlay(number, **fields):
    command = {"action": "overlay", "id": str(number), "previous": str(number - 1)}
    return json.dumps(command | {"beta": 0.36, "eta": 0.2} | fields).encode()


def test_commands_change_only_our_links_and_a_missed_one_is_noticed(start):
    agent, steering = start()
    first = overlay(1, reset=["a"], add=[[C, "a"], ["b", C], ["a", "unknown"]])
    assert steering.obey(first) == {"id": "1", "accepted": True}
    assert (agent.peers, agent.beta, steering.unsure) == ({C}, 0.36, False)
    for _ in range(2):
        assert steering.obey(overlay(2, reset=[C], add=[["a", "b"]]))["accepted"]
        assert (agent.peers, steering.unsure) == ({"b"}, False)
    steering.obey(overlay(4, remove=[["b", "a"]]))
    assert (agent.peers, steering.unsure) == (set(), True)


def test_commands_outlast_a_restart_but_not_a_new_roster(start, folder):
    start()[1].obey(overlay(1, reset=["a"], add=[["a", C]]))
    agent, _ = start()
    assert (agent.peers, agent.beta, agent.eta) == ({C}, 0.36, 0.2)
    assert start(peers=["b", C])[0].beta == 0.22
    (folder / "state").write_text("{")
    assert start()[0].peers == {"b"}


def test_a_bad_command_changes_nothing(start):
    agent, steering = start()
    assert steering.obey(overlay(1, reset=["a"], beta=0.9)) == {"id": "1", "accepted": False}
    for payload in (b"", b"[]", b"\xff", b'{"action": "resync", "id": "1"}'):
        assert steering.obey(payload) is None
    assert (agent.peers, agent.beta) == ({"b"}, 0.22)
