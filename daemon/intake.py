"""From a delivery to an update that may be applied."""

from dataclasses import replace

import structlog

from ..formats.messages import decode, topic_root
from ..formats.parsing.source import PACKED
from ..monitor.errors import InputError
from ..monitor.updates import LinkChange, Snapshot, Update
from .inbox import Delivery
from .mqtt.retained import NEVER_RETAINED, SeenPayloads
from .status import Status
from .workers.worker import Worker

log = structlog.get_logger()

_INLINE_BYTES = 2**16
_ROUTERS_NAMED = 20


def is_bulky(payload: bytes) -> bool:
    """Whether reading it could hold up the event loop."""
    return len(payload) > _INLINE_BYTES or payload.startswith(PACKED)


class Intake:
    """`heard` remembers each kind of message, so that a retained one is applied only once."""

    def __init__(self, status: Status, worker: Worker, heard: dict[str, SeenPayloads]) -> None:
        self._status = status
        self._worker = worker
        self._inputs = f"{topic_root(status.config.network)}/in/"
        self._outputs = f"{topic_root(status.config.network)}/out/"
        self.heard = heard

    async def read(self, delivery: Delivery, seq: int | None, skew: float) -> Update | None:
        """The update, its `ts` on our steady clock; None if it is old. Raises `InputError`."""
        topic, payload, retained = delivery
        if topic.startswith(self._outputs):
            # A wide filter in mqtt.topology_topics hands us our own words.
            return None
        kind = topic.removeprefix(self._inputs) if topic.startswith(self._inputs) else Snapshot.kind
        if retained and (kind in NEVER_RETAINED or self._from_agent(topic)):
            return self._ignore()
        config = self._status.config
        arguments = (kind, payload, config.limits, config.input, config.mqtt.layer)
        try:
            if is_bulky(payload):
                seconds = config.limits.worker_seconds
                update = await self._worker.call(decode, *arguments, seconds=seconds)
            else:
                update = decode(*arguments)
        except InputError:
            raise
        except Exception as error:
            log.exception("a reader failed", topic=topic)
            raise InputError(f"could not be read ({type(error).__name__})", "malformed") from None
        if isinstance(update, Snapshot) and update.missed_scans:
            routers = [update.inventory.name(one) for one in update.missed_scans][:_ROUTERS_NAMED]
            log.warning("routers missed the scan; their known links stand for now", routers=routers)
        if skew and update.ts is not None:
            steady = {"ts": update.ts + skew}
            is_snapshot = isinstance(update, Snapshot)
            update = replace(update, **steady) if is_snapshot else update.model_copy(update=steady)
        if retained and kind in self.heard and not self.heard[kind].is_new(payload, update, seq):
            return self._ignore()
        return update

    def note_applied(self, delivery: Delivery, update: Update, now: float) -> None:
        if self._from_agent(delivery.topic):
            return
        if update.kind not in NEVER_RETAINED:
            self.heard.setdefault(update.kind, SeenPayloads()).note(delivery.payload, now)
        elif isinstance(update, LinkChange) and Snapshot.kind in self.heard:
            self.heard[Snapshot.kind].at = now

    def _from_agent(self, topic: str) -> bool:
        """An agent's own topic, `in/<kind>/<entity>`, carries events rather than state."""
        return topic.startswith(self._inputs) and "/" in topic.removeprefix(self._inputs)

    def _ignore(self) -> None:
        self._status.counts.ignored["retained"] += 1
