"""A replay in words and one table."""

import textwrap

from rich import box
from rich.console import Console
from rich.table import Table

from ...policies.analysis.findings import counted
from ...policies.events import Reconfigure, Retune
from ...policies.wording import additions, tell
from ...simulator.result import Replay, Run
from ..output import printable

_STORY_LINES = 24


def elapsed(seconds: float) -> str:
    minutes, second = divmod(int(seconds), 60)
    hour, minute = divmod(minutes, 60)
    return f"{hour}:{minute:02}:{second:02}" if hour else f"{minute}:{second:02}"


_STYLES = {"alarm": "red", "cleared": "green", "retune": "cyan", "plan": "magenta", "drift": "dim"}


def print_line(out: Console, seconds: float, word: str, sentence: str) -> None:
    label = word.upper() if word == "alarm" else word
    lead = f"{elapsed(seconds):>8}  {label:8} "
    line = lead + printable(sentence)
    if out.is_terminal:
        # Left to the terminal, the line would break inside a figure.
        line = textwrap.fill(
            line,
            out.width,
            subsequent_indent=" " * len(lead),
            break_long_words=False,
            break_on_hyphens=False,
        )
    out.print(line, style=_STYLES.get(word), soft_wrap=True)


def print_story(out: Console, replay: Replay) -> None:
    start = replay.with_policy.timeline[0].time
    lines = [(time, "drift", sentence) for time, sentence in replay.script]
    lines += [(notice.ts, *tell(notice)) for notice in replay.with_policy.notices]
    lines.sort(key=lambda line: line[0])
    for time, word, sentence in lines[:_STORY_LINES]:
        print_line(out, max(0.0, time - start), word, sentence)
    if len(lines) > _STORY_LINES:
        out.print(f"{'…':>8}  and {len(lines) - _STORY_LINES:,} more; --events FILE writes all.")
    if lines:
        out.print()


def print_summary(out: Console, replay: Replay) -> None:
    figures, timeline = replay.as_json(), replay.with_policy.timeline
    warm_up = figures["warm_up_steps"]
    out.print(
        f"{counted(len(timeline), 'step')} over {elapsed(timeline[-1].time - timeline[0].time)}"
        f"{f' ({warm_up:,} of them warm-up)' if warm_up else ''}, "
        f"{replay.entities_seen:,} entities: {counted(figures['alarms'], 'alarm')}, "
        f"{counted(figures['retunes'], 'retune')}, "
        f"{counted(figures['reconfigurations'], 'reconfiguration')}."
    )
    out.print(_comparison(replay, "twin" in figures))
    for sentence in _findings(replay):
        out.print(sentence)


def _comparison(replay: Replay, measured: bool) -> Table:
    table = Table("", box=box.SIMPLE_HEAD, pad_edge=False)
    twin = {"Disagreement": "disagreement", "Service level": "service_level"} if measured else {}
    for title in ("Mean index", "Change", "Steps in alarm", *twin):
        table.add_column(title, justify="right")
    runs: dict[str, Run | None] = {
        "No policy": replay.without_policy,
        "Retunes only": replay.retune_only,
        "Whole policy": replay.with_policy,
    }
    for title, run in runs.items():
        if run:
            cut = None if run is replay.without_policy else replay.cut(run)
            table.add_row(
                title,
                _figure(run.mean(), ",.1f"),
                _figure(cut and -cut, "+.1%" if cut else ".1%"),
                f"{run.steps_in_alarm:,}",
                *(_figure(run.mean(name), ".3g") for name in twin.values()),
            )
    return table


def _figure(value: float | None, form: str) -> str:
    return "" if value is None else format(value, form)


def _findings(replay: Replay) -> list[str]:
    run, findings = replay.with_policy, []
    whole, retuning = replay.cut(run), replay.cut(replay.retune_only)
    if whole is not None and retuning is not None and (run.links_added or run.instances_added):
        findings.append(
            f"Retuning takes {retuning:.1%} off the mean index, and reconfiguration another "
            f"{whole - retuning:.1%} by adding {additions(run.links_added, run.instances_added)}."
        )
    elif replay.retune_only and run.count(Reconfigure):
        findings.append("No plan was carried out, so reconfiguration changed nothing.")
    if replay.kind == "recording" and run.count(Reconfigure):
        findings.append("What the network did about a reconfiguration is in both runs.")
    spent = any(getattr(notice, "reason", None) == "levers_spent" for notice in run.notices)
    if spent and not run.count(Retune):
        findings.append(
            "No retune was sent: retuning is off, or the knobs were already at their best. "
            "[defence] in the configuration sets the knobs to start from."
        )
    spread, reference = (each.mean("disagreement") for each in (run, replay.without_policy))
    if spread is not None and reference is not None and spread > reference:
        findings.append("In the twin, the honest entities disagree more with the policy.")
    if alarms := run.timeline[-1].alarms:
        findings.append(f"Still raised at the end: {', '.join(alarms)}.")
    return findings
