"""The overlay through a real daemon and broker."""

import json
import os
import re
import shutil
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest

from support.daemon import ring
from support.processes import eventually, free_port, missing

ROOT = Path(__file__).parents[2]


def test_a_killed_daemon_repeats_its_command_keeps_the_overlay_and_replays(
    mosquitto, daemons, peer, cli, tmp_path
):
    recording = tmp_path / "run.jsonl"
    keys = {"overlay__enabled": True, "overlay__interval_seconds": 0}
    daemon = daemons(mosquitto, arguments=("--record", recording), **keys).start()
    # More entities than the daemon analyses on its own loop.
    peer.send("topology", ring(160, 2))
    first = peer.hears("command", action="overlay")
    peer.send("ack", {"id": first["id"], "accepted": True})
    daemon.assessment(on_overlay=True, links=320, coordination_links=1280, beta=first["beta"])

    peer.send("links", {"leave": [first["reset"][0]]})
    mend = peer.hears("command", action="overlay", previous=first["id"])
    daemon.kill()
    daemon.start()
    assert peer.hears("command", count=2, id=mend["id"])["add"] == mend["add"]
    daemon.assessment(on_overlay=True, coordination_links=1280 - 16)
    peer.send("ack", {"id": mend["id"], "accepted": True})
    last = daemon.assessment(on_overlay=True, coordination_links=1280 - 8)
    assert daemon.metric("overlay_in_force") == 1
    daemon.stop()

    events = tmp_path / "events.jsonl"
    assert cli("replay", recording, "--events", events).code == 0
    replayed = [json.loads(line) for line in events.read_text().splitlines()]
    sent = [(each["id"], each["add"]) for each in replayed if each.get("action") == "overlay"]
    assert sent == [(each["id"], each["add"]) for each in (first, mend, mend)]
    assessed = [each for each in replayed if each["topic"] == "assessment"]
    assert assessed[-1]["lambda2"] == pytest.approx(last["lambda2"])


def start(stack, command, **options):
    process = stack.enter_context(subprocess.Popen(command, **options))
    stack.callback(process.terminate)


def test_the_commands_of_the_page_on_controllers(tmp_path):
    if not shutil.which("mosquitto_pub"):
        missing("mosquitto_pub")
    port, page = str(free_port()), (ROOT / "docs/controller.md").read_text()
    lines = "".join(re.findall(r"```sh\n(.*?)```", page, re.DOTALL)).replace("1883", port)
    run, controller, request = (["sh", "-c", f"exec env {line}"] for line in lines.splitlines())
    environment = os.environ | {
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
        "BRINKWATCH_MQTT__EMBEDDED_LISTEN": f"127.0.0.1:{port}",
        "BRINKWATCH_HTTP__LISTEN": "127.0.0.1:0",
        "BRINKWATCH_TWIN__ENABLED": "false",
    }
    log, printed = tmp_path / "log", tmp_path / "printed"
    with ExitStack() as stack:
        options = {"env": environment, "cwd": ROOT}
        start(stack, run, stderr=stack.enter_context(log.open("w")), **options)
        eventually(lambda: "resync" in log.read_text(), "the daemon")
        start(stack, controller, stdout=stack.enter_context(printed.open("w")), **options)
        eventually(lambda: f"{24 * 16 // 2} pairs of peers" in printed.read_text(), "the overlay")
        subprocess.run(request, check=True, **options)
        told = "Told 1 entity all their peers: 16 links to add, 0 to remove.\n192 pairs"
        eventually(lambda: told in printed.read_text(), "the answer")
