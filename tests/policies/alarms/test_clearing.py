"""What alarms say as they are raised and cleared, today and in recordings of format 1."""

from brinkwatch.monitor.graph import ring_lattice
from brinkwatch.monitor.updates import BaselineRequest, LinkChange, Snapshot, SurfaceReport
from brinkwatch.policies.events import Alarm
from brinkwatch.policies.watcher import Rules, Watcher

# What release 0.1.0 decides in `story`.
RELEASED = [
    (1, "split", "raised", "The network has split: its largest part holds 6 of 12 entities."),
    (1, "saturated", "raised", "The attacker's budget can bring every partition to breakdown."),
    (1, "exposure", "raised", "The index is 203.1, over the level 171.0, led by byzantine."),
    (2, "split", "cleared", "The network is in one piece again."),
    (2, "saturated", "cleared", "The attacker's budget no longer covers every partition."),
    (2, "exposure", "cleared", "The index is back under the alarm level."),
    (3, "exposure", "raised", "The index is 494.0, over the level 171.0, led by byzantine."),
    (4, "exposure", "cleared", "A new baseline takes the network as it is now for normal."),
]


def story(rules):
    """A ring splits and heals; then a partition weakens, and that is taken for normal."""
    ring, watcher = ring_lattice(12, 3), Watcher(rules, 0)
    cut = [(a, b) for a, b in ring.named_links() if (a < "n06") != (b < "n06")]
    weak = SurfaceReport(partition="byzantine", fss=0.1)
    updates = [Snapshot(ring), LinkChange(down=cut), Snapshot(ring), weak, BaselineRequest()]
    for now, update in enumerate(updates):
        watcher.apply(update, now)
        for event in watcher.step(now):
            if isinstance(event, Alarm):
                yield now, event.condition, event.state, event.summary


def test_revision_1_decides_word_for_word_as_the_release_did():
    assert list(story(Rules(revision=1))) == RELEASED


def test_only_a_clearing_by_a_new_baseline_speaks_of_one():
    clearings = {
        (now, "new baseline" in text)
        for now, _, state, text in story(Rules())
        if state == "cleared"
    }
    assert clearings == {(2, False), (4, True)}
