"""Which changes count as repeats, and for how long."""

from brinkwatch.monitor.updates import LinkChange
from brinkwatch.policies.feed import Feed


def test_the_last_4096_changes_are_known_as_repeats_and_memory_is_bounded():
    feed = Feed(started_at=0)
    changes = [LinkChange(seq=seq) for seq in range(1, 10_001)]
    for change in changes:
        feed.note_change(change, now=0, had_topology=True)
    assert {feed.classify(change) for change in changes[-4096:]} == {"duplicate"}
    assert feed.classify(changes[0]) == "old"
    assert feed.classify(LinkChange(seq=10_000, join=["other"])) == "old"
