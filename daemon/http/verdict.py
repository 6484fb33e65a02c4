"""The running daemon's state in one sentence; then why, and what to do."""

from collections.abc import Iterator

from ...monitor.assessment import Assessment, PartitionAssessment
from ...monitor.baseline import Baseline
from ...policies.analysis.findings import AXES, counted, figure
from ...policies.events import Reconfigure
from ...policies.wording import RESTORE, advice
from ...reports.verdict import Verdict, judge
from ..status import Point, Status

_NOTABLE_CHANGE = 0.02


def live_verdict(status: Status) -> Verdict:
    """Doubt about the data comes first, since every other statement rests on it."""
    now, raised = status.assessment, {alarm.condition for alarm in status.alarms}
    blind = _blindness(status, "stale" in raised)
    if now is None:
        summary = blind[0] if blind and not status.connected else "Waiting for the first topology."
        return Verdict("warning" if blind else "waiting", summary, action=blind[1:])
    holding = (raised | set(now.conditions)) - {"stale"}
    found = judge(now, now.alarm_level, status.baseline, holding)
    command = _standing(status, holding) if raised and not blind else None
    state, summary = found.state, found.summary
    action = advice(command) if command else _action(status, now, holding, raised)
    if holding and raised <= {"stale"}:
        state = "warning"
    if blind:
        state = "alarm" if state == "alarm" else "warning"
        summary = f"{blind[0]} Last known: {summary[0].lower()}{summary[1:]}"
        action = blind[1:]
    why = _why(status, now, holding, found.partition)
    return Verdict(state, summary, found.partition, why, action, command)


def _blindness(status: Status, stale: bool) -> tuple[str, ...]:
    if not status.connected:
        return (
            "The daemon has no connection to the broker.",
            f"Check the broker and the daemon's login: {status.connection_error or 'connecting'}.",
        )
    if stale:
        seconds = status.config.policy.stale_after_seconds
        return (
            f"No topology news for over {seconds:g} seconds.",
            "Check that the controller is running and may publish. No retune or plan is sent "
            "until it does.",
        )
    return ()


def _why(
    status: Status, now: Assessment, holding: set[str], blamed: PartitionAssessment | None
) -> tuple[str, ...]:
    baseline, reasons = status.baseline, []
    if "split" in holding:
        share = f"{1 - baseline.share:.0%}" if baseline and baseline.share < 1 else "none"
        were = f"; at the baseline {share} were" if baseline else ""
        cut_off = counted(now.stranded, "entity is", "entities are")
        return (f"{cut_off} cut off{were}.", "Until it heals, the index reads its ceiling.")
    if baseline is None:
        return ("The baseline waits for policy.warm_up_seconds, and for knobs that defend.",)
    if holding and blamed:
        reasons += _own_weakness(
            blamed, now, baseline, Baseline.of(now, status.config.rules().model)
        )
    if "saturated" in holding:
        costs = f"Breaking every partition costs {figure(now.total_cap)}"
        reasons.append(f"{costs}, and the attacker has {figure(now.budget)}.")
    change = now.tei / baseline.index - 1 if baseline.index else 0
    side = f"{abs(change):.0%} {'above' if change > 0 else 'below'}"
    side = side if abs(change) >= 0.005 else "at"
    reasons.append(f"The index is {side} its baseline of {baseline.index:,.1f}.")
    if then := _at_baseline(status, baseline):
        reasons += _moved("Connectivity λ2", then.lambda2, now.lambda2)
        if "saturated" not in holding:
            reasons += _moved("The cheapest breakdown", then.min_cap, now.min_cap)
    return tuple(reasons)


def _own_weakness(
    part: PartitionAssessment, now: Assessment, baseline: Baseline, present: Baseline
) -> list[str]:
    """Links and knobs weaken all partitions alike, so one that fell behind has its own cause."""
    kept = {
        name: strength / baseline.strengths[name]
        for name, strength in present.strengths.items()
        if baseline.strengths.get(name)
    }
    if part.name not in kept or kept[part.name] >= (1 - _NOTABLE_CHANGE) * max(kept.values()):
        return []
    causes = [
        f"{label} is {getattr(part, axis):.2f}"
        for axis, label in AXES.items()
        if part.sources[axis] != "assumed"
    ]
    if part.lambda2 != now.lambda2:
        causes.append(f"own λ2 is {figure(part.lambda2)}")
    figures = f": its {' and its '.join(causes)}" if causes else ""
    return [f"{part.name} has fallen behind the other partitions{figures}."]


def _at_baseline(status: Status, baseline: Baseline) -> Point | None:
    """The history's point for the baseline, unless a later one has taken its place."""
    point = next((point for point in status.history if point.ts >= baseline.taken_at), None)
    soon = baseline.taken_at + status.config.state.history_interval_seconds
    return point if point and point.ts <= soon and point.tei == baseline.index else None


def _moved(what: str, then: float, now: float) -> list[str]:
    if abs(now - then) <= _NOTABLE_CHANGE * then:
        return []
    return [f"{what} {'fell' if now < then else 'rose'} from {figure(then)} to {figure(now)}."]


def _reservations(status: Status, now: Assessment) -> Iterator[str]:
    """No alarm means no worse than the baseline, which may itself be frail."""
    if now.f_max * now.largest_component < 1:
        yield "But by the model one corrupt entity is too many: brinkwatch plan shows what helps."
    if status.twin_state == "no_consensus" and status.measurement_current:
        yield "In the twin the entities do not agree in time even unattacked; see below."
    elif status.overpromises():
        yield "The twin broke consensus well short of what the model promises; see below."


def _standing(status: Status, holding: set[str]) -> Reconfigure | None:
    """The latest reconfiguration, unless events have overtaken it."""
    command = status.reconfigure
    if command and holding and not status.retune:
        return command if (command.reason == "split") == ("split" in holding) else None
    return None


def _action(
    status: Status, now: Assessment, holding: set[str], raised: set[str]
) -> tuple[str, ...]:
    policy = status.config.policy
    if not holding:
        return ("Nothing for now.", *_reservations(status, now))
    if not raised:
        return (f"Nothing yet: it becomes an alarm once it has lasted {policy.hold_seconds:g} s.",)
    if retune := status.retune:
        knobs = f"β {retune.beta:.3g} and η {retune.eta:.3g}"
        return (f"The controller has been asked to run {knobs}, and has not answered yet.",)
    if "split" in holding:
        return (RESTORE,)
    if not policy.reconfigure:
        return ("policy.reconfigure is off, so no plan will come: run brinkwatch plan.",)
    first = "retunes first, then proposes" if policy.retune else "will propose"
    return (
        f"The daemon {first} a plan, at most one in {policy.cool_down_seconds:g} s.",
        "For one at once, run brinkwatch plan on the topology.",
    )
