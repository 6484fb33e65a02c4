"""Puts together the payloads that arrive in parts."""

import asyncio
import re
from collections.abc import Callable
from dataclasses import dataclass, field

from ...formats.messages import KINDS, topic_root
from ...formats.parts import MOST_PARTS, Manifest, manifest_in
from ...monitor.errors import InputError
from ...monitor.updates import Loss
from ..inbox import Delivery, Inbox
from ..status import Status

# A manifest can overtake its parts: brokers send retained messages in any order.
_PARTS_WAIT_SECONDS = 5
_MANIFEST_WAIT_SECONDS = 60


@dataclass
class _Unfinished:
    """`live` says that something of it was sent just now, rather than retained."""

    parts: dict[int, bytes] = field(default_factory=dict)
    size: int = 0
    manifest: Manifest | None = None
    manifest_retained: bool = False
    live: bool = False
    timer: asyncio.TimerHandle | None = None


class Assembler:
    """Stands before the inbox. It passes whole messages on, and holds one unfinished of a kind."""

    def __init__(
        self, status: Status, inbox: Inbox, reject: Callable[[str, InputError], None]
    ) -> None:
        self._status = status
        self._inbox = inbox
        self._reject = reject
        self._inputs = f"{topic_root(status.config.network)}/in/"
        self._parts = f"{self._inputs}parts/"
        self._kinds = {f"{self._inputs}{kind}": kind for kind in KINDS}
        self._unfinished: dict[str, _Unfinished] = {}

    def deliver(self, delivery: Delivery) -> None:
        topic, kind = delivery.topic, self._kinds.get(delivery.topic)
        try:
            if topic.startswith(self._parts):
                self._take_part(delivery)
            elif kind and (manifest := manifest_in(delivery.payload)):
                self._take_manifest(kind, manifest, delivery.retained)
            else:
                if kind:
                    self._end_wait(kind)
                self._inbox.deliver(delivery)
        except InputError as error:
            self._reject(topic, error)

    def _take_part(self, delivery: Delivery) -> None:
        kind, _, digits = delivery.topic.removeprefix(self._parts).partition("/")
        number = int(digits) if re.fullmatch("[0-9]{1,9}", digits) else 0
        if kind not in KINDS or not 1 <= number <= MOST_PARTS:
            raise InputError("expected in/parts/<input>/<number from 1>", "unknown_topic")
        if not delivery.payload:
            # This is how a retained part is deleted.
            return
        message = self._unfinished.setdefault(kind, _Unfinished())
        message.size += len(delivery.payload) - len(message.parts.get(number, b""))
        message.parts[number] = delivery.payload
        message.live |= not delivery.retained
        try:
            self._status.config.limits.check("payload_bytes", message.size)
        except InputError as error:
            self._forget(kind)
            self._reject(f"{self._inputs}{kind}", error)
            return
        self._finish_or_wait(kind, message)

    def _take_manifest(self, kind: str, manifest: Manifest, retained: bool) -> None:
        message = self._unfinished.setdefault(kind, _Unfinished())
        if message.manifest:
            self._report(kind, message)
        message.manifest, message.manifest_retained = manifest, retained
        self._finish_or_wait(kind, message)

    def _finish_or_wait(self, kind: str, message: _Unfinished) -> None:
        manifest = message.manifest
        if manifest and len(message.parts) >= manifest.parts:
            numbers = range(1, manifest.parts + 1)
            payload = b"".join(message.parts.get(number, b"") for number in numbers)
            if manifest.describes(payload):
                self._forget(kind)
                topic = f"{self._inputs}{kind}"
                self._inbox.deliver(Delivery(topic, payload, message.manifest_retained))
                return
        if message.timer:
            message.timer.cancel()
        wait = _PARTS_WAIT_SECONDS if manifest else _MANIFEST_WAIT_SECONDS
        message.timer = asyncio.get_running_loop().call_later(wait, self._give_up, kind)

    def _end_wait(self, kind: str) -> None:
        """A later message is about to apply, so the one that lacks parts no longer may."""
        if (message := self._unfinished.get(kind)) and message.manifest:
            self._give_up(kind)

    def _give_up(self, kind: str) -> None:
        message = self._forget(kind)
        # Retained parts without a manifest are what is left of a message since replaced.
        if message.manifest or message.live:
            self._report(kind, message)

    def _report(self, kind: str, message: _Unfinished) -> None:
        if message.manifest is None:
            cause = "parts came, but no manifest followed them"
        else:
            count = message.manifest.parts
            came = sum(number <= count for number in message.parts)
            cause = f"only {came:,} of its {count:,} parts came"
            if came == count:
                cause = "its parts do not match the manifest's sha256; do two senders overlap?"
        self._reject(f"{self._inputs}{kind}", InputError(cause, "malformed"))
        self._inbox.put(Loss())

    def _forget(self, kind: str) -> _Unfinished:
        message = self._unfinished.pop(kind)
        if message.timer:
            message.timer.cancel()
        return message
