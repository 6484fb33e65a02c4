"""What retuning takes off the mean index: every bundled scenario, from five pairs of knobs.

The verdicts rest on the median cut by retuning alone, which is the paper's loop. Runs that start
at the best knobs have nothing to retune, so they are shown but not counted.

The pairs are multiples of the best knobs, from 0.25 to 1.5, each with three seeds. The solver is
the configured one, as in the daemon.
"""

from functools import partial
from itertools import product

import numpy as np
from matplotlib.figure import Figure

from ...formats.parsing.source import located
from ...monitor.errors import InputError
from ...simulator.catalogue import bundled, load_scenario, vary
from ...simulator.replay import replay_drift
from ...simulator.result import Replay
from ...simulator.world import scenario_drift
from ..claims import Claim, at_least
from ..study import Study
from ..table import ResultTable, Tables

_PAPER_DRIFT, _SHOWN, _BEST = "fss-erosion", 0.5, 1.0
_RUNS = {
    "without_policy": "no policy",
    "retune_only": "retuning",
    "with_policy": "retuning and planning",
}


def _replay(study: Study, case: tuple[str, float, int]) -> Replay:
    """The case's knobs are its multiple of the model's best."""
    name, multiple, seed = case
    scenario, model = load_scenario(bundled()[name]), study.rules.model.settings
    beta, eta = min(multiple * model.beta_star, 0.49), min(multiple * model.eta_star, 0.99)
    step = max(scenario.step_seconds, scenario.duration_seconds / study.sized(6, 15, np.inf))
    scenario = vary(scenario, seed=seed, step_seconds=step, controller={"beta": beta, "eta": eta})
    with located(f"drift: scenario {name}"):
        drift = scenario_drift(scenario, study.rules)
        return replay_drift(drift, study.rules, study.plan, study.twin)


def _playable(study: Study, name: str) -> bool:
    """Not every configuration suits every scenario: one may need a second partition to erode."""
    try:
        scenario_drift(load_scenario(bundled()[name]), study.rules)
    except InputError:
        return False
    return True


def measure(study: Study) -> Tables:
    multiples = study.sized((0.5,), (0.25, 0.5, 1.5), (0.25, 0.5, 0.75, 1.0, 1.5))
    seeds = study.runs("drift", study.sized(1, 1, 3)).seed_range
    names = [name for name in bundled() if name == _PAPER_DRIFT or _playable(study, name)]
    cases = list(product(names, multiples, seeds))
    replays = dict(
        zip(cases, study.serial.map(partial(_replay, study), cases, "drift"), strict=True)
    )
    cuts = [
        {
            "scenario": name,
            "knobs_over_best": multiple,
            "seed": seed,
            "mean_tei_without_retune": replay.without_policy.mean(),
            "cut_by_retuning": replay.cut(replay.retune_only) or 0.0,
            "cut_with_planning": replay.cut(replay.with_policy) or 0.0,
        }
        for (name, multiple, seed), replay in replays.items()
    ]
    timeline = [
        {"run": label, "seconds": point.time, "tei": point.tei, "alarm_level": point.alarm_level}
        for run, label in _RUNS.items()
        for point in getattr(replays[_PAPER_DRIFT, _SHOWN, seeds[0]], run).timeline
        if point.tei is not None
    ]
    return {"drift": ResultTable(cuts), "drift-timeline": ResultTable(timeline)}


def judge(tables: Tables) -> list[Claim]:
    detuned = ResultTable(row for row in tables["drift"].rows if row["knobs_over_best"] != _BEST)
    missing = ", ".join(name for name in bundled() if name not in detuned.by("scenario"))
    groups = (
        ("FSS erosion", detuned.where(scenario=_PAPER_DRIFT), ""),
        ("all scenarios", detuned, missing and f"; this configuration cannot play {missing}"),
    )
    return [
        Claim(
            f"Retuning cuts the mean index by this share ({name})",
            0.37,
            median,
            at_least(median, 0.37),
            f"from {cuts.min():.2f} to {cuts.max():.2f} in {len(cuts)} runs; "
            f"with planning too, a median of {np.median(rows['cut_with_planning']):.2f}{remark}",
        )
        for name, rows, remark in groups
        for cuts in [rows["cut_by_retuning"]]
        for median in [float(np.median(cuts))]
    ]


def draw(tables: Tables, figure: Figure) -> None:
    left, right = figure.subplots(1, 2)
    for style, (name, rows) in zip(
        ("-", "-", "--"), tables["drift-timeline"].by("run").items(), strict=True
    ):
        left.plot(rows["seconds"], rows["tei"], style, label=name)
    left.axhline(tables["drift-timeline"]["alarm_level"][0], color="k", ls=":", label="alarm level")
    left.set(title="FSS erosion, from half the best knobs", xlabel="Time (s)")
    left.set(ylabel="Threat Exposure Index", ylim=(0, None))
    left.legend(loc="lower right", ncols=2)
    scenarios, starts = list(tables["drift"].by("scenario")), tables["drift"].by("knobs_over_best")
    for place, (multiple, rows) in enumerate(starts.items()):
        heights = [scenarios.index(name) + 0.12 * (place - 2) for name in rows["scenario"]]
        right.plot(100 * rows["cut_by_retuning"], heights, "o", label=f"{multiple:g} × best")
    right.axvline(37, color="black", linestyle="--", label="the paper's")
    right.set_yticks(range(len(scenarios)), scenarios)
    right.set(title="Every run", xlabel="Cut in the mean index by retuning (%)")
    right.legend(title="Starting knobs", loc="center left", bbox_to_anchor=(1, 0.5))
