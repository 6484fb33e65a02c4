"""Processor time against the number of partitions M, on the same random problems.

The mixed-integer solver has only to choose which caps to fill. The red team learns against the
payoffs themselves, until an episode earns 90% of the optimum or 200 updates have passed.

Both are easier tasks than the exact solver's, whose effort is bounded, so on the largest it may
return a bound with its answer. Each time is the median of three problems.
"""

import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from matplotlib.figure import Figure
from scipy.optimize import LinearConstraint, milp

from ...monitor.assessment import AUTO_BUDGET_SHARE
from ...monitor.settings import Solver
from ...monitor.threat.breakdown import breakdown_threshold
from ...monitor.threat.equilibrium import solve
from ...monitor.threat.payoff import Payoffs, exploitability
from ..assessor import SOLVERS
from ..baselines.red_team import RedTeam
from ..claims import Claim, rule
from ..study import Study
from ..table import ResultTable, Row, Tables

_GOOD_ENOUGH, _MOST_UPDATES = 0.9, 200
_SIZES = (10, 30, 100, 300, 1_000, 3_000, 10_000, 100_000, 1_000_000)
_RIVALS = ("mixed-integer", "red team")


def _equilibrium(payoffs: Payoffs, budget: float, solver: Solver) -> float:
    # A new `Payoffs` has no cached caps, so they are timed too.
    settings = payoffs.settings.model_copy(update={"solver": solver})
    return solve(replace(payoffs, settings=settings), budget).index


def _mixed_integer(payoffs: Payoffs, budget: float) -> float:
    fits = LinearConstraint(payoffs.caps, ub=budget)
    return -milp(-payoffs.at_caps, integrality=1, bounds=(0, 1), constraints=fits).fun


def _learned(payoffs: Payoffs, budget: float, goal: float, random: np.random.Generator) -> float:
    team, best = RedTeam(payoffs.caps, budget, random), 0.0
    for _ in range(_MOST_UPDATES):
        earned = team.learn(lambda spends: np.array(list(map(payoffs.earnings, spends))))
        if (best := max(best, earned.sum(axis=1).max())) >= goal:
            break
    return best


def _race(study: Study, problem: tuple[int, int]) -> list[Row]:
    count, number = problem
    random, settings = study.random(f"scaling {problem}"), study.rules.model.settings
    fss, dwpr, salience = random.uniform(0.1, 1, (3, count))
    f_max = breakdown_threshold(study.ring.lambda2, fss, study.rules.defence, settings)
    weight = salience * exploitability(fss, dwpr, settings)
    payoffs = Payoffs(f_max, random.uniform(1, 3, count), weight, settings)
    budget = AUTO_BUDGET_SHARE * float(payoffs.caps.sum())
    optimum = _equilibrium(payoffs, budget, "exact")
    methods: dict[str, Callable[[Payoffs, float], float]] = {
        solver: partial(_equilibrium, solver=solver) for solver in SOLVERS
    }
    if count <= study.sized(300, 1_000, 10_000):
        learned = partial(_learned, goal=_GOOD_ENOUGH * optimum, random=random)
        methods |= zip(_RIVALS, (_mixed_integer, learned), strict=True)
    rows = []
    for name, method in methods.items():
        started = time.process_time()
        earned = method(payoffs, budget)
        seconds = max(time.process_time() - started, 1e-6)
        place = {"method": name, "partitions": count, "problem": number}
        rows.append({**place, "share_of_optimum": earned / optimum, "cpu_seconds": seconds})
    return rows


def measure(study: Study) -> Tables:
    sizes = _SIZES[: study.sized(6, 8, 9)]
    problems = [(count, number) for count in sizes for number in range(study.sized(1, 1, 3))]
    found = study.serial.map(partial(_race, study), problems, "scaling")
    return {"scaling": ResultTable(row for rows in found for row in rows)}


def _medians(table: ResultTable) -> dict[str, dict[int, float]]:
    return {
        method: {
            count: float(np.median(its["cpu_seconds"]))
            for count, its in rows.by("partitions").items()
        }
        for method, rows in table.by("method").items()
    }


def _exponent(seconds: dict[int, float], smallest: int) -> float:
    """The slope on log-log axes. Small problems are left out: they time only the overhead."""
    counts, times = np.log([point for point in seconds.items() if point[0] >= smallest]).T
    return float(np.polyfit(counts, times, 1)[0])


def judge(tables: Tables) -> list[Claim]:
    medians, claims = _medians(tables["scaling"]), []
    for solver in SOLVERS:
        slope, largest = _exponent(medians[solver], 1_000), max(medians[solver])
        claims.append(
            Claim(
                f"Solving takes M log M (exponent of M from 1,000 up; {solver})",
                "about 1.1",
                slope,
                rule(
                    (slope <= 1.25, "the exponent is at most 1.25"), (slope <= 1.5, "at most 1.5")
                ),
                f"{medians[solver][largest]:.2g} s at M = {largest:,}",
            )
        )
    for rival in _RIVALS:
        slope, largest = _exponent(medians[rival], 100), max(medians[rival])
        slower = medians[rival][largest] / medians["exact"][largest]
        share = tables["scaling"].where(method=rival, partitions=largest)["share_of_optimum"].mean()
        claims.append(
            Claim(
                f"Rivals grow far more steeply (exponent of M from 100 up; {rival})",
                "superlinear",
                slope,
                rule(
                    (slope > 1.25, "the exponent is over 1.25"),
                    (
                        slower >= 10,
                        "it takes 10 times as long as the exact solver at its largest M",
                    ),
                ),
                f"{slower:,.0f} times the exact solver's time at M = {largest:,}, "
                f"for {share:.1%} of the optimum",
            )
        )
    return claims


def draw(tables: Tables, figure: Figure) -> None:
    axes, medians = figure.subplots(), _medians(tables["scaling"])
    for marker, (method, seconds) in zip("os^v", medians.items(), strict=True):
        axes.loglog(list(seconds), list(seconds.values()), marker=marker, label=method)
    counts = np.array([count for count in medians[SOLVERS[0]] if count >= 1_000])
    growth = counts * np.log(counts)
    anchored = growth / growth[-1] * medians[SOLVERS[0]][counts[-1]]
    axes.loglog(counts, anchored, "k:", label="M log M")
    axes.set(xlabel="Partitions M", ylabel="Median processor time (s)")
    figure.legend(loc="outside right center")
