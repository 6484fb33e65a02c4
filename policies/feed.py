"""Whether our topology is the controller's: sequence numbers, freshness and resync."""

from dataclasses import dataclass, field
from typing import Annotated, Literal

from pydantic import Field

from ..monitor.updates import LinkChange, Snapshot
from .events import Resync
from .settings import PolicySettings
from .step_context import StepContext

_REMEMBERED_CHANGES = 4096
_LEAST_RESYNC_INTERVAL = 1.0
_MOST_DOUBLINGS = 5


@dataclass
class Feed:
    """`news_at` is when the topology was last known to be true.

    `partial` says that we came in on changes to a graph that we have not seen.
    """

    started_at: float
    news_at: float | None = None
    seq: int | None = None
    partial: bool = False
    gaps: int = 0
    online: bool = True
    resync_wanted: bool = False
    resync_sent_at: float | None = None
    resync_tries: int = 0
    source_failure: str | None = None
    recent: Annotated[dict[int, int], Field(exclude=True)] = field(default_factory=dict)

    def classify(self, change: LinkChange) -> Literal["new", "duplicate", "old"]:
        if change.seq is None or self.seq is None or change.seq > self.seq:
            return "new"
        return "duplicate" if self.recent.get(change.seq) == _content(change) else "old"

    def note_snapshot(self, snapshot: Snapshot, now: float) -> None:
        self.seq = snapshot.seq
        self.recent.clear()
        self.news_at = _time_of(snapshot, now)
        self.resync_wanted = self.partial = False

    def note_change(self, change: LinkChange, now: float, had_topology: bool) -> None:
        if change.seq is not None and self.seq is not None and change.seq > self.seq + 1:
            self.gaps += 1
            self.want_resync()
        elif self.seq is None and not had_topology and (change.seq or 0) > 1:
            self.partial = True
            self.want_resync()
        # A heartbeat vouches for a graph only if we have that graph.
        if not self.partial and (had_topology or change.up or change.join):
            time = _time_of(change, now)
            self.news_at = time if self.news_at is None else max(self.news_at, time)
        if change.seq is None:
            return
        self.seq = change.seq
        if len(self.recent) >= 2 * _REMEMBERED_CHANGES:
            self.recent = dict(list(self.recent.items())[_REMEMBERED_CHANGES:])
        self.recent[change.seq] = _content(change)

    def want_resync(self) -> None:
        self.resync_wanted, self.resync_tries = True, 0

    def stale_at(self, after_seconds: float) -> float:
        return (self.started_at if self.news_at is None else self.news_at) + after_seconds

    def ask_for_resync(self, step: StepContext, policy: PolicySettings, stale: bool) -> None:
        """Ask until a snapshot comes, ever less often."""
        if not self.online:
            return
        if stale and not self.resync_wanted:
            # The answer itself was stale, or none was asked for yet: do not ask in a tight loop.
            self.resync_wanted = True
        elif not self.resync_wanted:
            self.resync_tries = 0
            return
        wait = _LEAST_RESYNC_INTERVAL
        if self.resync_tries:
            wait = policy.resync_seconds * 2 ** min(self.resync_tries - 1, _MOST_DOUBLINGS)
        if self.resync_sent_at is not None and step.now < self.resync_sent_at + wait:
            step.wake_by(self.resync_sent_at + wait)
        else:
            self.resync_sent_at = step.now
            self.resync_tries += 1
            step.events.append(Resync(id=step.new_id(), ts=step.now))
            self.ask_for_resync(step, policy, stale)


def _time_of(update: Snapshot | LinkChange, now: float) -> float:
    # A sender whose clock runs ahead must not keep its topology fresh for longer.
    return now if update.ts is None else min(update.ts, now)


def _content(change: LinkChange) -> int:
    return hash((change.up, change.down, change.join, change.leave))
