"""How far the ranking at budget 0.5 moves when the coordinates are misjudged.

Each partition's coordinate is multiplied by 1 + σ·z, z being standard normal, and kept in its
range. Robust degeneracy is disturbed through d0. It is judged by the paper's solver.

There are 400 draws, and the worst single metric is judged.
"""

from functools import partial
from itertools import product

import numpy as np
from matplotlib.figure import Figure

from ...monitor.settings import Solver
from ..assessor import PAPER_SOLVER, SOLVERS, Assessor
from ..claims import Claim, at_least, kendall
from ..study import Study
from ..table import ResultTable, Row, Tables

_ALL = "all three"
_SOURCES = {"FSS": ["fss"], "DWPR": ["dwpr"], "degeneracy": ["d0"], _ALL: ["fss", "dwpr", "d0"]}
_HIGHEST = {"fss": 1, "dwpr": 1, "d0": np.inf}
_STABLE = 0.8


def _curve(study: Study, case: tuple[Solver, str]) -> list[Row]:
    solver, source = case
    assessor, rows = Assessor(study, solver), []
    true, axes = assessor.standing(assessor()), _SOURCES[source]
    # The same draws at every σ, so that the curve is smooth.
    draws = study.random(source).normal(size=(study.sized(5, 25, 400), len(axes), len(true)))
    for sigma in np.linspace(0, 0.5, study.sized(3, 11, 26)):
        taus = []
        for draw in draws:
            noisy = {
                axis: (assessor.coordinates[axis] * (1 + sigma * z)).clip(0, _HIGHEST[axis])
                for axis, z in zip(axes, draw, strict=True)
            }
            taus.append(kendall(assessor.standing(assessor(**noisy)), true))
        rows.append(
            {"solver": solver, "noise_in": source, "sigma": sigma, "kendall": np.mean(taus)}
        )
    return rows


def measure(study: Study) -> Tables:
    curves = study.serial.map(partial(_curve, study), product(SOLVERS, _SOURCES), "stability")
    return {"stability": ResultTable(row for rows in curves for row in rows)}


def crossing(curve: ResultTable) -> float:
    """The σ at which τ first falls to 0.8; the last σ if it never does."""
    return float(np.interp(-_STABLE, -np.minimum.accumulate(curve["kendall"]), curve["sigma"]))


def judge(tables: Tables) -> list[Claim]:
    single, exact = (
        {
            name: crossing(curve)
            for name, curve in tables["stability"].where(solver=solver).by("noise_in").items()
        }
        for solver in (PAPER_SOLVER, "exact")
    )
    joint, exact_joint = single.pop(_ALL), exact.pop(_ALL)
    worst = min(single.values())
    return [
        Claim(
            "The ranking keeps τ above 0.8 up to this σ, in any one metric",
            0.18,
            worst,
            at_least(worst, 0.18),
            ", ".join(f"{name} {sigma:.2f}" for name, sigma in single.items())
            + f"; exact solver: {min(exact.values()):.2f}",
        ),
        Claim(
            "The ranking keeps τ above 0.8 up to this σ, in all three metrics",
            0.12,
            joint,
            at_least(joint, 0.12),
            f"exact solver: {exact_joint:.2f}",
        ),
    ]


def draw(tables: Tables, figure: Figure) -> None:
    panels = figure.subplots(1, 2, sharey=True)
    for axes, (solver, rows) in zip(panels, tables["stability"].by("solver").items(), strict=True):
        for name, curve in rows.by("noise_in").items():
            axes.plot(curve["sigma"], curve["kendall"], label=name)
        axes.axhline(_STABLE, color="black", linestyle=":")
        axes.plot([0.12, 0.18], [_STABLE] * 2, "kD", label="the paper's crossings")
        axes.set(title=f"Solver: {solver}", xlabel="Relative noise σ", ylim=(0, 1.02))
    panels[0].set(ylabel="Mean Kendall τ with the true ranking")
    panels[0].legend(title="Noise in", loc="lower left")
