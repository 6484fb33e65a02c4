"""Alarms and commands in plain words, for the terminal and the page alike."""

from .analysis.findings import counted
from .events import Alarm, Notice, Reconfigure, Retune

RESTORE = "Restore the links to the stranded entities."
_REASONS = {
    "levers_spent": "Retuning can do no more.",
    "refused": "The controller refused a retune.",
    "unanswered": "The controller did not answer a retune.",
    "split": "No retune mends a split.",
}


def tell(notice: Notice) -> tuple[str, str]:
    """A word for the kind of decision, and a sentence on it. Names in it are not escaped."""
    match notice:
        case Alarm():
            return "alarm" if notice.state == "raised" else "cleared", notice.summary
        case Retune():
            return "retune", f"Asked for β {notice.beta:.3g} and η {notice.eta:.3g}."
        case Reconfigure():
            return "plan", " ".join(advice(notice))
    return "resync", "Asked the controller for the whole topology."


def advice(command: Reconfigure) -> tuple[str, ...]:
    """Why it was sent, and what to do. What would end the alarm comes before what would not."""
    plan, reason = command.plan, _REASONS[command.reason]
    if not (plan and (plan.add_links or plan.add_instances)):
        return reason, command.summary
    new = additions(len(plan.add_links), len(plan.add_instances))
    enough = "" if plan.reaches_target else ", which is not enough to clear the alarm"
    outcome = f"{new}: the index would be {plan.predicted_tei:,.1f}{enough}."
    if command.reason == "split":
        return RESTORE, f"Failing that, add {outcome}"
    if command.reaches_target and not plan.reaches_target:
        return reason, command.summary, f"Failing that, add {outcome}"
    return reason, f"Add {outcome}"


def additions(links: int, instances: int) -> str:
    parts = ((links, "link"), (instances, "instance"))
    return " and ".join(counted(count, thing) for count, thing in parts if count)
