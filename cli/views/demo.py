"""The demo on the screen: events scroll by above a live chart, or come as plain lines."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from pydantic import TypeAdapter
from rich.console import Console, Group
from rich.live import Live
from rich.text import Text

from ...policies.events import Assessed, Notice, Reconfigure, Resync
from ...simulator.controller import Controller
from ...simulator.drift import Drift, Scene
from ...simulator.replay import LoopFactory
from ...simulator.result import Point, Replay
from ...simulator.scorecard import Scorecard
from ..output import printable
from .live_log import LiveLog

_ASSESSED = TypeAdapter(Assessed)
_ROWS = 7
_BLOCKS = " ▁▂▃▄▅▆▇█"
_MARGIN = 9
_STEPS_A_PLAIN_LINE = 15
_GRACE_SECONDS = 2
_MOST_WAITING_SECONDS = 25


class DemoView(LiveLog):
    purpose = "the daemon defends it"

    def __init__(self, out: Console, drift: Drift, factory: LoopFactory) -> None:
        super().__init__(out, drift)
        self._factory = factory
        self._card = Scorecard(factory, factory.controller())
        self._last_round: Replay | None = None
        self._in_alarm = False
        self._last_decision = 0.0
        self._live = Live(console=out, auto_refresh=False)

    def result(self) -> Replay:
        """The last whole round, or what there is of the first."""
        return self._last_round or self._card.result()

    @contextmanager
    def shown(self, url: str, broker: str, root: str, speed: float) -> Iterator[None]:
        for line in (
            f"A simulated network drifts at {speed:g} times real time; {self.purpose}.",
            f"  Status page  {url}/",
            f"  Metrics      {url}/metrics",
            f"  MQTT         {broker}  {printable(root)}/#",
            "",
        ):
            self._out.print(line, soft_wrap=True)
        if self._out.is_interactive:
            self._live.start()
        try:
            yield
        finally:
            self._live.stop()

    def started(self, controller: Controller) -> None:
        super().started(controller)
        if self._card.run.timeline:
            self._last_round = self._card.result()
        self._card = Scorecard(self._factory, controller)

    def stepped(self, scene: Scene) -> None:
        super().stepped(scene)
        self._card.note_step(scene)

    def decided(self, notice: Notice) -> None:
        # The daemon asks for a resync whenever it connects, which is no part of the story.
        if not isinstance(notice, Resync):
            super().decided(notice)
            self._card.run.notices.append(notice)
            self._last_decision = self._now

    def heard(self, topic: str, content: dict[str, Any]) -> None:
        super().heard(topic, content)
        if topic != "assessment":
            return
        timeline = self._card.run.timeline
        before = len(timeline)
        assessed = _ASSESSED.validate_python(content)
        self._in_alarm = bool(assessed.alarms)
        self._card.note_assessment(assessed)
        if len(timeline) > before:
            self._show(assessed, before)

    def _show(self, assessed: Assessed, steps_before: int) -> None:
        result = self._card.result()
        new_steps = range(steps_before, len(result.with_policy.timeline))
        if self._out.is_interactive:
            width = self._out.width - _MARGIN - 1
            chart = _chart(result, self._drift.steps, width)
            self._live.update(
                Group(Text(), *chart, _legend(), Text(f"Index {_reading(result)}")), refresh=True
            )
        elif any(step % _STEPS_A_PLAIN_LINE == 0 for step in new_steps):
            self.say("index", _reading(result))

    def waits(self) -> bool:
        """For a plan that is due: the fast clock would exaggerate the time that planning takes."""
        policy = self._factory.rules.policy
        awaited = self._in_alarm and policy.reconfigure and not self._card.run.count(Reconfigure)
        due = self._now > self._last_decision + policy.reconfigure_after_seconds + _GRACE_SECONDS
        return awaited and due and time.monotonic() - self._decided_at < _MOST_WAITING_SECONDS

    def satisfied(self, seconds: float) -> bool:
        return self._card.up_to_date or super().satisfied(seconds)


def _reading(result: Replay) -> str:
    now, off = result.with_policy.timeline[-1], result.without_policy.timeline[-1]
    return (
        f"{now.tei or 0:.1f} (level {now.alarm_level or 0:.1f}, no policy {off.tei or 0:.1f}), "
        f"λ2 {now.lambda2:.3g}, β {now.beta:.2f}, η {now.eta:.2f}"
    )


def _legend() -> Text:
    return Text.assemble(
        " " * _MARGIN,
        ("█", "green"),
        ("█", "red"),
        " index, calm and in alarm   ",
        ("╌", "yellow"),
        " alarm level   ",
        ("·", "bright_black"),
        " no policy",
    )


def _chart(result: Replay, steps: int, width: int) -> list[Text]:
    """Columns of the index through the round. The axis spans the values seen so far."""
    points, references = result.with_policy.timeline, result.without_policy.timeline
    width = max(1, min(width, steps))
    shown = [step for column in range(width) if (step := column * steps // width) < len(points)]
    level = points[-1].alarm_level or 0.0
    values = [level, *(point.tei or 0.0 for point in (*points, *references))]
    low, high = 0.95 * min(values), 1.01 * max(values)
    height = (high - low) / _ROWS or 1.0
    rows = []
    for row in reversed(range(_ROWS)):
        floor = low + row * height
        label = {0: low, _ROWS - 1: high}.get(row)
        label = level if floor <= level < floor + height else label
        text = Text(f"{'' if label is None else f'{label:.4g}':>{_MARGIN - 2}} │", no_wrap=True)
        for step in shown:
            text.append(*_cell(points[step], references[step], floor, height))
        rows.append(text)
    return rows


def _cell(point: Point, reference: Point, floor: float, height: float) -> tuple[str, str]:
    filled = round(8 * min(1.0, ((point.tei or 0.0) - floor) / height))
    if filled > 0:
        return _BLOCKS[filled], "red" if point.alarms else "green"
    if floor <= (point.alarm_level or 0.0) < floor + height:
        return "╌", "yellow"
    return "·" if floor <= (reference.tei or 0.0) < floor + height else " ", "bright_black"
