"""What the state machine remembers besides the network: small, and stored as JSON."""

from dataclasses import dataclass, field
from typing import Any

from pydantic import TypeAdapter

from ..monitor.baseline import Baseline
from ..monitor.settings import Knobs
from ..monitor.updates import Measurement
from .alarms import Alarms
from .alarms.judge import ServiceMemory
from .feed import Feed
from .overlay.keeper import OverlayKeeper
from .quorum import Quorum
from .reconfigure import Reconfigurer
from .retune import Retuner


@dataclass
class Memory:
    """`knobs` is None until the network has reported or accepted some.

    Users keep this in stored state and recordings: add fields with defaults, and rename none.
    """

    feed: Feed
    decisions: int = 0
    knobs: Knobs | None = None
    baseline: Baseline | None = None
    baseline_wanted: bool = False
    kept_share: float | None = None
    linked_at: float | None = None
    measurement: Measurement | None = None
    alarms: Alarms = field(default_factory=Alarms)
    service: ServiceMemory = field(default_factory=ServiceMemory)
    resumed_at: float | None = None
    quorum: Quorum = field(default_factory=Quorum)
    retuner: Retuner = field(default_factory=Retuner)
    reconfigurer: Reconfigurer = field(default_factory=Reconfigurer)
    overlay: OverlayKeeper = field(default_factory=OverlayKeeper)

    def new_id(self) -> str:
        """Unique across lost state, since it holds the start time, yet the same in a replay."""
        self.decisions += 1
        return f"{round((self.resumed_at or self.feed.started_at) * 1000):x}-{self.decisions}"

    def as_json(self) -> dict[str, Any]:
        return _ADAPTER.dump_python(self, mode="json")

    @classmethod
    def from_json(cls, content: Any) -> "Memory":
        return _ADAPTER.validate_python(content)


_ADAPTER = TypeAdapter(Memory)
