"""Groups alarms by their cause, so that people hear of one cause once."""

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Literal

from ...monitor.inventory import Inventory
from ..events import SEVERITIES, Condition, IncidentChange, Severity
from ..step_context import StepContext
from .diagnosis import Cause, Diagnosis

_KEPT = 50
_CAUSES_KEPT = 5


@dataclass
class Incident:
    """It has the id of its first alarm. `returns` counts how often it came back.

    `quiet_since` is when its last alarm cleared, and `announced` what people were last told.
    """

    id: str
    causes: list[Cause]
    summary: str
    remedy: str | None
    conditions: list[Condition] = field(default_factory=list)
    returns: int = 0
    quiet_since: float | None = None
    announced: Literal["opened", "flapping", "ended"] | None = None

    @property
    def severity(self) -> Severity:
        critical = any(SEVERITIES[condition] == "critical" for condition in self.conditions)
        return "critical" if critical else "warning"

    def cause_name(self, inventory: Inventory) -> str:
        kind, *ids = self.causes[0]
        if kind == "link":
            return f"the link {inventory.link_name((ids[0], ids[1]))}"
        return inventory.name(ids[0]) if ids else "the feed" if kind == "stale" else kind

    def covers(self, condition: Condition, cause: Cause) -> bool:
        """A graver alarm is never hidden in a milder incident."""
        if SEVERITIES[condition] == "critical":
            return cause in self.causes and condition in self.conditions
        if cause in self.causes:
            return True
        # The links of one weak radio fail in turn.
        links = [known for known in self.causes if known[0] == cause[0] == "link"]
        return self.severity == "warning" and any({*known[1:]} & {*cause[1:]} for known in links)


@dataclass
class Incidents:
    """An incident ends with its last alarm, and is remembered for `flap_seconds`.

    If its cause returns in that time it is flapping, and ends only after as long a quiet.
    """

    known: list[Incident] = field(default_factory=list)

    def find(self, condition: Condition, cause: Cause) -> Incident | None:
        return next((each for each in reversed(self.known) if each.covers(condition, cause)), None)

    def assign(
        self, alarm_id: str, condition: Condition, found: Diagnosis, beside: Incident | None
    ) -> Incident:
        """`beside` is the incident of an alarm that the same change has just raised."""
        incident = beside or self.find(condition, found.cause)
        if incident is None:
            incident = Incident(alarm_id, [], found.summary, found.remedy)
            self.known.append(incident)
        elif incident.quiet_since is not None:
            incident.returns, incident.quiet_since = incident.returns + 1, None
            incident.summary, incident.remedy = found.summary, found.remedy
        if found.cause not in incident.causes:
            incident.causes = [*incident.causes[1 - _CAUSES_KEPT :], found.cause]
        if condition not in incident.conditions:
            incident.conditions.append(condition)
        return incident

    def announce(
        self, step: StepContext, active: Collection[str | None], flap_seconds: float, reset: bool
    ) -> None:
        """`active` are the incidents that have an alarm up. `reset` forgets all the others."""
        kept = []
        for age, incident in enumerate(reversed(self.known)):
            if incident.id in active:
                _tell(step, incident, "flapping" if incident.returns else "opened")
                kept.append(incident)
                continue
            if incident.quiet_since is None:
                incident.quiet_since = step.now
            over = reset or age >= _KEPT or step.now >= incident.quiet_since + flap_seconds
            if over or not incident.returns:
                _tell(step, incident, "ended")
            if not over:
                step.wake_by(incident.quiet_since + flap_seconds)
                kept.append(incident)
        self.known = kept[::-1]


def _tell(
    step: StepContext, incident: Incident, state: Literal["opened", "flapping", "ended"]
) -> None:
    if incident.announced == state:
        return
    incident.announced = state
    change = IncidentChange(
        ts=step.now,
        incident=incident.id,
        state=state,
        severity=incident.severity,
        conditions=tuple(incident.conditions),
        summary=incident.summary,
        remedy=incident.remedy,
        returns=incident.returns,
    )
    step.events.append(change)
