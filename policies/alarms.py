"""The four alarm conditions, with hysteresis and a hold."""

from dataclasses import dataclass, field

from ..monitor.assessment import Assessment
from ..monitor.baseline import Baseline, most_to_blame
from .events import CONDITIONS, Alarm, Condition
from .step_context import StepContext

CLEARS_AT = 0.95


@dataclass
class Alarms:
    """`holding` are the conditions true now, `raised` the ones announced."""

    holding: list[Condition] = field(default_factory=list)
    raised: dict[Condition, Alarm] = field(default_factory=dict)
    changed_at: dict[Condition, float] = field(default_factory=dict)

    def judge(self, assessment: Assessment | None, level: float | None, stale: bool) -> None:
        """An alarm that is up must fall back by a margin before its condition ends."""
        holds: dict[Condition, bool] = {"stale": stale}
        if assessment:
            bar = {name: CLEARS_AT if name in self.raised else 1.0 for name in CONDITIONS}
            holds["split"] = "split" in assessment.conditions
            holds["saturated"] = assessment.budget >= bar["saturated"] * assessment.total_cap
            holds["exposure"] = level is not None and assessment.tei > bar["exposure"] * level
        self.holding = [name for name in CONDITIONS if holds.get(name)]

    def announce(
        self,
        step: StepContext,
        hold_seconds: float,
        assessment: Assessment | None,
        baseline: Baseline | None,
        level: float | None,
    ) -> None:
        for name in CONDITIONS:
            if (name in self.holding) == (name in self.raised):
                self.changed_at.pop(name, None)
                continue
            # Staleness has already waited its own time.
            hold = 0.0 if name == "stale" else hold_seconds
            due = self.changed_at.setdefault(name, step.now) + hold
            if step.now < due:
                step.wake_by(due)
                continue
            rebased = baseline and baseline.taken_at == self.changed_at[name] and name != "stale"
            del self.changed_at[name]
            ended = self.raised.pop(name, None)
            blamed = most_to_blame(assessment, baseline) if assessment else None
            partition, tags = (blamed.name, blamed.tags) if blamed else (None, ())
            cleared = _REBASED if rebased else _CLEARED[name]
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
                self.raised[name] = alarm
            step.events.append(alarm)

    def actionable(self) -> bool:
        """Whether an alarm that a command could cure is up, and its condition still holds."""
        return any(name in self.raised for name in self.holding if name != "stale")


_REBASED = "A new baseline takes the network as it is now for normal."
_CLEARED = {
    "exposure": "The index is back under the alarm level.",
    "saturated": "The attacker's budget no longer covers every partition.",
    "split": "The network is in one piece again.",
    "stale": "Topology news is fresh again.",
}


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
