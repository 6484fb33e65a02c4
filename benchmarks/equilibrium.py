"""The attacker's equilibrium on many partitions."""

import math
import statistics
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.optimize import LinearConstraint, milp

from brinkwatch.monitor.assessment import AUTO_BUDGET_SHARE
from brinkwatch.monitor.settings import Knobs, ModelSettings
from brinkwatch.monitor.threat.breakdown import breakdown_threshold
from brinkwatch.monitor.threat.equilibrium import solve
from brinkwatch.monitor.threat.payoff import Payoffs, exploitability

from .row import Row, median_seconds


def rows(quick: bool) -> Iterator[Row]:
    small, large = (_beside_argsort(count, 3 if quick else 7) for count in (100_000, 1_000_000))
    yield large
    yield Row(
        "Equilibrium's growth from 100,000 to 1,000,000 partitions",
        "M log M",
        large.ours / small.ours,
        10 * math.log(1_000_000) / math.log(100_000),
        "at most",
        1.5,
        unit="times",
        details={"argsort_growth": round(large.peer / small.peer, 1)},
    )
    cases = [_beside_milp(seed) for seed in range(3 if quick else 15)]
    ours, peer = zip(*cases, strict=True)
    yield Row(
        "Proved optimum, 1,000 partitions",
        "scipy.optimize.milp, 0/1 problem alone",
        statistics.median(ours),
        statistics.median(peer),
        "at most",
        1,
        details={"cases": len(cases), "worst_ratio": round(max(a / b for a, b in cases), 2)},
    )


def _random_case(count: int, seed: int) -> tuple[Payoffs, float]:
    random, settings = np.random.default_rng(seed), ModelSettings()
    fss, dwpr, salience = random.uniform(0.1, 1, (3, count))
    f_max = breakdown_threshold(2.1508, fss, Knobs(), settings)
    weight = salience * exploitability(fss, dwpr, settings)
    payoffs = Payoffs(f_max, random.uniform(1, 3, count), weight, settings)
    return payoffs, AUTO_BUDGET_SHARE * float(payoffs.caps.sum())


def _beside_argsort(count: int, repeats: int) -> Row:
    payoffs, budget = _random_case(count, 0)
    numbers = np.random.default_rng(1).random(count)
    # `replace` drops the cached caps, so that they are timed too.
    ours, peer = median_seconds(
        lambda: solve(replace(payoffs), budget), lambda: np.argsort(numbers), repeats=repeats
    )
    found = solve(payoffs, budget)
    details = {"relative_gap": f"{found.upper_bound / found.index - 1:.0e}"}
    work = f"Equilibrium with its bound, {count:,} partitions"
    return Row(work, "numpy.argsort", ours, peer, "at most", 10, details=details)


def _beside_milp(seed: int) -> list[float]:
    payoffs, budget = _random_case(1000, seed)
    found = solve(payoffs, budget)
    if found.upper_bound != found.index:
        raise RuntimeError(f"the optimum of case {seed} was not proved")
    fits = LinearConstraint(payoffs.caps, ub=budget)
    return median_seconds(
        lambda: solve(replace(payoffs), budget),
        # Its default stops within 1e-4 of the optimum, which favours it.
        lambda: milp(-payoffs.at_caps, integrality=np.ones(1000), bounds=(0, 1), constraints=fits),
        repeats=3,
    )
