"""One step of the state machine."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

from .events import Event


@dataclass
class StepContext:
    """Collects what a step decides, and the earliest time at which it could decide more."""

    now: float
    new_id: Callable[[], str]
    events: list[Event] = field(default_factory=list)
    wake_at: float = math.inf

    def wake_by(self, time: float) -> None:
        """Ask for another step at `time`, unless that has passed."""
        if time > self.now:
            self.wake_at = min(self.wake_at, time)
