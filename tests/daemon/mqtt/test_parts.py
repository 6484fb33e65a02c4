"""Inputs in parts, and outputs that are shortened."""

import asyncio
import gzip
import hashlib
import json
import random
from itertools import permutations

import pytest

from brinkwatch.config.load import Config
from brinkwatch.daemon.inbox import Delivery, Inbox
from brinkwatch.daemon.mqtt import assembly
from brinkwatch.daemon.mqtt.shortening import shortened
from brinkwatch.daemon.status import Status
from brinkwatch.formats.parts import split
from brinkwatch.monitor.updates import Loss

IN = "brinkwatch/default/in/"


class Receiver:
    def __init__(self):
        status, self.rejected = Status(Config(limits={"payload_bytes": 200}), 0), []
        self.inbox = Inbox(status, self._reject)
        self.assembler = assembly.Assembler(status, self.inbox, self._reject)

    def _reject(self, topic, error):
        self.rejected.append(f"{topic.removeprefix(IN)}: {error}")

    def hear(self, messages, retained=False):
        for topic, payload in messages:
            self.assembler.deliver(Delivery(IN + topic, payload, retained))
        return [self.inbox.take() for _ in range(len(self.inbox))]

    async def waited(self):
        await asyncio.sleep(0.005)
        return self.hear([])


@pytest.fixture
def receiver(monkeypatch):
    monkeypatch.setattr(assembly, "_PARTS_WAIT_SECONDS", 0)
    monkeypatch.setattr(assembly, "_MANIFEST_WAIT_SECONDS", 0)
    return Receiver()


def test_the_parts_are_as_the_manual_says():
    digest = hashlib.sha256(b"abcde").hexdigest()
    *parts, (topic, manifest) = split("functions", b"abcde", 3)
    assert parts == [("parts/functions/1", b"abc"), ("parts/functions/2", b"de")]
    assert (topic, json.loads(manifest)) == ("functions", {"parts": 2, "sha256": digest})
    assert split("topology", b"abc", 3) == [("topology", b"abc")]
    ((topic, packed),) = split("topology", b"a" * 999, 100)
    assert (topic, gzip.decompress(packed)) == ("topology", b"a" * 999)


@pytest.mark.parametrize("retained", [False, True])
async def test_parts_in_any_order_give_the_payload_once(receiver, retained):
    for order in permutations(split("functions", b"abcdefgh", 3)):
        assert receiver.hear(order[:-1], retained) == []
        assert receiver.hear(order[-1:], retained) == [(IN + "functions", b"abcdefgh", retained)]
    assert (await receiver.waited(), receiver.rejected) == ([], [])


async def test_a_lost_part_applies_nothing_and_asks_for_a_resync(receiver):
    first, _, *rest = split("functions", b"abcdefgh", 3)
    assert receiver.hear([first, first, *rest]) == []
    assert [type(item) for item in await receiver.waited()] == [Loss]
    assert receiver.rejected == ["functions: only 2 of its 3 parts came"]


async def test_the_parts_of_two_senders_are_never_mixed(receiver):
    ours, theirs = split("functions", b"abcdef", 3), split("functions", b"uvwxyz", 3)
    heard = receiver.hear([ours[0], theirs[0], ours[1], ours[2], theirs[1], theirs[2]])
    assert [getattr(item, "payload", None) for item in heard] == [None, b"uvwxyz"]
    assert "do not match" in receiver.rejected[0]


async def test_a_late_part_does_not_roll_back_a_later_whole_message(receiver):
    first, late, manifest = split("functions", b"abcdef", 3)
    heard = receiver.hear([first, manifest, ("functions", b"later"), late])
    assert [getattr(item, "payload", None) for item in heard] == [None, b"later"]


async def test_parts_without_a_manifest_are_reported_unless_they_are_retained(receiver):
    parts = split("functions", b"abcdef", 3)[:-1]
    receiver.hear(parts, retained=True)
    receiver.hear([("parts/functions/1", b"")])
    assert (await receiver.waited(), receiver.rejected) == ([], [])
    receiver.hear(parts)
    await receiver.waited()
    assert receiver.rejected == ["functions: parts came, but no manifest followed them"]


async def test_parts_count_together_towards_the_limit_and_repeats_do_not(receiver):
    *parts, manifest = split("functions", bytes(200), 50)
    assert len(receiver.hear([*parts, *parts, manifest])) == 1
    assert receiver.hear(split("functions", bytes(201), 50)) == []
    assert receiver.rejected == ["functions: 201 is more than limits.payload_bytes = 200"]


@pytest.mark.parametrize(
    ("topic", "payload", "cause"),
    [
        ("parts/topology/0", b"x", "number from 1"),
        ("parts/topology/²", b"x", "number from 1"),
        ("parts/other/1", b"x", "in/parts/<input>"),
        ("topology", b'{"parts": true, "sha256": ""}', "parts: expected a whole number"),
        ("topology", b'{"parts": 0, "sha256": ""}', "parts: expected a whole number"),
        ("topology", b'{"parts": 1, "sha256": "abc"}', "sha256: expected 64"),
    ],
)
async def test_a_faulty_part_or_manifest_is_rejected_by_name(receiver, topic, payload, cause):
    assert receiver.hear([(topic, payload)]) == []
    assert cause in receiver.rejected[0]


@pytest.mark.parametrize("payload", [b'{"entities": ["parts"]}', b'"parts" b', b'["parts"]'])
async def test_a_message_that_only_mentions_parts_passes_through(receiver, payload):
    assert receiver.hear([("topology", payload)]) == [(IN + "topology", payload, False)]


def test_a_shortened_output_fits_keeps_its_numbers_and_says_what_was_cut():
    generator = random.Random(0)
    for _ in range(50):
        long, other = (list(range(generator.randrange(500, 3000))) for _ in range(2))
        whole = {"tei": 1.5, "alarms": ["lost"], "partitions": long, "plan": {"links": other}}
        payload = json.dumps(whole).encode()
        assert shortened(payload, len(payload)) is payload
        cut = shortened(payload, 1024)
        content = json.loads(cut)
        assert 500 < len(cut) <= 1024
        assert content["shortened"] == {"partitions": len(long), "plan.links": len(other)}
        assert (content["tei"], content["alarms"]) == (1.5, ["lost"])
        assert content["partitions"] == long[: len(content["partitions"])] != []


def test_an_overlay_is_never_cut_and_neither_is_text():
    assert shortened(json.dumps({"action": "overlay", "add": [1] * 999}).encode(), 1024) is None
    assert shortened(json.dumps({"summary": "x" * 2000, "tags": [1]}).encode(), 1024) is None


async def test_retained_parts_left_by_a_longer_message_do_no_harm(receiver):
    messages = [("parts/functions/3", b"old"), *split("functions", b"abcdef", 3)]
    assert receiver.hear(messages, retained=True) == [(IN + "functions", b"abcdef", True)]
