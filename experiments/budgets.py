"""The equilibrium as the budget grows, which two figures show."""

from collections.abc import Callable

import numpy as np

from .assessor import SOLVERS, Assessor
from .claims import Claim, same_order
from .study import Study
from .table import ResultTable


def sweep_budget(study: Study) -> ResultTable:
    """From nothing to a little over the sum of the caps; partitions by increasing FSS·DWPR."""
    rows = []
    for solver in SOLVERS:
        assessor = Assessor(study, solver)
        for budget in np.linspace(0, 1.05 * assessor().total_cap, study.sized(43, 211, 841)):
            assessment = assessor(budget)
            rows += [
                {
                    "solver": solver,
                    "budget": budget,
                    "partition": part.name,
                    "spend": part.spend,
                    "score": part.score,
                    "tei": assessment.tei,
                }
                for part in sorted(assessment.partitions, key=lambda p: (p.fss * p.dwpr, p.name))
            ]
    return ResultTable(rows)


def judge_order(
    claim: str, sweep: ResultTable, taken: Callable[[ResultTable], np.ndarray]
) -> list[Claim]:
    """For each solver, the order in which partitions are first `taken`."""
    claims = []
    for solver, rows in sweep.by("solver").items():
        states = {name: taken(part) for name, part in rows.by("partition").items()}
        paper, order = list(states), sorted(states, key=lambda name: states[name].argmax())
        dropped = [name for name, state in states.items() if (state[:-1] > state[1:]).any()]
        claims.append(
            Claim(
                f"{claim} ({solver})",
                ", ".join(paper),
                ", ".join(order),
                same_order(order, paper, lasting=not dropped),
                f"given up again at a higher budget: {', '.join(dropped)}" if dropped else "",
            )
        )
    return claims


def label(partition: str) -> str:
    """A configured name, safe from being read as a formula."""
    return partition.replace("$", r"\$")
