"""Which retained messages may be applied."""

import pytest

from brinkwatch.daemon.mqtt.retained import SeenPayloads
from brinkwatch.monitor.graph import EMPTY
from brinkwatch.monitor.updates import KnobReport, Snapshot


def having_seen(count):
    seen = SeenPayloads()
    for number in range(count):
        seen.note(b"%d" % number, now=100)
    return seen


@pytest.mark.parametrize("count", [1, 40])
@pytest.mark.parametrize(("ts", "new"), [(99, False), (100, False), (101, True)])
def test_an_unheard_message_is_new_only_if_its_time_is_after_the_last(count, ts, new):
    assert having_seen(count).is_new(b"unheard", Snapshot(EMPTY, 9, ts), seq=1) is new


def test_a_message_heard_before_is_not_new_whatever_its_time():
    assert not having_seen(32).is_new(b"0", Snapshot(EMPTY, ts=200), seq=None)
    assert not having_seen(40).is_new(b"8", Snapshot(EMPTY, ts=200), seq=None)
    assert having_seen(40).is_new(b"7", Snapshot(EMPTY, ts=200), seq=None)


def test_without_a_time_it_is_new_only_while_every_payload_is_remembered():
    knobs, seen = KnobReport(beta=0.1), having_seen(32)
    seen.note(b"0", now=100)
    assert seen.is_new(b"unheard", knobs, seq=None)
    assert seen.is_new(b"unheard", Snapshot(EMPTY), seq=None)
    assert not having_seen(33).is_new(b"unheard", knobs, seq=None)


@pytest.mark.parametrize(
    ("its", "ours", "new"),
    [(6, 5, True), (5, 5, False), (4, 5, False), (None, 5, False), (6, None, False)],
)
def test_after_that_only_a_higher_sequence_number_makes_a_topology_new(its, ours, new):
    assert having_seen(33).is_new(b"unheard", Snapshot(EMPTY, its), seq=ours) is new
