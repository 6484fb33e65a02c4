"""The service that six defences keep up on the paper's graph, against the same attacks.

Utility is the twin's service level, which is 1 where all agree on a valid value. On seeds of their
own, Su-Vaidya and ADMM are tuned to each attacker, and one network is trained against all four.
The verdicts rest on the paper's attacker, noise.

Each point is 30 runs, the same for every defence. Su-Vaidya's limit against noise is fragile: it
drops five reports a side, converges slowly, and succeeds in about half of the runs up to f = 0.22.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from matplotlib.figure import Figure

from ...monitor.settings import Knobs
from ...twin.attacks import ATTACKERS, Attack, prepare_trials
from ...twin.engine.kernel import run
from ...twin.engine.trials import Outcome, Trials
from ..baselines.defences import admm, best_setting, practice, su_vaidya
from ..baselines.message_passing import Weights, aggregate, train, untrained
from ..claims import Claim, near, rule
from ..study import Study
from ..table import ResultTable, Row, Tables

_OURS = "DC-ABM"


def _trained(study: Study) -> Weights:
    random = study.random("utility")
    weights = untrained(random)
    rounds = min(study.twin.rounds, study.sized(10, 30, study.twin.rounds))
    settings = study.runs("training", study.sized(1, 10, 40)).model_copy(update={"rounds": rounds})

    def learn(seed: int) -> None:
        nonlocal weights
        weights = train(weights, study.ring, settings, [seed], random)

    study.serial.map(learn, settings.seed_range, "training")
    return weights


def _face(study: Study, weights: Weights, attacker: str) -> list[Row]:
    ring, knobs = study.ring, study.rules.defence
    seeds = study.runs("tuning", study.sized(1, 3, 20)).seed_range
    runs = practice(ring, study.twin, seeds, [attacker])
    faults = best_setting(su_vaidya, range(1, 8), runs)
    penalty = best_setting(admm, (0.03, 0.1, 0.3, 1, 3), runs)
    defences: dict[str, Callable[[Trials], Outcome]] = {
        _OURS: partial(run, knobs=knobs),
        "trimmed mean": partial(run, knobs=Knobs(beta=knobs.beta, eta=0)),
        "Su-Vaidya": partial(su_vaidya, faults=faults),
        "ADMM": partial(admm, penalty=penalty),
        "learned GNN": partial(aggregate, weights),
        "none": partial(run, knobs=Knobs(beta=0, eta=0)),
    }
    settings, rows = study.runs("utility runs", study.sized(1, 5, 30)), []
    for percent in study.sized((0, 16), (0, 4, 8, 12, 16, 24, 32), range(0, 41, 2)):
        counts = [ring.count_of(percent / 100)]
        trials = prepare_trials(ring, Attack(attacker), counts, settings.seed_range, settings)
        for name, defence in defences.items():
            outcome = defence(trials)
            rows.append(
                {
                    "attacker": attacker,
                    "fraction": percent / 100,
                    "defence": name,
                    "tuned_to": {"Su-Vaidya": faults, "ADMM": penalty}.get(name),
                    "utility": outcome.service_level.mean(),
                    "share_succeeded": outcome.succeeded.mean(),
                }
            )
    return rows


def measure(study: Study) -> Tables:
    found = study.serial.map(partial(_face, study, _trained(study)), ATTACKERS, "utility")
    return {"utility": ResultTable(row for rows in found for row in rows)}


def _withstood(rows: ResultTable) -> float:
    """The largest fraction up to which most runs succeed."""
    return rows["fraction"][np.logical_and.accumulate(rows["share_succeeded"] > 0.5)].max(initial=0)


def judge(tables: Tables) -> list[Claim]:
    table = tables["utility"]
    at_16 = {(r["defence"], r["attacker"]): r["utility"] for r in table.where(fraction=0.16).rows}
    limits = {
        name: _withstood(rows) for name, rows in table.where(attacker="noise").by("defence").items()
    }
    ours, rival = at_16[_OURS, "noise"], at_16["ADMM", "noise"]
    earlier = sum(limits[name] < limits[_OURS] for name in ("trimmed mean", "Su-Vaidya"))

    def others(defence: str) -> str:
        return ", ".join(
            f"{name} {at_16[defence, name]:.2f}" for name in ATTACKERS if name != "noise"
        )

    return [
        Claim(
            "Utility of DC-ABM at f = 0.16",
            0.99,
            ours,
            rule((ours >= 0.98, "it is at least 0.98"), (ours >= 0.9, "at least 0.9")),
            f"other attackers: {others(_OURS)}",
        ),
        Claim(
            "Utility of ADMM at f = 0.16",
            0.17,
            rival,
            near(rival, 0.17),
            f"other attackers: {others('ADMM')}",
        ),
        Claim(
            "With no defence, consensus fails early (largest f withstood)",
            "under 0.10",
            limits["none"],
            rule((limits["none"] < 0.08, "it fails by 0.08"), (limits["none"] < 0.16, "by 0.16")),
        ),
        Claim(
            "Trimming alone and Su-Vaidya break before DC-ABM (how many do)",
            2,
            earlier,
            rule((earlier == 2, "both withstand a smaller fraction"), (earlier == 1, "one does")),
            "largest f withstood: " + ", ".join(f"{name} {f:.2f}" for name, f in limits.items()),
        ),
    ]


def draw(tables: Tables, figure: Figure) -> None:
    figure.set_figheight(5.6)
    panels = figure.subplots(2, len(ATTACKERS), sharex=True, sharey=True)
    for (top, bottom), (attacker, rows) in zip(
        panels.T, tables["utility"].by("attacker").items(), strict=True
    ):
        for marker, (name, its) in zip("osv^Dx", rows.by("defence").items(), strict=True):
            style = {"marker": marker, "markersize": 4, "fillstyle": "none", "linewidth": 1.2}
            top.plot(its["fraction"], its["utility"], label=name, **style)
            bottom.plot(its["fraction"], its["share_succeeded"], **style)
        top.set(title=f"Attacker: {attacker}")
        bottom.set(xlabel="Attacked fraction f")
    panels[0, 0].set(ylabel="Utility (achieved / target)")
    panels[1, 0].set(ylabel="Share of runs that succeed")
    figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=6)
