"""The engine with a real store and no broker: what is applied, stored and posted, and when."""

import asyncio
import json
import resource
import time
from contextlib import asynccontextmanager, closing

import pytest

from brinkwatch.config.load import Config
from brinkwatch.daemon.engine import Engine
from brinkwatch.daemon.inbox import Delivery, Inbox
from brinkwatch.daemon.mqtt.outbox import Outbox
from brinkwatch.daemon.status import Point, Status
from brinkwatch.daemon.storage.reading import read_state
from brinkwatch.daemon.storage.store import FILE_NAME, Store
from brinkwatch.monitor.updates import Connection
from support.daemon import ring
from support.service import until

WEAK, STRONG = ({"partition": "byzantine", "fss": fss} for fss in (0.1, 0.55))


class Rig:
    """`posted` has each decision, with whether the store held it at the moment of posting."""

    def __init__(self, folder, record=None, policy=None, **tables):
        config = Config(
            policy={"plan": False, "retune": False, "reconfigure": False} | (policy or {}), **tables
        )
        self.path, self.status, self.posted = folder / FILE_NAME, Status(config, 0), []
        self.outbox = Outbox(self.status.counts)
        self.inbox = Inbox(self.status, self.outbox.reject)
        self.store = Store(folder, self.status)
        self.engine = Engine(self.status, self.inbox, self.outbox, self.store, None, record)
        self._send, self.outbox.send = self.outbox.send, self._note
        self._steps = 0

    def _note(self, assessment, decisions):
        stored = self.stored.checkpoint.undelivered if decisions and self.stored else []
        self.posted += [(json.loads(each.payload), each in stored) for each in decisions]
        self._send(assessment, decisions)
        self._steps += 1

    @property
    def stored(self):
        return read_state(self.path)

    def ids(self, **fields):
        return [each["id"] for each, _ in self.posted if fields.items() <= each.items()]

    async def hear(self, *messages, retained=False):
        steps = self._steps
        for kind, content in messages:
            topic = kind if "/" in kind else f"brinkwatch/default/in/{kind}"
            self.inbox.deliver(Delivery(topic, json.dumps(content).encode(), retained))
        await until(lambda: self._steps > steps and not self.inbox, seconds=20)
        return self.status.assessment


@asynccontextmanager
async def engine(folder, killed=False, **tables):
    rig = Rig(folder, **tables)
    with closing(rig.store):
        task = asyncio.create_task(rig.engine.run())
        rig.inbox.put(Connection(online=True))
        try:
            await rig.hear()
            yield rig
        finally:
            task.cancel() if killed else rig.engine.stop()
            await asyncio.wait([task])
            await rig.engine.worker.stop()
            rig.engine.close()


@pytest.fixture
async def rig(tmp_path):
    async with engine(tmp_path) as rig:
        await rig.hear(("topology", ring(12, 3)))
        yield rig


async def test_a_decision_is_in_the_store_before_it_is_posted(rig):
    for report in (WEAK, STRONG):
        await rig.hear(("surface", report))
    assert [each.get("state") for each, _ in rig.posted] == [None, "raised", "cleared"]
    assert all(stored for _, stored in rig.posted)


async def test_what_was_not_delivered_is_sent_after_a_restart_and_nothing_else(tmp_path):
    async with engine(tmp_path) as rig:
        await rig.hear(("topology", ring(12, 3)))
        await rig.hear(("surface", WEAK))
        delivered, waiting = rig.outbox.decisions
        rig.outbox.delivered(delivered)
    async with engine(tmp_path) as rig:
        assert waiting in rig.outbox.decisions
        assert delivered not in rig.outbox.decisions
        assert rig.ids(state="raised") == []
        assert (rig.status.assessment.entities, len(rig.status.alarms)) == (12, 1)


async def test_an_id_published_while_the_disk_was_full_is_not_used_again(tmp_path):
    unlimited = resource.getrlimit(resource.RLIMIT_FSIZE)
    try:
        async with engine(tmp_path, killed=True) as before:
            await before.hear(("topology", ring(12, 3)))
            resource.setrlimit(resource.RLIMIT_FSIZE, (4096, unlimited[1]))
            await before.hear(("surface", WEAK))
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, unlimited)
    assert [stored for _, stored in before.posted] == [True, False]
    async with engine(tmp_path) as after:
        await after.hear(("surface", WEAK))
    assert after.ids()
    assert set(before.ids()).isdisjoint(after.ids())


async def test_a_burst_gets_one_assessment_and_repeats_and_gaps_are_counted(rig):
    changes = [("links", {"seq": seq, "up": [["n0", f"x{seq}"]]}) for seq in (2, 3, 3, 5, 4)]
    counts, before = rig.status.counts, rig.status.counts.assessments
    assessment = await rig.hear(*changes, ("links", {"up": 1}))
    assert (assessment.seq, assessment.entities, counts.assessments) == (5, 15, before + 1)
    assert (counts.updates["links"], counts.gaps, counts.rejected.total()) == (3, 1, 1)
    assert counts.ignored == {"duplicate": 1, "old": 1}
    joined = [each.up[0][1] for each in rig.stored.observations if each.kind == "links"]
    assert set(joined) <= {"x2", "x3", "x5"}


async def test_retained_messages_apply_once_and_never_roll_back(rig):
    await rig.hear(("links", {"seq": 2, "up": [["n0", "x"]]}))
    old = [("topology", ring(12, 3)), ("topology", ring(9, 2, ts=time.time() - 60))]
    events = [("links", {"leave": ["x"]}), ("baseline", {})]
    events.append(("brinkwatch/default/in/ack/x", {"id": "1", "accepted": True}))
    assert (await rig.hear(*old, *events, retained=True)).entities == 13
    assert rig.status.counts.ignored == {"retained": 5}

    newer = ("topology", ring(14, 3, ts=time.time() + 0.5))
    assert (await rig.hear(newer, retained=True)).entities == 14
    assert rig.stored.checkpoint.memory.feed.resync_wanted
    await rig.hear(("topology", ring(14, 3)))
    assert not rig.stored.checkpoint.memory.feed.resync_wanted


async def test_a_retained_topology_from_before_the_last_change_is_old(rig):
    between = time.time()
    await asyncio.sleep(0.01)
    await rig.hear(("links", {"seq": 2, "up": [["n0", "x"]]}))
    assert (await rig.hear(("topology", ring(9, 2, ts=between)), retained=True)).entities == 13


async def test_another_topic_carries_topologies_but_our_own_outputs_do_not(rig):
    assert (await rig.hear(("brinkwatch/default/out/assessment", ring(9, 2)))).entities == 12
    assert (await rig.hear(("zigbee/map", ring(14, 3)))).entities == 14


@pytest.mark.parametrize("limit", [{"backlog": 3}, {"backlog_bytes": 30}])
async def test_a_full_inbox_refuses_the_rest_and_wants_a_resync(limit, tmp_path):
    async with engine(tmp_path, limits=limit) as rig:
        await rig.hear(("topology", {"links": [["a", "b"]]}))
        # Three messages of ten bytes just fit.
        await rig.hear(*(("links", {"seq": seq}) for seq in (1, 2, 3)))
        assert not rig.stored.checkpoint.memory.feed.resync_wanted
        await rig.hear(*(("links", {"seq": seq}) for seq in (4, 5, 6, 7, 8)))
        await until(lambda: rig.stored.checkpoint.memory.feed.resync_wanted, seconds=20)
        assert (rig.status.assessment.seq, rig.status.counts.rejected) == (6, {"limit": 2})
        assert rig.status.backlog == 0


async def test_the_history_keeps_the_last_point_of_each_interval(tmp_path):
    async with engine(tmp_path, state={"history_interval_seconds": 1e9}) as rig:
        rig.status.history.append(Point(0, 1, None, 1, 1))
        await rig.hear(("topology", ring(12, 3)))
        latest = await rig.hear(("surface", WEAK))
        assert [point.tei for point in rig.status.history] == [1, latest.tei]
        assert rig.stored.history[-1].tei == latest.tei
        assert len(rig.stored.history) <= 2


async def test_each_step_is_recorded_with_what_it_decided(tmp_path):
    async with engine(tmp_path, record=tmp_path / "recording") as rig:
        await rig.hear(("topology", ring(12, 3)))
        await rig.hear(("surface", WEAK))
    lines = [json.loads(line) for line in (tmp_path / "recording").read_text().splitlines()]
    assert [each["id"] for line in lines for each in line.get("decided", [])] == rig.ids() != []


async def test_a_new_folder_is_made_and_keeps_only_the_latest_events(tmp_path):
    state = {"history": 3, "history_interval_seconds": 0}
    async with engine(tmp_path / "new" / "folder", state=state) as rig:
        await rig.hear(("topology", ring(12, 3)))
        for report in (WEAK, STRONG) * 3:
            await rig.hear(("surface", report))
        assert [event.id for event in rig.stored.events] == rig.ids()[-3:]
        assert rig.stored.history == list(rig.status.history)


async def test_a_standing_reconfiguration_is_shown_again_after_a_restart(tmp_path):
    policy = {"reconfigure": True, "reconfigure_after_seconds": 0}
    async with engine(tmp_path, policy=policy) as rig:
        await rig.hear(("topology", ring(12, 3)))
        await rig.hear(("surface", WEAK))
        command = await until(lambda: rig.status.reconfigure, seconds=20)
    async with engine(tmp_path, policy=policy) as rig:
        assert rig.status.reconfigure == command
