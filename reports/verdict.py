"""A verdict on a network, and the sentence that its index alone allows."""

from dataclasses import dataclass
from typing import Literal

from ..monitor.assessment import Assessment, PartitionAssessment
from ..monitor.baseline import Baseline, most_to_blame
from ..policies.alarms import CLEARS_AT
from ..policies.events import Reconfigure, Severity

State = Literal["waiting", "calm", "warning", "alarm"]


@dataclass(frozen=True)
class Verdict:
    """Plain sentences; names in them are not escaped. `partition` is the one most to blame.

    `command` is the reconfiguration that `action` speaks of, if it does. `service` says who is
    served. `reserved` means that a sentence speaks against the calm.
    """

    state: State
    summary: str
    partition: PartitionAssessment | None = None
    why: tuple[str, ...] = ()
    action: tuple[str, ...] = ()
    command: Reconfigure | None = None
    service: tuple[str, ...] = ()
    severity: Severity | None = None
    reserved: bool = False

    @property
    def tone(self) -> str:
        """The colour: red only for a critical alarm, and green only without reservation."""
        if self.state == "alarm" and self.severity == "warning":
            return "warning"
        return "reserved" if self.state == "calm" and self.reserved else self.state


def judge(
    assessment: Assessment, level: float | None, baseline: Baseline | None, holding: set[str]
) -> Verdict:
    """What can be said of any assessment, live or from a file, while `holding` conditions hold."""
    part = most_to_blame(assessment, baseline) if holding else assessment.partitions[0]
    index, bar = f"{assessment.tei:,.1f}", f"the alarm level of {level or 0:,.1f}"
    if assessment.largest_component < 2:
        return Verdict("alarm", "No two entities are linked, so nothing can be agreed.")
    if "split" in holding:
        held = f"{assessment.largest_component:,} of {assessment.entities:,} entities"
        return Verdict("alarm", f"The network has split: its largest part holds only {held}.")
    if "saturated" in holding:
        summary = "The attacker's budget can bring every partition to breakdown."
        if assessment.budget < assessment.total_cap:
            summary = "The attacker's budget can still bring nearly every partition to breakdown."
    elif "exposure" in holding and level is not None and assessment.tei > level:
        summary = f"Exposure is too high, led by {part.name}: the index is {index}, over {bar}."
    elif "exposure" in holding:
        clear = f"{CLEARS_AT * (level or 0):,.1f}"
        summary = f"The exposure alarm stands: the index is {index} and must stay under {clear}."
    elif level is None:
        return Verdict("waiting", f"The index is {index}; no baseline is taken yet.", part)
    else:
        return Verdict("calm", f"No alarm: the index is {index}, under {bar}.", part)
    return Verdict("alarm", summary, part)
