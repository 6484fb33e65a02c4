"""Tells, line by line, what happens while a drift plays over MQTT."""

import time
from typing import Any

from rich.console import Console

from ...policies.events import Notice
from ...policies.wording import tell
from ...simulator.controller import Controller
from ...simulator.drift import Drift, Scene
from ..output import note
from .replay import print_line

_QUIET_SECONDS = 2
_MOST_LINGERING_SECONDS = 10


class LiveLog:
    """The observer of a `Player`."""

    def __init__(self, out: Console, drift: Drift) -> None:
        self._out = out
        self._drift = drift
        self._start: float | None = None
        self._now = 0.0
        self._script: list[tuple[float, str]] = []
        self._decided_at = 0.0
        self._rejections: set[str] = set()

    def say(self, word: str, sentence: str) -> None:
        print_line(self._out, self._now - (self._start or 0.0), word, sentence)

    def started(self, controller: Controller) -> None:
        if self._start is not None:
            self.say("drift", "The network starts afresh.")
        self._script = list(self._drift.script)

    def stepped(self, scene: Scene) -> None:
        self._now = scene.time
        if self._start is None:
            self._start, graph = scene.time, scene.graph
            self.say("start", f"{len(graph.entities):,} entities, {len(graph.links):,} links.")
        while self._script and self._script[0][0] <= scene.time:
            self.say("drift", self._script.pop(0)[1])

    def decided(self, notice: Notice) -> None:
        self._decided_at = time.monotonic()
        self.say(*tell(notice))

    def heard(self, topic: str, content: dict[str, Any]) -> None:
        reason = str(content.get("reason"))
        if topic == "rejected" and reason not in self._rejections and len(self._rejections) < 20:
            self._rejections.add(reason)
            self.warned(f"The daemon rejected a message: {reason}")

    def warned(self, message: str) -> None:
        note(message)

    def waits(self) -> bool:
        return False

    def satisfied(self, seconds: float) -> bool:
        """Once the daemon has had its say on the last step."""
        quiet = min(seconds, time.monotonic() - self._decided_at)
        return quiet >= _QUIET_SECONDS or seconds >= _MOST_LINGERING_SECONDS
