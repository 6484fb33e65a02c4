"""What the attacker spends on each partition as its budget grows, by both solvers.

The partitions are the configured ones, Table I by default, at 841 budgets.
"""

import numpy as np
from matplotlib.figure import Figure

from ..assessor import SOLVERS
from ..budgets import judge_order, label, sweep_budget
from ..claims import Claim, rule
from ..study import Study
from ..table import Tables


def measure(study: Study) -> Tables:
    return {"allocation": sweep_budget(study)}


def judge(tables: Tables) -> list[Claim]:
    sweep = tables["allocation"]
    fill, exact = (sweep.where(solver=solver)["tei"] for solver in SOLVERS)
    shortfall = (exact - fill) / np.maximum(exact, 1e-12)
    worst = shortfall.max()
    claim = "Partitions are attacked in order of FSS·DWPR"
    return [
        *judge_order(claim, sweep, lambda part: part["spend"] > 1e-12),
        Claim(
            "Priority fill is the attacker's best answer (worst shortfall of the index)",
            0,
            worst,
            rule((worst < 1e-9, "it never falls short"), (worst <= 0.05, "by at most 5%")),
            f"short at {np.mean(shortfall >= 1e-9):.0%} of the budgets",
        ),
    ]


def draw(tables: Tables, figure: Figure) -> None:
    *panels, last = figure.subplots(1, 3)
    solvers = tables["allocation"].by("solver").items()
    for axes, style, (solver, rows) in zip(panels, ("k-", "r--"), solvers, strict=True):
        parts = rows.by("partition")
        budgets, names = list(rows.by("budget")), list(map(label, parts))
        axes.stackplot(budgets, rows.grid("partition", "spend"), labels=names)
        axes.set(
            title=f"Solver: {solver}", xlabel="Budget B", ylabel="Spend, stacked (budget units)"
        )
        last.plot(budgets, rows.grid("partition", "tei")[0], style, label=solver)
    last.set(title="What each earns", xlabel="Budget B", ylabel="Threat Exposure Index")
    panels[0].legend(loc="upper left")
    last.legend()
