import asyncio
import json
import signal
import subprocess
import sys

import aiomqtt
import pytest

from brinkwatch.config.load import load_config
from brinkwatch.daemon.service import Service
from support.processes import free_port


async def start(*arguments):
    command = (sys.executable, "-m", "brinkwatch.cli", "simulate", *map(str, arguments))
    return await asyncio.create_subprocess_exec(
        *command, stdout=subprocess.PIPE, stderr=subprocess.PIPE
    )


async def next_on(client, kind):
    while not (message := await anext(client.messages)).topic.value.endswith(kind):
        pass
    return json.loads(message.payload)


def test_without_a_broker_it_says_where_it_looked(cli, monkeypatch):
    address = f"127.0.0.1:{free_port()}"
    monkeypatch.setenv("BRINKWATCH_MQTT__EMBEDDED_LISTEN", address)
    result = cli("simulate", "ladder")
    assert result.code == 1
    assert f"no broker answers at mqtt://{address}" in result.err


async def test_it_loops_outlasts_a_broker_restart_and_ends_on_sigterm(mosquitto, monkeypatch):
    monkeypatch.setenv("BRINKWATCH_MQTT__URL", mosquitto.url)
    process = await start("fss-erosion", "--loop", "--speed", 200, "--step", 20)
    try:
        async with aiomqtt.Client("127.0.0.1", mosquitto.port) as client:
            await client.subscribe("brinkwatch/default/in/#", qos=1)
            first, again = [await next_on(client, "topology") for _ in range(2)]
        assert again["seq"] == first["seq"] + 7
        mosquitto.stop()
        mosquitto.start()
        async with aiomqtt.Client("127.0.0.1", mosquitto.port) as client:
            await client.subscribe("brinkwatch/default/in/#", qos=1)
            assert (await next_on(client, "topology"))["seq"] > again["seq"]
            for payload in ("[", "{}", '{"id": "x", "action": "retune", "beta": 0.9, "eta": 0.3}'):
                await client.publish("brinkwatch/default/out/command", payload, qos=1)
            assert await next_on(client, "ack") == {"id": "x", "accepted": False}
    finally:
        process.send_signal(signal.SIGTERM)
        _, errors = await process.communicate()
    assert process.returncode == 0
    assert b"The broker is back" in errors
    assert b"Traceback" not in errors


@pytest.fixture
async def recording(mosquitto, monkeypatch, tmp_path):
    """Of a daemon that has defended the simulator; with the decisions that it sent."""
    monkeypatch.setenv("BRINKWATCH_MQTT__URL", mosquitto.url)
    policy = {"reconfigure": False, "retune_interval_seconds": 0}
    config = load_config(http={"listen": "127.0.0.1:0"}, twin={"enabled": False}, policy=policy)
    async with Service(config, tmp_path / "run.jsonl") as service:
        await service.connected()
        process = await start("fss-erosion", "--speed", 100, "--step", 5)
        told, _ = await process.communicate()
    assert process.returncode == 0
    return tmp_path / "run.jsonl", told.decode()


def test_it_closes_the_loop_with_a_daemon_whose_recording_replays(recording, cli, tmp_path):
    path, told = recording
    figures = cli("replay", path, "--json").json
    assert figures["retunes"] == told.count(" retune ") == 3
    assert figures["alarms"] == told.count("ALARM") > 0
    assert figures["mean_tei"] < figures["mean_tei_without_retune"]

    (tmp_path / "calm.toml").write_text("[policy]\nalarm_level = 1000")
    other = cli("replay", path, "--json", "--config", tmp_path / "calm.toml").json
    assert (other["retunes"], other["mean_tei"]) == (0, other["mean_tei_without_retune"])
