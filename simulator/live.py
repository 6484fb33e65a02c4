"""Plays a drift and its controller over MQTT, on the real clock."""

import asyncio
import json
import math
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Annotated, Any, Protocol

import aiomqtt
from pydantic import Field, TypeAdapter, ValidationError

from ..formats.messages import encode
from ..formats.parts import split
from ..monitor.errors import InputError
from ..monitor.updates import BaselineRequest, Update
from ..policies.events import Alarm, Command, Notice
from .controller import Controller
from .drift import SAME_TIME, Drift, Scene

_COMMAND = TypeAdapter(Annotated[Command, Field(discriminator="action")])
_RECONNECT_SECONDS = 0.5
_LAST_LOOK_SECONDS = 0.1
_MOST_SILENT_SECONDS = 10.0


class NoBrokerError(Exception):
    """The first attempt to connect failed."""


class Observer(Protocol):
    """Follows a play."""

    def started(self, controller: Controller) -> None:
        """The drift begins, or begins again."""

    def stepped(self, scene: Scene) -> None:
        """The controller has observed `scene`, and is about to tell."""

    def decided(self, notice: Notice) -> None:
        """The daemon sent an alarm or a command."""

    def heard(self, topic: str, content: dict[str, Any]) -> None:
        """The daemon published anything else, on `out/<topic>`."""

    def warned(self, message: str) -> None: ...

    def waits(self) -> bool:
        """Whether the next step must wait a little."""
        ...

    def satisfied(self, seconds: float) -> bool:
        """Whether to stop answering commands, this long after the last step."""
        ...


@dataclass(frozen=True)
class Pace:
    """`speed` is the drift's seconds in a real one; `stale_after_seconds` are the daemon's."""

    speed: float
    loop: bool
    stale_after_seconds: float

    @property
    def heartbeat_seconds(self) -> float:
        return min(_MOST_SILENT_SECONDS, self.stale_after_seconds / 3)


class Player:
    """`new_controller` takes the last sequence number. The drift waits while the broker is away."""

    def __init__(
        self,
        drift: Drift,
        new_controller: Callable[[int], Controller],
        root: str,
        pace: Pace,
        observer: Observer,
    ) -> None:
        self._drift = drift
        self._new_controller = new_controller
        self._root = root.rstrip("/")
        self._pace = pace
        self._observer = observer
        self._ended_at = math.inf
        self._sent_at = 0.0
        self._wants_baseline = True
        self._begin(0)

    async def play(self, connect: Callable[[], aiomqtt.Client]) -> None:
        """Returns at the end of the drift. Once connected, it outlasts any loss of the broker."""
        ever_connected = False
        while True:
            connected = False
            try:
                async with connect() as client:
                    await client.subscribe(f"{self._root}/out/#", qos=1)
                    if ever_connected:
                        self._observer.warned("The broker is back.")
                    ever_connected = connected = True
                    return await self._serve(client)
            except aiomqtt.MqttError as error:
                if not ever_connected:
                    raise NoBrokerError(str(error)) from None
                _stop_if_cancelled()
                if connected:
                    self._observer.warned("Lost the broker; waiting for it.")
            await asyncio.sleep(_RECONNECT_SECONDS)

    def _begin(self, seq: int) -> None:
        self._controller = self._new_controller(seq)
        self._scenes = _after_warm_up(self._drift)
        self._next = next(self._scenes, None)
        if self._next is None:
            raise InputError("there is nothing to play: no link is up after the warm-up")
        self._last_time = self._next.time
        self._set_clock(self._last_time)
        self._observer.started(self._controller)

    def _set_clock(self, now: float) -> None:
        self._origin = now, time.monotonic()

    def _now(self) -> float:
        """The drift's time. If we fall behind it slows down, so commands still land in order."""
        now = self._origin[0] + (time.monotonic() - self._origin[1]) * self._pace.speed
        if self._next and now > self._next.time + self._drift.step:
            self._set_clock(now := self._next.time)
        return now

    async def _serve(self, client: aiomqtt.Client) -> None:
        await self._send(client, self._controller.whole_state())
        self._set_clock(self._last_time)
        # One pending read across the timeouts: cancelling a read can lose its message.
        reading = asyncio.ensure_future(anext(client.messages))
        try:
            while not self._finished():
                _stop_if_cancelled()
                await self._send(client, self._due())
                await asyncio.wait([reading], timeout=self._seconds_to_wait())
                while reading.done():
                    await self._send(client, self._hear(reading.result()))
                    reading = asyncio.ensure_future(anext(client.messages))
                    if len(client.messages):
                        await asyncio.wait([reading])
        finally:
            if not reading.cancel() and not reading.cancelled():
                reading.exception()

    def _finished(self) -> bool:
        if self._next:
            return False
        if self._pace.loop:
            if self._now() >= self._last_time + self._drift.step:
                self._begin(self._controller.seq)
            return False
        self._ended_at = min(self._ended_at, time.monotonic())
        return self._observer.satisfied(time.monotonic() - self._ended_at)

    def _due(self) -> list[Update]:
        now, controller = self._now(), self._controller
        updates = controller.act(now)
        if self._next and self._next.time <= now and self._observer.waits():
            self._set_clock(now := self._last_time)
        if (scene := self._next) and scene.time <= now:
            updates += controller.observe(scene)
            self._observer.stepped(scene)
            self._last_time, self._next = scene.time, next(self._scenes, None)
            if self._wants_baseline:
                # The daemon may hold the baseline of whatever it watched before.
                updates.append(BaselineRequest())
                self._wants_baseline = False
        elif time.monotonic() - self._sent_at >= self._pace.heartbeat_seconds:
            updates.append(controller.heartbeat())
            self._sent_at = time.monotonic()
        return updates

    def _seconds_to_wait(self) -> float:
        due = min(self._controller.wake_at, self._next.time if self._next else math.inf)
        beat = self._sent_at + self._pace.heartbeat_seconds - time.monotonic()
        wait = min((due - self._now()) / self._pace.speed, beat)
        return max(0.0, wait if self._next else min(wait, _LAST_LOOK_SECONDS))

    def _hear(self, message: aiomqtt.Message) -> list[Update]:
        topic, content = message.topic.value.rpartition("/")[2], None
        with suppress(ValueError, RecursionError):
            content = json.loads(message.payload)
        # What is retained speaks of an earlier network.
        if message.retain or not isinstance(content, dict):
            return []
        try:
            if topic == "command":
                command = _COMMAND.validate_python({"ts": time.time(), **content})
                self._observer.decided(command)
                return self._controller.receive(command, self._now())
            if topic == "alarm":
                self._observer.decided(Alarm.model_validate(content))
            else:
                self._observer.heard(topic, content)
        except ValidationError:
            self._observer.warned(f"Ignored a message on out/{topic} that is not as expected.")
        return []

    async def _send(self, client: aiomqtt.Client, updates: Iterable[Update]) -> None:
        for update in updates:
            for topic, part in split(update.kind, encode(update)):
                await client.publish(f"{self._root}/in/{topic}", part, qos=1)
            if update.kind in ("topology", "links"):
                self._sent_at = time.monotonic()


def _stop_if_cancelled() -> None:
    """A cancellation can get lost: in an error on closing, or before Python 3.12 in `wait_for`."""
    if (task := asyncio.current_task()) and task.cancelling():
        raise asyncio.CancelledError


def _after_warm_up(drift: Drift) -> Iterator[Scene]:
    """The daemon takes its baseline from the first scene, so the warm-up is left out."""
    start = -math.inf if drift.warm_up is None else math.inf
    started = False
    for scene in drift.scenes():
        linked = len(scene.graph.links) > 0
        if linked and drift.warm_up is not None:
            start = min(start, scene.time + drift.warm_up - SAME_TIME)
        started = started or (scene.time >= start and (linked or drift.warm_up is None))
        if started:
            yield scene
