"""Slow work beside the loop: plans and the twin. Results return through the inbox."""

import asyncio
import time

import structlog

from ...monitor.errors import InputError
from ...monitor.graph.fingerprint import Fingerprint
from ...monitor.settings import Knobs
from ...monitor.updates import OverlayResult, PlanResult
from ...policies.events import OverlayWanted, PlanWanted
from ...policies.overlay.upkeep import plan_overlay
from ..inbox import Inbox
from ..status import Status
from . import jobs
from .worker import Worker, WorkerError

log = structlog.get_logger()

_LOOK_SECONDS = 2.0
_RETRY_SECONDS = 60.0


class Planner:
    """Works on the latest request only."""

    def __init__(self, status: Status, inbox: Inbox) -> None:
        self._status = status
        self._inbox = inbox
        self._requests: asyncio.Queue[PlanWanted | OverlayWanted] = asyncio.Queue(1)
        self.worker = Worker(lambda: status.counts.note_death("planner"), niceness=5)

    def ask(self, request: PlanWanted | OverlayWanted) -> None:
        if self._requests.full():
            self._requests.get_nowait()
        self._requests.put_nowait(request)

    async def run(self) -> None:
        while True:
            request = await self._requests.get()
            if isinstance(request, PlanWanted):
                self._inbox.put(await self._plan(request))
            elif result := await self._plan_overlay(request):
                self._inbox.put(result)

    async def _plan(self, request: PlanWanted) -> PlanResult:
        config = self._status.config
        try:
            seconds = config.policy.plan_timeout_seconds
            return await self.worker.call(jobs.plan, request, config, seconds=seconds)
        except (WorkerError, InputError) as error:
            self._status.counts.worker_failures["planner"] += 1
            log.error("no plan", cause=str(error))
            return PlanResult(id=request.id)

    async def _plan_overlay(self, request: OverlayWanted) -> OverlayResult | None:
        """With no result, the state machine asks again after the cool-down."""
        try:
            seconds = self._status.config.policy.cool_down_seconds
            seconds = max(seconds, request.limits.worker_seconds)
            result = await self.worker.call(plan_overlay, request, seconds=seconds)
        except (WorkerError, InputError) as error:
            self._status.counts.worker_failures["planner"] += 1
            log.error("no overlay", cause=str(error))
            return None
        if result.plan is None:
            log.info("no overlay", cause="the physical graph holds more liars than it would")
        return result


class Twin:
    """Measures again when the graph or the knobs have moved on, within `twin.cpu_share`."""

    def __init__(self, status: Status, inbox: Inbox) -> None:
        self._status = status
        self._inbox = inbox
        self._rested_at = 0.0
        self._config = status.config
        self._warned = False
        self._compared: tuple[object, object] = (None, None)
        self._resembles = False
        self.worker = Worker(lambda: status.counts.note_death("twin"), niceness=10)

    async def run(self) -> None:
        status = self._status
        while True:
            await asyncio.sleep(_LOOK_SECONDS)
            await self._compare()
            if status.overpromises() and not self._warned:
                log.warning(
                    "the model promises much more than the twin measured",
                    f_max=status.f_max_at_full_fss(),
                    measured=status.measurement and status.measurement.thresholds,
                )
            self._warned = status.overpromises()
            due = not status.measurement_current or self._config is not status.config
            if due and status.config.twin.enabled and time.monotonic() >= self._rested_at:
                await self._measure()

    async def _compare(self) -> None:
        status = self._status
        structure, measurement, now = status.structure, status.measurement, status.assessment
        if not (structure and measurement and now):
            return
        if self._compared[0] is not structure or self._compared[1] is not measurement:
            measured = structure.coordination
            graph = await asyncio.to_thread(Fingerprint.of, measured.graph, measured.lambda2)
            self._compared = structure, measurement
            self._resembles = measurement.graph.resembles(graph)
        same_knobs = measurement.knobs == Knobs(beta=now.beta, eta=now.eta)
        status.measurement_current = self._resembles and same_knobs

    async def _measure(self) -> None:
        status = self._status
        structure, now, config = status.structure, status.assessment, status.config
        if not (structure and now) or structure.coordination.largest_component < 2:
            return
        earlier = status.measurement if self._config is config else None
        self._config = config
        knobs = Knobs(beta=now.beta, eta=now.eta)
        try:
            measurement, seconds = await self.worker.call(
                jobs.measure, structure.coordination, knobs, config, earlier
            )
        except (WorkerError, InputError) as error:
            status.counts.worker_failures["twin"] += 1
            log.error("the twin failed", cause=str(error))
            self._rested_at = time.monotonic() + _RETRY_SECONDS
            return
        self._rested_at = time.monotonic() + seconds * (1 / config.twin.cpu_share - 1)
        if measurement.status == "too_large":
            self._rested_at += _RETRY_SECONDS
        log.info(
            "the graph is too large for twin.cpu_seconds"
            if measurement.status == "too_large"
            else "the twin has measured",
            status=measurement.status,
            thresholds=measurement.thresholds,
            cpu_seconds=round(seconds, 1),
        )
        self._inbox.put(measurement.model_copy(update={"ts": time.time()}))
        # Until the next look, or a new measurement would show as out of date.
        status.measurement_current = status.assessment is now
