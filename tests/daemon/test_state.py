"""Stored state, recordings and reloads."""

import random
import resource
import shutil
import signal
import sqlite3
import threading
import time
from contextlib import closing
from pathlib import Path

import psutil
import pytest

from brinkwatch.config.load import Config
from brinkwatch.daemon.status import Status
from brinkwatch.daemon.storage import store
from brinkwatch.monitor.limits import Limits
from brinkwatch.policies.events import Assessed, Notice
from brinkwatch.policies.planning.settings import PlanSettings
from brinkwatch.simulator.playback import Playback
from support.daemon import ring
from support.processes import eventually

DETUNED = {"defence__beta": 0.12, "defence__eta": 0.15}
WEAK = {"partition": "byzantine", "fss": 0.1}
FIXTURES = Path(__file__).parent / "fixtures"


def without_time(assessment):
    return {key: value for key, value in assessment.items() if key != "ts"}


def test_a_restart_after_kill_9_resumes_everything_and_repeats_no_alarm(mosquitto, daemons, peer):
    daemon = daemons(mosquitto).start()
    peer.send("knobs", {"beta": 0.1, "eta": 0.1})
    peer.send("topology", ring())
    peer.hears("assessment", seq=1)
    peer.send("links", {"seq": 2, "up": [["n0", "x"]]})
    peer.send("functions", {"function": "amf", "instances": [{"entity": "n1"}, {"entity": "n2"}]})
    peer.send("agents", {"agents": [{"entity": "n1", "trust": 0.5, "target": 2, "achieved": 1}]})
    peer.send("surface", WEAK)
    daemon.reaches("partition_fss", 0.1, partition="byzantine")
    retune = peer.hears("command", action="retune")
    # By the time that this is assessed, the store knows that the alarms were delivered.
    peer.send("links", {"seq": 3})
    peer.hears("assessment", seq=3)
    peer.send("links", {"seq": 4})
    before = peer.hears("assessment", seq=4)
    alarms = peer.heard("alarm")
    daemon.kill()
    peer.hears("status", online=False)

    peer.messages.clear()
    daemon.start()
    assert without_time(peer.hears("assessment")) == without_time(before)
    peer.hears("command", action="resync")
    assert peer.hears("command", action="retune") == retune
    peer.send("ack", {"id": retune["id"], "accepted": True})
    peer.hears("assessment", beta=retune["beta"])
    assert alarms
    assert not peer.heard("alarm", state="raised")


def test_kills_at_random_moments_lose_no_decision(mosquitto, daemons, peer):
    daemon = daemons(mosquitto, policy__reconfigure=False).start()
    peer.send("topology", ring())
    level = peer.hears("assessment")["alarm_level"]
    generator, done = random.Random(0), threading.Event()

    def flap():
        for turn in range(20_000):
            peer.send("surface", {"partition": "byzantine", "fss": (0.1, 0.55)[turn % 2]})
            if done.wait(0.004):
                return

    flapper = threading.Thread(target=flap)
    flapper.start()
    try:
        for _ in range(4):
            peer.hears("alarm", len(peer.heard("alarm")) + 3)
            time.sleep(generator.uniform(0, 0.05))
            daemon.kill()
            daemon.start()
    finally:
        done.set()
        flapper.join()
    peer.send("links", {"seq": 2})
    assert peer.hears("assessment", seq=2)["alarm_level"] == level

    def distinct():
        heard = peer.heard("alarm") + peer.heard("command")
        return {int(each["id"].partition("-")[2]): each for each in heard}

    with closing(sqlite3.connect(daemon.folder / "state" / store.FILE_NAME)) as database:
        (decided,) = database.execute("SELECT count(*) FROM events").fetchone()
    eventually(lambda: set(distinct()) >= set(range(1, decided + 1)), "every decision")
    alarms = [each for _, each in sorted(distinct().items()) if "condition" in each]
    assert all(each["state"] == ("raised", "cleared")[turn % 2] for turn, each in enumerate(alarms))
    assert all(each in alarms for each in peer.heard("alarm")), "a repeat differed"


@pytest.mark.parametrize("version", range(1, store.VERSION + 1))
def test_the_state_of_every_released_format_opens_whole(version, mosquitto, daemons, peer):
    daemon = daemons(mosquitto, policy__stale_after_seconds=1e12)
    (daemon.folder / "state").mkdir()
    shutil.copy(FIXTURES / f"state-{version}.sqlite", daemon.folder / "state" / store.FILE_NAME)
    saved = store.Store(daemon.folder / "state", Status(Config(), 0))
    with closing(saved):
        content = saved.load()
    assert content.history[-1].tei > content.history[0].tei
    assert [getattr(event, "action", "alarm") for event in content.events][-2:] == [
        "alarm",
        "retune",
    ]

    daemon.start()
    now = daemon.assessment(entities=13, links=25, seq=2, beta=0.1, alarms=["exposure"])
    parts = {part["name"]: part for part in now["partitions"]}
    assert (parts["byzantine"]["fss"], parts["pilot"]["dwpr"]) == (0.1, 0.5)
    assert (parts["vnf"]["fss"], parts["vnf"]["d0"]) == (1 - 2**-0.5, 1.25)
    assert (now["served"], now["baseline_served"]) == (13, 13)
    assert ("town-hall" in daemon.get("/")[1]) == (version > 1)
    assert now["budget"] == content.checkpoint.memory.baseline.budget
    assert peer.hears("command", action="retune")["id"] == content.events[-1].id
    assert not peer.heard("alarm")


def cut_short(path):
    path.write_bytes(path.read_bytes()[:6000])


def spoil_content(path):
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("UPDATE journal SET observations = '[{\"kind\": 1}]'")


def drop_table(path):
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("DROP TABLE journal")


@pytest.mark.parametrize(
    "damage", [lambda path: path.write_bytes(b"junk" * 999), cut_short, spoil_content, drop_table]
)
def test_a_damaged_store_is_set_aside_unchanged(damage, tmp_path):
    path = Path(shutil.copy(FIXTURES / "state-1.sqlite", tmp_path / store.FILE_NAME))
    damage(path)
    damaged, status = path.read_bytes(), Status(Config(), 0)
    with closing(store.Store(tmp_path, status)) as opened:
        assert opened.load() is None
    (kept,) = tmp_path.glob("damaged-*.sqlite")
    assert kept.read_bytes() == damaged
    assert (status.counts.stores_set_aside, path.exists()) == (1, False)


def test_a_newer_format_another_network_and_a_second_daemon_are_refused(mosquitto, daemons):
    first = daemons(mosquitto).start()

    def refusal(**keys):
        other = daemons(mosquitto, state__dir=first.keys["state__dir"], **keys).launch()
        assert other.process.wait(60) == 2
        return other.log

    assert "in use by another brinkwatch" in refusal()
    assert first.stop() == 0
    assert "holds the network 'default'" in refusal(network="other")
    path = first.folder / "state" / store.FILE_NAME
    with closing(sqlite3.connect(path)) as database:
        database.execute("PRAGMA user_version = 99")
    before = path.read_bytes()
    assert "state format 99" in refusal()
    assert path.read_bytes() == before


def test_a_full_disk_leaves_monitoring_running_and_is_caught_up_with(
    mosquitto, daemons, peer, tmp_path
):
    daemon = daemons(mosquitto, arguments=["--record", tmp_path / "recording"]).start()
    peer.send("topology", ring())
    peer.hears("assessment", seq=1)
    process, unlimited = psutil.Process(daemon.process.pid), resource.RLIM_INFINITY
    # No file may grow any more, not even the log.
    process.rlimit(resource.RLIMIT_FSIZE, (1, unlimited))
    peer.send("surface", WEAK)
    peer.hears("alarm", state="raised")
    assert (daemon.metric("state_store_up"), daemon.metric("recording_up")) == (0, 0)

    process.rlimit(resource.RLIMIT_FSIZE, (unlimited, unlimited))
    daemon.reaches("state_store_up", 1)
    daemon.reaches("recording_up", 1)
    daemon.kill()
    daemon.start().assessment(entities=60, alarms=["exposure"])


def test_a_state_folder_that_cannot_be_made_leaves_monitoring_running(
    mosquitto, daemons, peer, tmp_path
):
    (tmp_path / "file").touch()
    daemon = daemons(mosquitto, state__dir=str(tmp_path / "file" / "state")).start()
    peer.send("topology", ring())
    peer.hears("assessment", seq=1)
    assert daemon.metric("state_store_up") == 0


def test_the_history_is_bounded(mosquitto, daemons, peer):
    daemon = daemons(mosquitto, state__history=5, state__history_interval_seconds=0).start()
    peer.send("topology", ring())
    peer.hears("assessment")
    for turn in range(12):
        peer.send("surface", {"partition": "byzantine", "fss": (0.1, 0.55)[turn % 2]})
        peer.hears("alarm", turn + 1)
    assert daemon.stop() == 0
    with closing(store.Store(daemon.folder / "state", Status(Config(), 0))) as opened:
        saved = opened.load()
    assert (len(saved.history), len(saved.events)) == (5, 5)
    assert saved.events[-1].model_dump(mode="json") == peer.heard("alarm")[-1]


def replayed(path):
    playback = Playback(path, Limits())
    events = [event for *_, step in playback.play(playback.rules, PlanSettings()) for event in step]
    assessments = [event.as_json() for event in events if isinstance(event, Assessed)]
    return assessments, [
        each.model_dump(mode="json") for each in events if isinstance(each, Notice)
    ]


def test_a_recording_replays_to_the_same_assessments_alarms_and_commands(
    mosquitto, daemons, peer, tmp_path, cli
):
    path = tmp_path / "recording.jsonl"
    settings = {"policy__reconfigure_after_seconds": 0.1, "policy__plan": True, **DETUNED}
    daemon = daemons(mosquitto, arguments=["--record", path], **settings).start()
    peer.send("topology", ring())
    peer.hears("assessment", seq=1)
    peer.send("links", {"seq": 5, "down": [["n0", "n1"]]})
    peer.send("surface", WEAK)
    peer.send("ack", {"id": peer.hears("command", action="retune")["id"], "accepted": True})
    second = peer.hears("command", 2, action="retune")
    assert daemon.stop() == 0
    daemon.start()
    peer.send("ack", {"id": second["id"], "accepted": False})
    peer.hears("command", action="reconfigure", reason="refused")
    assert daemon.stop() == 0
    peer.hears("status", 2, online=False)

    assessments, decisions = replayed(path)
    assert all(heard in assessments for heard in peer.heard("assessment"))
    live = {each["id"]: each for topic, each in peer.messages if topic in ("alarm", "command")}
    assert all(each in decisions for each in live.values())
    assert {each["id"] for each in decisions if each.get("action") != "resync"} <= set(live)
    summary = cli("replay", path, "--json").json
    assert (summary["alarms"], summary["retunes"], summary["reconfigurations"]) == (1, 2, 1)


def test_recordings_rotate_and_each_file_replays_alone(mosquitto, daemons, peer, tmp_path):
    path = tmp_path / "recording.jsonl"
    rotation = {"state__recording_bytes": 1024, "state__recordings_kept": 2}
    daemon = daemons(mosquitto, arguments=["--record", path], **rotation).start()
    peer.send("topology", ring(12, 2))
    for seq in range(2, 40):
        peer.send("links", {"seq": seq, "up": [["n0", f"x{seq}"]]})
        peer.hears("assessment", seq=seq)
    assert daemon.stop() == 0
    files = sorted(tmp_path.glob("recording.jsonl*"))
    assert [file.name for file in files] == [path.name, f"{path.name}.1", f"{path.name}.2"]
    for file in files[1:]:
        assessments, _ = replayed(file)
        assert assessments
        assert assessments == [peer.heard("assessment", ts=each["ts"])[0] for each in assessments]


def test_recording_over_another_file_is_refused(mosquitto, daemons, tmp_path):
    (tmp_path / "notes").write_text("precious")
    daemon = daemons(mosquitto, arguments=["--record", tmp_path / "notes"]).launch()
    assert daemon.process.wait(60) == 2
    assert (tmp_path / "notes").read_text() == "precious"


def test_sighup_reloads_whole_or_not_at_all(mosquitto, daemons, peer):
    daemon = daemons(mosquitto).start()
    peer.send("topology", ring())
    before = daemon.assessment(seq=1)

    def reload(outcome, **keys):
        count = len(daemon.logged(outcome))
        daemon.configure(**keys)
        daemon.process.send_signal(signal.SIGHUP)
        eventually(lambda: len(daemon.logged(outcome)) > count, outcome)
        return daemon.metric("config_last_reload_successful")

    for fault in ({"policy__hold_secs": 1}, {"network": "other"}, {"limits__entities": 10}):
        assert reload("reload refused", policy__alarm_level=1, **fault) == 0
        assert daemon.assessment() == before
        daemon.configure(**dict.fromkeys(fault))

    assert reload("configuration reloaded") == 1
    daemon.assessment(alarm_level=1, budget=before["budget"], alarms=["exposure"])
    assert reload("configuration reloaded", model__budget=0.5) == 1
    assert daemon.assessment(budget=0.5)["tei"] == pytest.approx(155.05, abs=0.005)
    assert len(peer.heard("alarm")) == 1
