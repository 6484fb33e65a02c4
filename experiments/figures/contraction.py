"""The honest spread, round by round, on the paper's graph.

The verdicts rest on the paper's attack: a random fraction sends independent noise. The factor ρ
comes from a line through the log of the median spread, from round 1 until it is under 1e-5.

The median is of 200 runs. The spread levels off already at f = 0.16. At 0.22 it levels off at the
tolerance, so about half of the runs still count as agreeing.
"""

import numpy as np
from matplotlib.figure import Figure

from ...twin.attacks import Attack, prepare_trials
from ...twin.engine.kernel import run
from ..claims import Claim, near, rule
from ..study import Study
from ..table import ResultTable, Tables

_ATTACKS = {"noise": Attack(), "noise at FSS 0.8": Attack(fss=0.8), "split": Attack("split")}
_FRACTIONS = (0.0, 0.05, 0.10, 0.16, 0.22, 0.30)
# Below this, single precision shows.
_FLOOR = 1e-5


def measure(study: Study) -> Tables:
    settings, rows = study.runs("contraction", study.sized(8, 24, 200)), []
    for name, attack in _ATTACKS.items():
        for fraction in _FRACTIONS:
            counts = [study.ring.count_of(fraction)]
            trials = prepare_trials(study.ring, attack, counts, settings.seed_range, settings)
            spreads = run(trials, study.rules.defence).spreads
            rows += [
                {
                    "attack": name,
                    "fraction": fraction,
                    "round": number,
                    "median_spread": np.median(spread),
                    "share_agreed": np.mean(spread < settings.tolerance),
                }
                for number, spread in enumerate(spreads.T)
            ]
    return {"contraction": ResultTable(rows)}


def decay(spreads: np.ndarray) -> tuple[float, float]:
    """The factor a round, and the R² of its line."""
    logs = np.log(spreads[1:][np.minimum.accumulate(spreads[1:]) >= _FLOOR])
    if len(logs) < 3 or not np.ptp(logs):
        return np.nan, np.nan
    rounds = np.arange(len(logs))
    return float(np.exp(np.polyfit(rounds, logs, 1)[0])), np.corrcoef(rounds, logs)[0, 1] ** 2


def judge(tables: Tables) -> list[Claim]:
    low, high = (tables["contraction"].where(fraction=f).by("attack") for f in (0.10, 0.22))
    fits = {name: decay(runs["median_spread"]) for name, runs in low.items()}
    agreed = {name: runs["share_agreed"][-1] for name, runs in high.items()}
    (factor, straightness), share = fits.pop("noise"), agreed.pop("noise")
    return [
        Claim(
            "The spread decays geometrically at f = 0.10 (R² of its log)",
            "geometric",
            straightness,
            rule(
                (factor < 1 and straightness >= 0.98, "it falls with R² at least 0.98"),
                (factor < 1 and straightness >= 0.9, "at least 0.9"),
            ),
        ),
        Claim(
            "Contraction factor ρ at f = 0.10",
            0.95,
            factor,
            near(1 - factor, 0.05, "1 − ρ"),
            "; ".join(f"{name}: {fit[0]:.3f}" for name, fit in fits.items()),
        ),
        Claim(
            "Consensus stalls at f = 0.22 (share of runs that agree)",
            "no agreement",
            share,
            rule((share < 0.5, "under half of the runs agree"), (share < 0.9, "under 90%")),
            "; ".join(f"{name}: {value:.2f}" for name, value in agreed.items()),
        ),
    ]


def draw(tables: Tables, figure: Figure) -> None:
    panels = figure.subplots(1, len(_ATTACKS), sharey=True)
    for axes, (name, attack) in zip(
        panels, tables["contraction"].by("attack").items(), strict=True
    ):
        for fraction, runs in attack.by("fraction").items():
            axes.semilogy(runs["round"], runs["median_spread"], label=f"f = {fraction:.2f}")
        axes.set(title=f"Attack: {name}", xlabel="Round", ylim=(_FLOOR, 20))
    panels[0].set(ylabel="Median honest spread Δ (state units)")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside right center")
