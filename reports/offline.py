"""Self-contained HTML reports, made of the status page's parts."""

import time
from collections import Counter
from collections.abc import Sequence
from typing import Any

from ..monitor.updates import Measurement
from ..policies.analysis.assessed_network import AssessedNetwork
from ..policies.analysis.critical import Critical
from ..policies.analysis.rank_stability import Stability
from ..policies.planning.advice import Advice
from ..policies.wording import tell
from ..simulator.result import Replay, Run
from .assets import CHART_SCRIPTS
from .charts import cost_chart, index_chart
from .drawing import draw
from .render import render
from .verdict import judge

_MOST_EVENTS = 200


def assessment_report(
    subject: str,
    assessed: AssessedNetwork,
    before: AssessedNetwork,
    changes: Sequence[str],
    critical: Critical | None,
    stability: Stability | None,
) -> str:
    """`before` is the network without the what-if `changes` that led to `assessed`."""
    assessment = assessed.assessment
    holding = set(assessment.conditions)
    return _report(
        "assess.html",
        subject,
        chart=None,
        assessed=assessed,
        verdict=judge(assessment, assessed.alarm_level, assessed.baseline, holding),
        drawing=draw(assessed.structure, assessed.state.positions),
        before=before,
        changes=changes,
        critical=critical,
        stability=stability,
    )


def plan_report(subject: str, advice: Advice, measured: dict[str, Measurement] | None) -> str:
    """`measured` holds the twin's results "before" and "after"."""
    plan = advice.plan
    hosts = [instance.entity for instance in plan.add_instances]
    return _report(
        "plan.html",
        subject,
        chart=cost_chart(plan.curve, advice.target) if len(plan.curve) > 1 else None,
        advice=advice,
        drawing=draw(plan.before.structure, plan.before.state.positions, plan.add_links, hosts),
        measured=measured,
    )


def replay_report(subject: str, replay: Replay) -> str:
    run, start = replay.with_policy, replay.with_policy.timeline[0].time

    def line(of: Run, name: str = "tei") -> list[tuple[float, float | None]]:
        return [(point.time - start, getattr(point, name)) for point in of.timeline]

    references = {"unanswered": replay.without_policy, "retuned": replay.retune_only}
    others = {name: line(other) for name, other in references.items() if other}
    events = [
        notice.model_copy(update={"ts": max(0.0, notice.ts - start)}) for notice in run.notices
    ]
    story = [(max(0.0, at - start), None, "drift", text) for at, text in replay.script]
    story += [(event.ts, event, *tell(event)) for event in events[: _MOST_EVENTS + 1]]
    story.sort(key=lambda row: row[0])
    return _report(
        "replay.html",
        subject,
        chart=index_chart(line(run), line(run, "alarm_level"), events, "elapsed", others),
        replay=replay,
        figures=replay.as_json(),
        first=Counter(point.partition for point in run.timeline).most_common(10),
        events=story[:_MOST_EVENTS],
        untold=max(0, len(replay.script) + len(events) - _MOST_EVENTS),
    )


def _report(template: str, subject: str, chart: dict[str, Any] | None, **values: Any) -> str:
    scripts = CHART_SCRIPTS if chart else ()
    return render(
        template, subject=subject, chart=chart, scripts=scripts, now=time.time(), **values
    )
