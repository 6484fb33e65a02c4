"""Keeps the worst small strike up to date in a worker process, within `strike.cpu_share`."""

import asyncio
import os
import time

import structlog

from ...monitor.errors import InputError
from ...monitor.graph import Graph
from ...monitor.inventory import Inventory
from ...monitor.service.live_strike import Digests
from ...monitor.updates import StrikeResult
from ...policies.analysis.overview import SMALL_EFFORT
from ...policies.analysis.strike import worst_strike
from ...policies.analysis.strike.settings import StrikeSettings
from ..inbox import Inbox
from ..status import Status
from .worker import Worker, WorkerError

log = structlog.get_logger()

_LOOK_SECONDS = 2.0
_RETRY_SECONDS = 60.0
_IDLE_SECONDS = 300.0
# The share of this long may be used ahead, so that the first search after a change need not wait.
_ADVANCE_SECONDS = 100.0


class StrikeSearch:
    """Searches again when the network has changed. Its process ends when it is long idle."""

    def __init__(self, status: Status, inbox: Inbox) -> None:
        self._status = status
        self._inbox = inbox
        self._paid_at = self._used_at = 0.0
        self._spent: tuple[int, float] = 0, 0.0
        self.worker = Worker(lambda: status.counts.note_death("strike"), niceness=10)

    async def run(self) -> None:
        while True:
            await asyncio.sleep(_LOOK_SECONDS)
            now, shown = time.monotonic(), self._status.assessment
            due = shown and not (shown.strike and shown.strike.current)
            if due and self._status.config.strike.entities:
                if now >= self._paid_at - _ADVANCE_SECONDS:
                    await self._search()
            elif now > self._used_at + _IDLE_SECONDS:
                await self.worker.stop()

    async def _search(self) -> None:
        status, config = self._status, self._status.config
        if status.structure is None:
            return
        started = time.monotonic()
        try:
            result, spent = await self.worker.call(
                search, status.structure.graph, status.inventory, config.strike
            )
        except (WorkerError, InputError) as error:
            status.counts.worker_failures["strike"] += 1
            log.error("the search for the worst strike failed", cause=str(error))
            self._paid_at = time.monotonic() + _ADVANCE_SECONDS + _RETRY_SECONDS
            return
        # A new process counts from 0, and what it took to start is part of the cost.
        seconds = spent[1] - (self._spent[1] if spent[0] == self._spent[0] else 0.0)
        self._spent, self._used_at = spent, time.monotonic()
        self._paid_at = max(self._paid_at, started) + seconds / config.strike.cpu_share
        status.counts.strike_seconds += seconds
        if status.config is config:
            self._inbox.put(result.model_copy(update={"ts": time.time()}))


def search(
    graph: Graph, inventory: Inventory, settings: StrikeSettings
) -> tuple[StrikeResult, tuple[int, float]]:
    """Runs in the worker. Also gives its process id and all the processor time that it has used."""
    spared = settings.spared(graph, inventory)
    result = StrikeResult(
        network=Digests().of(graph, inventory),
        budget=settings.entities,
        spared=tuple(sorted(spared)),
        strike=worst_strike(
            graph, inventory, settings.entities, spared=spared, effort=SMALL_EFFORT
        ),
    )
    return result, (os.getpid(), time.process_time())
