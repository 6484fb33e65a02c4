"""The calls that run in worker processes."""

import functools
import time

from ...config.load import Config
from ...monitor.settings import Knobs
from ...monitor.structure import Structure
from ...monitor.updates import Measurement, PlanResult
from ...policies.events import PlanWanted
from ...policies.planning.propose import propose


def plan(request: PlanWanted, config: Config) -> PlanResult:
    """The planner's answer, checked by the twin if that is on."""
    from ...twin.comparison import weakens

    check = functools.partial(weakens, settings=config.twin) if config.twin.enabled else None
    return propose(request, config.plan, check)


def measure(
    structure: Structure, knobs: Knobs, config: Config, earlier: Measurement | None
) -> tuple[Measurement, float]:
    """The twin's measurement, and the processor seconds that it took."""
    started = time.process_time()
    from ...twin import measure as twin

    subject = structure.graph, structure.lambda2, knobs, config.rules().model
    measurement = twin.measure(
        *subject, config.twin, config.limits, earlier=earlier, core=structure.core
    )
    return measurement, time.process_time() - started
