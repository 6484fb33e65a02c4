"""Alarms and commands in plain words, for the terminal and the page alike."""

from ..monitor.inventory import Inventory
from ..monitor.service.changes import TopologyChanges
from .analysis.findings import counted
from .events import Alarm, Notice, Overlay, Reconfigure, Retune, ServiceChange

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
        case ServiceChange():
            return "service", notice.summary
        case Retune():
            return "retune", f"Asked for β {notice.beta:.3g} and η {notice.eta:.3g}."
        case Overlay():
            return "overlay", notice.summary
        case Reconfigure():
            return "plan", " ".join(advice(notice))
    return "resync", "Asked for the whole topology."


def advice(command: Reconfigure) -> tuple[str, ...]:
    """What to restore, why it was sent, and what to do otherwise."""
    otherwise = _otherwise(command)
    if command.restore is None:
        return otherwise
    return command.restore, *(sentence for sentence in otherwise if sentence != RESTORE)


def _otherwise(command: Reconfigure) -> tuple[str, ...]:
    """What would end the alarm comes before what would not."""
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


def what_is_down(changes: TopologyChanges, inventory: Inventory) -> str:
    """The likeliest cause, as a sentence."""
    first, last = changes.cause[0], changes.cause[-1]
    if first != last:
        return f"The link {inventory.link_name((first, last))} is down."
    if first in inventory.former_gateways:
        return f"{inventory.name(first)} is no longer a gateway."
    if first in inventory.gateways:
        return f"The gateway {inventory.name(first)} is down."
    # From this side of a dead link, an entity looks just as dead.
    own = [link for link in changes.links_down if first in link]
    doubt = f", or its link {inventory.link_name(own[0])} is" if len(own) == 1 else ""
    role = "The vital entity " if first in inventory.vital else ""
    return f"{role}{inventory.name(first)} is down{doubt}."


def restore(cause: tuple[str, ...], inventory: Inventory) -> str:
    if len(cause) == 2:
        return f"Restore the link {inventory.link_name((cause[0], cause[1]))}."
    return f"Restore {inventory.name(cause[0])}."
