"""The daemon's connection to the broker, kept up for ever."""

import asyncio
import random
from contextlib import suppress

import aiomqtt
import structlog

from ...config.daemon import MqttSettings
from ...formats.messages import KINDS, topic_root
from ...monitor.errors import InputError
from ...monitor.updates import Connection
from ..inbox import Delivery, Inbox
from ..status import Status
from .aiomqtt_fixes import HungUpError
from .assembly import Assembler
from .capabilities import Capabilities, ask_broker, needs_exact_subscriptions
from .client import broker_address, client_id, open_client
from .outbox import Outbox
from .shortening import shortened

log = structlog.get_logger()

_ONLINE, _OFFLINE = b'{"online": true}', b'{"online": false}'
_FIRST_WAIT_SECONDS = 0.25
_STABLE_SECONDS = 5
_GOODBYE_SECONDS = 2


def backoff(failures: int, longest: float) -> float:
    """Doubles up to `longest`; jittered, so that many daemons do not return all at once."""
    return min(longest, _FIRST_WAIT_SECONDS * 2 ** min(failures, 30)) * random.uniform(0.5, 1)


class BrokerConnection:
    """Feeds the inbox and empties the outbox. `up` is set while we are subscribed."""

    def __init__(
        self, settings: MqttSettings, status: Status, inbox: Inbox, outbox: Outbox
    ) -> None:
        # One id for all attempts, so that a new connection ends a half-open one, will and all.
        self._settings = settings.model_copy(update={"client_id": client_id(settings, "daemon")})
        self._status = status
        self._inbox = inbox
        self._outbox = outbox
        self._root = topic_root(status.config.network)
        self._status_topic = f"{self._root}/out/status"
        self._assembler = Assembler(status, inbox, outbox.reject)
        self._broker = Capabilities.configured(settings)
        self._declared_dead = asyncio.Event()
        self.up = asyncio.Event()

    async def run(self) -> None:
        failures, loop = 0, asyncio.get_running_loop()
        while True:
            self._status.counts.connection_attempts += 1
            started, refused = loop.time(), False
            try:
                await self._connect_and_serve()
            except* (aiomqtt.MqttError, InputError) as errors:
                if self.up.is_set() and loop.time() - started > _STABLE_SECONDS:
                    failures = 0
                error = errors.exceptions[0]
                refused = isinstance(error, HungUpError) or not self._broker.acknowledges
                self._note_failure(str(error))
            if (task := asyncio.current_task()) and task.cancelling():
                # A failure to say goodbye took the place of our cancellation.
                raise asyncio.CancelledError
            if refused:
                await self._adapt()
            await asyncio.sleep(backoff(failures, self._settings.reconnect_max_seconds))
            failures += 1

    async def _adapt(self) -> None:
        """The broker hung up, perhaps on something that it does not allow: ask it."""
        before = self._broker
        with suppress(InputError):
            self._broker = await ask_broker(self._settings, "daemon")
        if before.retain and not self._broker.retain:
            log.warning(
                "the broker keeps no retained messages, so we send none; a late subscriber "
                "sees out/status and out/assessment only when they next change"
            )
        if self._broker.message_bytes not in (None, before.message_bytes):
            log.warning(
                "the broker limits the size of messages, so larger outputs are shortened",
                bytes=self._broker.message_bytes,
            )

    async def _connect_and_serve(self) -> None:
        self._broker.require_acknowledgements()
        deliver, declared_dead = self._assembler.deliver, self._declared_dead
        status_topic, retain = self._status_topic, self._broker.retain

        class Handover(asyncio.Queue[aiomqtt.Message]):
            """Skips aiomqtt's own queue, which is unbounded and costs a task for each message."""

            def put_nowait(self, item: aiomqtt.Message) -> None:
                if item.topic.value != status_topic:
                    deliver(Delivery(item.topic.value, item.payload, item.retain))
                elif item.payload == _OFFLINE and not item.retain:
                    declared_dead.set()

        will = aiomqtt.Will(status_topic, _OFFLINE, qos=1, retain=retain)
        async with open_client(self._settings, "daemon", will=will, queue_type=Handover) as client:
            try:
                await self._subscribe(client)
                await client.publish(status_topic, _ONLINE, 1, retain)
                self._set_connected(True)
                log.info("connected", broker=broker_address(self._settings), topics=self._root)
                self._outbox.reconnected()
                await self._serve(client)
            finally:
                # Leaving the client disconnects cleanly, and that discards the will.
                with suppress(aiomqtt.MqttError):
                    await client.publish(
                        status_topic, _OFFLINE, 1, retain, timeout=_GOODBYE_SECONDS
                    )
                client.timeout = _GOODBYE_SECONDS

    async def _subscribe(self, client: aiomqtt.Client) -> None:
        # These must not overlap: some brokers send a message once for each that it matches.
        inputs = [*KINDS, "+/+", "+/+/+"] if needs_exact_subscriptions(self._settings) else ["#"]
        for topic in (
            *(f"{self._root}/in/{each}" for each in inputs),
            *self._settings.topology_topics,
        ):
            (code,) = await client.subscribe(topic, qos=1)
            if getattr(code, "is_failure", False):
                raise aiomqtt.MqttError(f"the broker refused our subscription to {topic}")
        await client.subscribe(self._status_topic, qos=1)

    async def _stay_online(self, client: aiomqtt.Client) -> None:
        """The will of an earlier process can fire after we have announced ourselves."""
        while (task := asyncio.current_task()) and not task.cancelling():
            await self._declared_dead.wait()
            self._declared_dead.clear()
            await client.publish(self._status_topic, _ONLINE, qos=1, retain=self._broker.retain)

    async def _serve(self, client: aiomqtt.Client) -> None:
        # No message reaches `client.messages`, but it is what raises when the connection drops.
        jobs = (anext(client.messages), self._send(client), self._stay_online(client))
        tasks = [asyncio.ensure_future(job) for job in jobs]
        try:
            done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
            done.pop().result()
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)

    async def _send(self, client: aiomqtt.Client) -> None:
        # Before Python 3.12 a publish that completes just as it is cancelled swallows that.
        while (task := asyncio.current_task()) and not task.cancelling():
            publication = await self._outbox.next()
            topic = f"{self._root}/out/{publication.topic}"
            whole, most = publication.payload.encode(), self._broker.message_bytes
            if payload := shortened(whole, most or len(whole)):
                retain = self._broker.retain and publication.topic == "assessment"
                await client.publish(topic, payload, qos=1, retain=retain)
            else:
                # To keep trying would hold up every alarm behind it.
                log.error("too large for the broker; not sent", topic=topic, bytes=len(whole))
            if self._outbox.delivered(publication):
                self._inbox.stirred.set()

    def _set_connected(self, connected: bool) -> None:
        self._status.connected, self._status.connection_error = connected, None
        self._inbox.put(Connection(online=connected))
        (self.up.set if connected else self.up.clear)()

    def _note_failure(self, cause: str) -> None:
        status = self._status
        status.counts.connection_failures += 1
        if status.connected:
            self._set_connected(False)
        # Once for each cause: an outage must not fill the log.
        write = log.debug if cause == status.connection_error else log.warning
        write("no connection; will retry", broker=broker_address(self._settings), cause=cause)
        status.connection_error = cause
