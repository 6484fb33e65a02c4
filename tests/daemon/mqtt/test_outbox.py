"""What is published, and in which order."""

import asyncio
import json

import pytest

from brinkwatch.daemon.mqtt import outbox as module
from brinkwatch.daemon.mqtt.outbox import Outbox, Publication
from brinkwatch.daemon.status import Counts
from brinkwatch.monitor.errors import InputError


def alarm(name):
    return Publication("alarm", json.dumps({"id": name}))


def command(action):
    return Publication("command", json.dumps({"id": action, "action": action}))


def assessment(name):
    return Publication("assessment", json.dumps({"id": name}))


async def send_one(outbox):
    """The payload that goes next, once it is delivered; None if nothing waits."""
    waiting = asyncio.create_task(outbox.next())
    await asyncio.sleep(0)
    if waiting.cancel():
        return None
    outbox.delivered(waiting.result())
    return json.loads(waiting.result().payload)


async def send_all(outbox, field="id"):
    sent = []
    while (content := await send_one(outbox)) and len(sent) < 500:
        sent.append(content[field])
    return sent


@pytest.fixture
def outbox():
    return Outbox(Counts())


async def test_only_the_latest_assessment_goes_and_before_every_decision(outbox):
    outbox.send(assessment("old"), [alarm("a")])
    outbox.send(assessment("new"), [alarm("b"), command("resync")])
    assert await send_all(outbox) == ["new", "a", "b", "resync"]
    outbox.send(assessment("later"), [alarm("c")])
    assert await send_all(outbox) == ["later", "c"]


async def test_a_stream_of_assessments_starves_no_decision(outbox):
    outbox.send(None, [alarm("a"), alarm("b")])
    sent = []
    for turn in range(4):
        outbox.send(assessment(turn), [])
        sent.append((await send_one(outbox))["id"])
    assert sent == [0, "a", 2, "b"]


async def test_an_assessment_that_went_alone_does_not_hold_back_the_next(outbox):
    outbox.send(assessment("first"), [])
    assert await send_all(outbox) == ["first"]
    outbox.send(assessment("second"), [alarm("a")])
    assert await send_all(outbox) == ["second", "a"]


async def test_a_decision_stays_first_in_line_until_the_broker_has_it(outbox):
    outbox.send(None, [alarm("a"), alarm("b")])
    first = await outbox.next()
    assert await outbox.next() is first
    assert (outbox.delivered(assessment("other")), outbox.decisions[0]) == (False, first)
    assert (outbox.delivered(first), list(outbox.decisions)) == (True, [alarm("b")])


async def test_a_reconnection_drops_a_waiting_retune_and_repeats_the_assessment(outbox):
    outbox.send(assessment("retained"), [])
    await send_all(outbox)
    outbox.send(None, [alarm("a"), command("retune"), command("reconfigure"), command("resync")])
    outbox.reconnected()
    assert await send_all(outbox) == ["retained", "a", "reconfigure", "resync"]


async def test_rejections_are_limited_and_those_left_out_are_counted(monkeypatch):
    now, counts = [0.0], Counts()
    monkeypatch.setattr(
        module, "time", type("Clock", (), {"monotonic": lambda: now[0], "time": float})
    )
    outbox = Outbox(counts)

    async def reported(rejections, after_seconds):
        now[0] += after_seconds
        for _ in range(rejections):
            outbox.reject("in/x", InputError("bad", "malformed"))
        return await send_all(outbox, "suppressed")

    assert await reported(130, after_seconds=5) == [0] * 100
    assert await reported(7, after_seconds=0.5) == [30, 0, 0, 0, 0]
    assert await reported(101, after_seconds=3600) == [2] + [0] * 99
    assert counts.rejected == {"malformed": 238}
