"""An outage in the running daemon: across a kill, in a recording, and after an upgrade."""

import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

from support.daemon import ring
from support.service import running, until

FIXTURES = Path(__file__).parent / "fixtures"


def test_an_outage_outlasts_a_kill_is_retired_by_name_and_replays(
    mosquitto, daemons, peer, cli, tmp_path, monkeypatch
):
    recording = tmp_path / "recording.jsonl"
    daemon = daemons(mosquitto, arguments=["--record", recording, "--watch-only"]).start()
    peer.send("topology", ring(20, 2, gateways=["n0", "n10"], names={"n10": "old-mast"}))
    peer.hears("assessment", served=20)
    daemon.kill()
    daemon.start()
    peer.send("links", {"leave": ["n10"]})
    lost, fragile = (peer.hears("alarm", condition=name) for name in ("lost", "fragile"))
    assert (lost["remedy"], lost["incident"]) == ("Restore old-mast.", fragile["incident"])
    assert '{entity="n10",name="old-mast",state="lost"} 1' in daemon.get("/metrics")[1]

    monkeypatch.setenv("BRINKWATCH_MQTT__URL", mosquitto.url)
    assert cli("publish", "--retire", "old-mast").code == 0
    peer.hears("alarm", condition="lost", state="cleared")
    assert "lost" not in daemon.assessment(baseline_served=19)["alarms"]
    daemon.stop()
    assert not peer.heard("command", action="retune")

    assert cli("replay", recording, "--events", tmp_path / "events").code == 0
    events = map(json.loads, (tmp_path / "events").read_text().splitlines())
    replayed = [(each["id"], each["summary"]) for each in events if each["topic"] == "alarm"]
    assert replayed == list(
        dict.fromkeys((each["id"], each["summary"]) for each in peer.heard("alarm"))
    )


async def test_an_upgrade_raises_nothing_and_then_counts_service(mosquitto, peer, tmp_path):
    shutil.copy(FIXTURES / "state-1.sqlite", tmp_path / "state.sqlite")
    with closing(sqlite3.connect(tmp_path / "state.sqlite")) as database:
        (stored,) = database.execute("SELECT content FROM checkpoint").fetchone()
    raised = set(json.loads(stored)["memory"]["alarms"]["raised"])
    tables = {"state": {"dir": tmp_path}, "policy": {"stale_after_seconds": 1e9}}
    async with running(mosquitto.url, **tables) as service:
        await service.connected()
        now = await until(lambda: service.status.assessment)
        assert (set(now.alarms), now.baseline_served) == (raised, now.largest_component)
        assert service.status.counts.alarms.total() == 0
        peer.send("links", {"leave": ["n1", "n5"]})
        await until(lambda: "lost" in service.status.assessment.alarms)
