"""An agent's connection to the broker. The consensus never waits for it."""

import asyncio
import json
import math
import random
from collections import deque
from collections.abc import Callable

import aiomqtt
import structlog

from ..config.daemon import MqttSettings
from ..daemon.mqtt.client import broker_address, open_client
from ..monitor.errors import InputError
from .roster import escaped
from .steering import Steering

log = structlog.get_logger()

_MESSAGES_KEPT = 16
_FIRST_ASK_SECONDS = 10
_LONGEST_ASK_SECONDS = 600


class BrokerConnection:
    """Takes commands to `steering`, and the payloads of `value_topic` to `on_value`."""

    def __init__(
        self,
        settings: MqttSettings,
        network: str,
        entity: str,
        steering: Steering,
        value_topic: str | None,
        on_value: Callable[[bytes], None],
    ) -> None:
        self._settings = settings
        self._root = f"brinkwatch/{network}"
        self._entity = entity
        self._steering = steering
        self._value_topic = value_topic
        self._on_value = on_value
        self._outbox: deque[tuple[str, str]] = deque(maxlen=_MESSAGES_KEPT)
        self._value_due: tuple[str, str] | None = None
        self._stirred = asyncio.Event()
        self._connected = False

    def tell_daemon(self, kind: str, content: object) -> None:
        """During an outage the latest few wait."""
        self._outbox.append((self._own_topic(kind), json.dumps(content)))
        self._stirred.set()

    def publish_value(self, topic: str, value: float) -> None:
        """Now or never: after an outage an old value would pass for a new one."""
        if self._connected:
            self._value_due = topic, str(value)
            self._stirred.set()

    async def run(self) -> None:
        wait, last_cause = 0.25, None
        while True:
            try:
                await self._connect_and_serve()
            except* (aiomqtt.MqttError, InputError) as errors:
                if self._connected:
                    wait, last_cause = 0.25, None
                if (cause := str(errors.exceptions[0])) != last_cause:
                    broker = broker_address(self._settings)
                    log.warning("no connection; will retry", broker=broker, cause=cause)
                last_cause = cause
            if (task := asyncio.current_task()) and task.cancelling():
                raise asyncio.CancelledError
            self._connected = False
            self._value_due = None
            await asyncio.sleep(wait * random.uniform(0.5, 1))
            wait = min(2 * wait, self._settings.reconnect_max_seconds)

    def _own_topic(self, kind: str) -> str:
        return f"{self._root}/in/{kind}/{escaped(self._entity)}"

    async def _connect_and_serve(self) -> None:
        async with open_client(self._settings, "agent") as client, asyncio.TaskGroup() as tasks:
            for topic in filter(None, (f"{self._root}/out/command", self._value_topic)):
                await client.subscribe(topic, qos=1)
            log.info("connected", broker=broker_address(self._settings))
            self._connected = self._steering.unsure = True
            tasks.create_task(self._send(client))
            tasks.create_task(self._ask_for_peers())
            async for message in client.messages:
                if message.topic.value == self._value_topic:
                    self._on_value(message.payload)
                elif not message.retain and (answer := self._steering.obey(message.payload)):
                    self.tell_daemon("ack", answer)

    async def _send(self, client: aiomqtt.Client) -> None:
        # Before Python 3.12 a publish that completes just as it is cancelled swallows that.
        while (task := asyncio.current_task()) and not task.cancelling():
            if due := self._value_due:
                self._value_due = None
                await client.publish(*due, qos=1)
            elif self._outbox:
                await client.publish(*self._outbox.popleft(), qos=1)
            else:
                self._stirred.clear()
                await self._stirred.wait()

    async def _ask_for_peers(self) -> None:
        """Ever less often, since a daemon that keeps no overlay never answers."""
        loop, due, wait = asyncio.get_running_loop(), -math.inf, _FIRST_ASK_SECONDS
        while True:
            if not self._steering.unsure:
                due, wait = -math.inf, _FIRST_ASK_SECONDS
            elif loop.time() >= due:
                self.tell_daemon("overlay", {"entities": [self._entity]})
                due, wait = loop.time() + wait, min(2 * wait, _LONGEST_ASK_SECONDS)
            await asyncio.sleep(1)
