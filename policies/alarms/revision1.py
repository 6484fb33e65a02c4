"""Alarms as recordings of format 1 hold them: four conditions, with no cause and no incident."""

from ...monitor.assessment import Assessment
from ...monitor.baseline import Baseline, most_to_blame
from ..events import Alarm, Condition
from ..step_context import StepContext
from . import CLEARED, REBASED, Alarms


def announce(
    alarms: Alarms,
    step: StepContext,
    conditions: list[Condition],
    assessment: Assessment | None,
    baseline: Baseline | None,
    level: float | None,
) -> None:
    blamed = most_to_blame(assessment, baseline) if assessment and conditions else None
    partition, tags = (blamed.name, blamed.tags) if blamed else (None, ())
    for name in sorted(conditions, key=("stale", "split", "saturated", "exposure").index):
        rebased = alarms.changed_at.pop(name) == (baseline and baseline.taken_at)
        cleared = REBASED if rebased else CLEARED[name]
        cleared = "Topology news is fresh again." if name == "stale" else cleared
        ended = alarms.raised.pop(name, None)
        alarm = Alarm(
            id=step.new_id(),
            ts=step.now,
            condition=name,
            state="cleared" if ended else "raised",
            summary=cleared if ended else _summary(name, assessment, level, partition),
            partition=ended.partition if ended else partition,
            tags=ended.tags if ended else tags,
            tei=assessment.tei if assessment else None,
            alarm_level=level,
            raised_id=ended.id if ended else None,
        )
        if not ended:
            alarms.raised[name] = alarm
        step.events.append(alarm)


def _summary(
    condition: Condition, assessment: Assessment | None, level: float | None, partition: str | None
) -> str:
    if condition == "stale" or assessment is None:
        return "No recent topology news: the figures may be out of date."
    if condition == "split":
        return (
            f"The network has split: its largest part holds {assessment.largest_component:,} "
            f"of {assessment.entities:,} entities."
        )
    if condition == "saturated":
        return "The attacker's budget can bring every partition to breakdown."
    return f"The index is {assessment.tei:.1f}, over the level {level:.1f}, led by {partition}."
