import json
import os
import re
import signal
import socket
import subprocess
import sys
import tempfile
import urllib.request

import psutil

from brinkwatch.cli.commands import demo
from support.processes import eventually, free_port


def test_the_story_on_a_topology_while_the_port_is_taken(cli, monkeypatch, tmp_path):
    monkeypatch.setattr(demo, "SPEED", 15)
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    topology = tmp_path / "ring.json"
    topology.write_text(json.dumps({"links": [[n, (n + 1) % 12] for n in range(12)]}))
    with socket.create_server(("127.0.0.1", 0)) as taken:
        monkeypatch.setenv("BRINKWATCH_HTTP__LISTEN", f"127.0.0.1:{taken.getsockname()[1]}")
        result = cli("demo", "--topology", topology, "--json")
    figures = result.json
    assert [figures[name] for name in ("steps", "entities_seen", "retunes")] == [121, 12, 3]
    assert (
        figures["mean_tei"] < figures["mean_tei_retune_only"] < figures["mean_tei_without_retune"]
    )
    assert re.search("ALARM.* retune .* plan .* cleared ", result.err, re.DOTALL)
    assert not [*scratch.iterdir()]
    assert not (tmp_path / "state-home").exists()


def test_it_serves_metrics_and_leaves_nothing_after_ctrl_c(tmp_path):
    address = f"127.0.0.1:{free_port()}"
    process = subprocess.Popen(
        [sys.executable, "-m", "brinkwatch.cli", "demo", "--keep-running"],
        env={**os.environ, "BRINKWATCH_HTTP__LISTEN": address, "TMPDIR": str(tmp_path)},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    )
    try:
        next(line for line in process.stdout if " index " in line)
        with urllib.request.urlopen(f"http://{address}/metrics") as response:
            assert b"brinkwatch_algebraic_connectivity 2.150" in response.read()
        children = psutil.Process(process.pid).children(recursive=True)
    finally:
        # A terminal signals the whole group.
        os.killpg(process.pid, signal.SIGINT)
        summary, errors = process.communicate()
    assert (process.returncode, errors) == (0, "")
    assert "Mean index" in summary
    assert children
    eventually(lambda: not any(child.is_running() for child in children), "the children's end")
    assert not [*tmp_path.iterdir()]
