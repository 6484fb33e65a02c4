"""The index against λ2 at budget 0.5, with every partition at the same FSS.

The cut from doubling is the mean over λ2 from 0.5 to 8 and four FSS levels, wherever the budget
binds. It is judged by the paper's solver.
"""

import numpy as np
from matplotlib.figure import Figure

from ..assessor import PAPER_SOLVER, SOLVERS, Assessor
from ..baselines.severity import base_score
from ..claims import Claim, near, rule
from ..study import Study
from ..table import ResultTable, Tables

_FSS_LEVELS = (0.45, 0.6, 0.75, 0.9)


def measure(study: Study) -> Tables:
    partitions = study.rules.model.partitions
    catalogue = sum(part.salience * base_score(name) for name, part in partitions.items())
    rows = [
        {
            "solver": solver,
            "fss": fss,
            "lambda2": lambda2,
            "tei": found.tei,
            "tei_at_double": assessor(lambda2=2 * lambda2, fss=fss).tei,
            "budget_binds": found.budget < found.total_cap,
            "cvss": catalogue,
        }
        for solver in SOLVERS
        for assessor in [Assessor(study, solver)]
        for fss in _FSS_LEVELS
        for lambda2 in np.geomspace(0.5, 8, study.sized(9, 65, 257))
        for found in [assessor(lambda2=lambda2, fss=fss)]
    ]
    return {"connectivity": ResultTable(rows)}


def judge(tables: Tables) -> list[Claim]:
    cuts, rises = {}, {}
    for solver, rows in tables["connectivity"].by("solver").items():
        binding, index = rows.where(budget_binds=True), rows.grid("fss", "tei")
        cut = 1 - binding["tei_at_double"] / binding["tei"]
        cuts[solver] = cut if len(cut) else np.array([np.nan])
        rises[solver] = np.mean(
            np.concatenate([np.diff(index, axis=a).ravel() for a in (0, 1)]) > 1e-9
        )
    cut, rising = cuts[PAPER_SOLVER], rises[PAPER_SOLVER]
    return [
        Claim(
            "Doubling λ2 cuts the index by this share",
            0.19,
            cut.mean(),
            near(cut.mean(), 0.19),
            f"from {cut.min():.2f} to {cut.max():.2f}; exact solver: {cuts['exact'].mean():.2f}",
        ),
        Claim(
            "More λ2 or FSS never raises the index (share of steps that do)",
            0,
            rising,
            rule((rising == 0, "no step raises it"), (rising <= 0.05, "at most 5% do")),
            f"exact solver: {rises['exact']:.2g}",
        ),
    ]


def draw(tables: Tables, figure: Figure) -> None:
    panels = figure.subplots(1, 2, sharey=True)
    for axes, (solver, rows) in zip(
        panels, tables["connectivity"].by("solver").items(), strict=True
    ):
        for fss, level in rows.by("fss").items():
            axes.plot(level["lambda2"], level["tei"], label=f"FSS {fss:g}")
        axes.axhline(rows["cvss"][0], color="black", linestyle=":", label="Σ salience · CVSS")
        axes.set(title=f"Solver: {solver}", xlabel="Algebraic connectivity λ2", ylim=(0, None))
    panels[0].set(ylabel="Threat Exposure Index at budget 0.5")
    panels[1].legend()
