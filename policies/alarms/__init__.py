"""Which conditions hold, and the alarms that announce them, with hysteresis and a hold."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field

from ...monitor.inventory import Inventory
from ...monitor.trust import Suspect
from ..events import CONDITIONS, Alarm, Condition
from ..step_context import StepContext
from .diagnosis import Diagnosis
from .incidents import Incident, Incidents
from .suspects import Suspicion, suspicion_of

CLEARS_AT = 0.95

CLEARED: dict[Condition, str] = {
    "exposure": "The index is back under the alarm level.",
    "saturated": "The attacker's budget no longer covers every partition.",
    "split": "The network is in one piece again.",
    "stale": "The topology is fresh again.",
    "lost": "Service is back to that of the baseline.",
    "fragile": "No new single point of failure is left.",
    "suspect": "No entity in the consensus is distrusted by most of its peers.",
}
REBASED = "A new baseline takes the network as it is now for normal."

_ANSWERED_BY_COMMANDS = ("split", "saturated", "exposure")
_MOST_FURTHER = 20
# Agents report one by one, and the suspects of one episode should share an alarm.
_SUSPECT_ALARM_SECONDS = 5.0


@dataclass(frozen=True)
class Readings:
    """What an alarm carries besides its diagnosis."""

    tei: float | None
    level: float | None
    inventory: Inventory


@dataclass
class Alarms:
    """`holding` are the conditions true now, `raised` the ones announced.

    `masked` are those that only look mended because entities are gone: they hold while `lost`
    does. `further` are the alarms for outages and suspects that came while the first one stood.
    """

    holding: list[Condition] = field(default_factory=list)
    raised: dict[Condition, Alarm] = field(default_factory=dict)
    changed_at: dict[Condition, float] = field(default_factory=dict)
    masked: list[Condition] = field(default_factory=list)
    further: list[Alarm] = field(default_factory=list)
    incidents: Incidents = field(default_factory=Incidents)

    @property
    def active(self) -> list[Alarm]:
        """The gravest first."""
        alarms = [*self.further[::-1], *self.raised.values()]
        return sorted(alarms, key=lambda alarm: CONDITIONS.index(alarm.condition))

    def bar(self, condition: Condition) -> float:
        """An alarm that is up must fall back by a margin before its condition ends."""
        return CLEARS_AT if condition in self.raised else 1.0

    def judge(self, holds: Mapping[Condition, bool], maskable: Collection[Condition] = ()) -> None:
        """`maskable` are the conditions that a loss of entities may just have ended."""
        suspect = {*self.masked, *maskable} if holds.get("lost") else ()
        self.masked = [name for name in CONDITIONS if name in suspect and not holds.get(name)]
        self.holding = [name for name in CONDITIONS if holds.get(name) or name in self.masked]

    def due(self, step: StepContext, hold_seconds: Callable[[Condition], float]) -> list[Condition]:
        """Start and stop the holds, and return the conditions whose alarm must now change."""
        ready: list[Condition] = []
        for name in CONDITIONS:
            if (name in self.holding) == (name in self.raised):
                self.changed_at.pop(name, None)
            elif step.now < (
                due := self.changed_at.setdefault(name, step.now) + hold_seconds(name)
            ):
                step.wake_by(due)
            else:
                ready.append(name)
        return ready

    def announce(
        self,
        step: StepContext,
        conditions: list[Condition],
        diagnose: Callable[[Condition], Diagnosis],
        readings: Readings,
        rebased_at: float | None,
        beside: Incident | None = None,
    ) -> None:
        """Raise or clear each of `conditions`. Those that one change raises share an incident."""
        for name in conditions:
            rebased = self.changed_at.pop(name) == rebased_at and name != "stale"
            if name in self.raised:
                for alarm in self.of(name):
                    self.end(step, alarm, REBASED if rebased else CLEARED[name], readings)
                continue
            found, alarm_id = diagnose(name), step.new_id()
            shared = beside if found.is_of_topology else None
            incident = self.incidents.assign(alarm_id, name, found, shared)
            beside = incident if found.is_of_topology else beside
            self.raised[name] = _raise(step, alarm_id, name, found, incident, readings)

    def announce_further(
        self, step: StepContext, found: Diagnosis, readings: Readings
    ) -> Incident | None:
        """Raise `lost` once more, for an outage that none of its alarms speaks of."""
        known = self.incidents.find("lost", found.cause)
        if (known and known.quiet_since is None) or len(self._further("lost")) >= _MOST_FURTHER:
            return known
        alarm_id = step.new_id()
        incident = self.incidents.assign(alarm_id, "lost", found, None)
        self.further.append(_raise(step, alarm_id, "lost", found, incident, readings))
        return incident

    def announce_suspects(
        self, step: StepContext, suspects: Sequence[Suspect], readings: Readings
    ) -> None:
        """Raise `suspect` once more, for those that none of its alarms names."""
        if "suspect" not in self.raised:
            return
        standing = self.of("suspect")
        named = {suspect.entity for alarm in standing for suspect in alarm.evidence}
        new = [suspect for suspect in suspects if suspect.entity not in named]
        if len(standing) > _MOST_FURTHER or not (found := suspicion_of(new, readings.inventory)):
            return
        if step.now < (due := standing[-1].ts + _SUSPECT_ALARM_SECONDS):
            step.wake_by(due)
            return
        alarm_id = step.new_id()
        incident = self.incidents.assign(alarm_id, "suspect", found, None)
        self.further.append(_raise(step, alarm_id, "suspect", found, incident, readings))

    def raise_again(
        self, step: StepContext, name: Condition, found: Diagnosis, readings: Readings
    ) -> None:
        """Raise a condition that never stopped holding, for another cause."""
        alarm_id = step.new_id()
        incident = self.incidents.assign(alarm_id, name, found, None)
        self.raised[name] = _raise(step, alarm_id, name, found, incident, readings)

    def of(self, condition: Condition) -> list[Alarm]:
        """The alarms that are up for it, the oldest first."""
        first = [self.raised[condition]] if condition in self.raised else []
        return first + self._further(condition)

    def end(self, step: StepContext, alarm: Alarm, summary: str, readings: Readings) -> None:
        """Clear one alarm. The next of its condition, if any, takes its place."""
        name = alarm.condition
        left = [other for other in self.of(name) if other is not alarm]
        self.further = [other for other in self.further if other.condition != name] + left[1:]
        if left:
            self.raised[name] = left[0]
        else:
            del self.raised[name]
        fields = {"id": step.new_id(), "ts": step.now, "state": "cleared", "summary": summary}
        figures = {"tei": readings.tei, "alarm_level": readings.level, "remedy": None}
        step.events.append(alarm.model_copy(update={**fields, **figures, "raised_id": alarm.id}))

    def actionable(self) -> bool:
        """Whether an alarm that a command could cure is up, and its condition still holds."""
        curable = set(_ANSWERED_BY_COMMANDS).difference(self.masked)
        return any(name in self.raised and name in curable for name in self.holding)

    def _further(self, condition: Condition) -> list[Alarm]:
        return [alarm for alarm in self.further if alarm.condition == condition]


def _raise(
    step: StepContext,
    alarm_id: str,
    name: Condition,
    found: Diagnosis,
    incident: Incident,
    readings: Readings,
) -> Alarm:
    changes, names = found.changes, readings.inventory.names
    evidence = found.evidence if isinstance(found, Suspicion) else ()
    mentioned = [*changes.entities, *(end for link in changes.links_down for end in link)]
    mentioned += [entity for suspect in evidence for entity in (suspect.entity, *suspect.accusers)]
    flapping = " This is flapping: it had cleared, and is back." if incident.returns else ""
    alarm = Alarm(
        id=alarm_id,
        ts=step.now,
        condition=name,
        state="raised",
        summary=found.summary + flapping,
        partition=found.partition,
        tags=found.tags,
        tei=readings.tei,
        alarm_level=readings.level,
        incident=incident.id,
        flapping=incident.returns > 0,
        changes=changes,
        names={entity: names[entity] for entity in mentioned if entity in names},
        remedy=found.remedy,
        evidence=evidence,
    )
    step.events.append(alarm)
    return alarm
