"""Real agents on loopback."""

import json
import socket
import subprocess
import sys

import pytest

from brinkwatch.agent.roster import read_roster
from brinkwatch.agent.values import Endpoint
from brinkwatch.config.daemon import host_and_port
from brinkwatch.monitor.errors import InputError
from support.daemon import BRINKWATCH
from support.processes import eventually


@pytest.fixture
def agents(folder):
    started = []

    def start(name, *flags):
        output = folder / f"{name}.out"
        with output.open("w") as file:
            command = [*BRINKWATCH, "agent", folder / f"{name}.key", *flags]
            started.append(subprocess.Popen(command, stdout=file))
        return lambda: [json.loads(line) for line in output.read_text().split("\n")[:-1]]

    yield start
    for process in started:
        process.terminate()
    assert [process.wait(60) for process in started] == [0] * len(started)


def test_three_agents_agree_obey_and_go_on_without_the_broker(folder, agents, mosquitto, peer):
    heard = {}
    peer.client.message_callback_add(
        "#", lambda _client, _data, message: heard.update({message.topic: message.payload})
    )
    peer.client.subscribe("#")
    peer.send(None, b"9", retain=True, topic="own")
    (folder / "value").write_bytes(b"\xef\xbb\xbf0\r\n")
    broker = ["--broker", mosquitto.url]
    a = agents("a", "--value-file", folder / "value", "--agreed-file", folder / "agreed", *broker)
    (folder / "config.toml").write_text(f'mqtt.url = "{mosquitto.url}"')
    configured = ["--config", folder / "config.toml"]
    agents("b", "--value-command", "echo 3", "--agreed-command", f"tee {folder}/piped", *configured)
    agents("c%2F1%3A%2B", "--value-topic", "own", "--agreed-topic", "agreed", *broker)

    def all_hand_on(value):
        files = [folder / "agreed", folder / "piped"]
        texts = [*(file.read_bytes() for file in files if file.exists()), heard.get("agreed")]
        return [round(float(text), 6) for text in texts if text] == [value] * 3

    eventually(lambda: all_hand_on(4), "the mean")
    trusts = eventually(lambda: heard.get("brinkwatch/default/in/agents/c%2F1%3A%2B"))
    assert json.loads(trusts)["agents"][0]["entity"] == "c/1:+"

    eventually(lambda: all(f"brinkwatch/default/in/overlay/{name}" in heard for name in "ab"))
    retune = {"action": "retune", "id": "r", "beta": 0.4, "eta": 0.1}
    peer.send(None, retune, topic="brinkwatch/default/out/command")
    eventually(lambda: all_hand_on(3), "the median")
    assert json.loads(heard["brinkwatch/default/in/ack/a"]) == {"id": "r", "accepted": True}

    mosquitto.stop()
    address = host_and_port(read_roster(folder / "roster.json").entities["a"].address)
    with socket.socket(type=socket.SOCK_DGRAM) as sender:
        for datagram in (b"", b"x" * 60_000):
            sender.sendto(datagram, address)
    (folder / "value").write_text("5")
    eventually(lambda: any(line["value"] == 5 and line["heard"] == 1 for line in a()))
    for fault in ("malformed", "oversized"):
        assert sum(line["dropped"].get(fault, 0) for line in a()) == 1
    # Two rounds to two peers.
    assert a()[-1]["sent_bytes"] == 4 * 91


def test_an_agent_alone_hands_on_nothing(folder, agents):
    lines = agents("a", "--value-command", "echo 1", "--agreed-file", folder / "agreed")
    eventually(lambda: len(lines()) > 1)
    assert (lines()[0]["gap"], lines()[0]["heard"]) == (None, 0)
    assert not (folder / "agreed").exists()


@pytest.mark.parametrize(
    ("command", "seconds", "cause"),
    [
        (["echo", "nan"], 60, "one finite number"),
        (["false"], 60, "exit status 1"),
        (["yes"], 60, "far more"),
        (["sleep", "60"], 0.05, "did not end"),
    ],
)
async def test_a_command_that_gives_no_number(command, seconds, cause):
    with pytest.raises(InputError, match=cause):
        await Endpoint(command=command).read(seconds)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ([], "give one of"),
        (["--value-topic", "t"], "needs --broker"),
        (["--value-command", "'"], "--value-command: no closing"),
        (["--value-file", "v", "--broker", "http://x"], "--broker: expected mqtt://"),
        (["--value-file", "v", "--listen", "nowhere"], "cannot listen on nowhere"),
    ],
)
def test_mistakes_are_named(folder, cli, monkeypatch, flags, cause):
    monkeypatch.setattr("brinkwatch.cli.commands.agent.configure_logging", lambda _: None)
    result = cli("agent", folder / "a.key", *flags)
    assert (result.code, cause in result.err) == (2, True), result.err


def test_it_starts_without_the_numerical_libraries():
    program = "import sys, brinkwatch.cli.commands.agent; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-P", "-c", program], text=True).split()
    assert {"numpy", "numba", "scipy", "aiohttp"}.isdisjoint(loaded)
