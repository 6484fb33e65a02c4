import itertools
import json
import math

import hypothesis
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import LinearConstraint, milp

from brinkwatch.monitor.settings import Knobs, ModelSettings, Partition, default_partitions
from brinkwatch.monitor.threat import equilibrium
from brinkwatch.monitor.threat.breakdown import breakdown_threshold
from brinkwatch.monitor.threat.equilibrium import solve
from brinkwatch.monitor.threat.payoff import Payoffs, exploitability

pytestmark = pytest.mark.filterwarnings("error")

EXACT = ModelSettings()
PRIORITY = ModelSettings(solver="priority-fill")
both_solvers = pytest.mark.parametrize("settings", [EXACT, PRIORITY], ids=lambda s: s.solver)
RING_LAMBDA2 = sum(2 - 2 * math.cos(2 * math.pi * step / 60) for step in range(1, 9))


@pytest.fixture(params=["listing", "search", "search with arrays"])
def each_path(request, monkeypatch):
    """Send small cases through the search too."""
    if request.param != "listing":
        monkeypatch.setattr(equilibrium, "_FEW", 0)
    if request.param == "search with arrays":
        monkeypatch.setattr(equilibrium, "_LONG", 0)


def payoffs_of(rows, settings=EXACT):
    """`rows` of (f_max, efficiency, weight)."""
    return Payoffs(*np.array(rows, float).T, settings)


def model_payoffs(partitions, settings=EXACT, lambda2=RING_LAMBDA2, knobs=None):
    fss, dwpr, salience, efficiency, d0 = np.array(
        [(part.fss, part.dwpr, part.salience, part.efficiency, part.d0) for part in partitions]
    ).T
    f_max = breakdown_threshold(lambda2, fss, knobs or Knobs(), settings)
    return Payoffs(f_max, efficiency, salience * exploitability(fss, dwpr, settings) * d0, settings)


def random_rows(seed, count, spread=1.0):
    centre = np.array([0.2, 1.7, 3.0])
    return centre * (1 + spread * np.random.default_rng(seed).uniform(-0.9, 0.9, (count, 3)))


def brute_force(rows, budget, barrier=0.05):
    """Every set at its caps with every choice of one more, straight from the equations."""
    caps = [-math.log1p(-(1 - barrier) * f_max / 0.6) / rate for f_max, rate, _ in rows]

    def earned(i, spend):
        f_max, rate, weight = rows[i]
        u = 1 - barrier if spend >= caps[i] else -0.6 * math.expm1(-rate * spend) / f_max
        return weight * u / (1 - u)

    best = 0.0
    for full in itertools.product([False, True], repeat=len(rows)):
        left = budget - math.fsum(itertools.compress(caps, full))
        if left >= 0:
            capped = sum(earned(i, caps[i]) for i in range(len(rows)) if full[i])
            more = [earned(i, left) for i in range(len(rows)) if not full[i]]
            best = max(best, capped + max(more, default=0))
    return best


def assert_feasible(payoffs, budget, found):
    assert (found.spend >= 0).all()
    assert (found.spend <= payoffs.caps).all()
    assert math.fsum(found.spend) <= budget * (1 + 1e-12)
    assert found.index == payoffs.index(found.spend)
    assert found.index <= found.upper_bound < math.inf


# Few distinct values, so that zeros, twins and ties are common.
awkward_rows = st.lists(
    st.tuples(
        st.sampled_from([0, 1e-12, 0.1, 0.1, 0.3, 0.5]),
        st.sampled_from([1e-9, 1, 1, 2, 1e9]),
        st.sampled_from([0, 1, 1, 2, 1e20]),
    ),
    min_size=1,
    max_size=7,
)


@pytest.mark.parametrize(
    ("settings", "field"), [(EXACT, "tei_exact"), (PRIORITY, "tei_priority_fill")]
)
def test_reference_cases(each_path, corpus, settings, field):
    cases = [json.loads(line) for line in (corpus / "equilibria.jsonl").read_text().splitlines()]
    assert cases
    for case in cases:
        partitions = [Partition(**values) for values in case["partitions"].values()]
        knobs = Knobs(beta=case["beta"], eta=case["eta"])
        payoffs = model_payoffs(partitions, settings, case["lambda2"], knobs)
        found = {
            "f_max": payoffs.f_max,
            "cap": payoffs.caps,
            "tei_ceiling": payoffs.index(payoffs.caps),
            field: solve(payoffs, case["budget"]).index,
        }
        for name, value in found.items():
            assert value == pytest.approx(case["expected"][name], rel=0, abs=1e-9)


def test_priority_fill_is_not_optimal_on_the_papers_table():
    table = default_partitions().values()
    filled = solve(model_payoffs(table, PRIORITY), 0.28)
    exact = solve(model_payoffs(table), 0.28)
    assert filled.index == pytest.approx(94.23, abs=0.005)
    assert exact.index == exact.upper_bound == pytest.approx(104.35, abs=0.005)
    assert filled.upper_bound > exact.index
    assert solve(model_payoffs(table), 0.5).index == pytest.approx(155.05, abs=0.005)


@pytest.mark.parametrize("barrier", [0.001, 0.05, 0.7])
@pytest.mark.parametrize("spread", [1.0, 0.2, 0.001])
def test_exact_equals_brute_force(each_path, barrier, spread):
    random = np.random.default_rng(0)
    for seed in range(50):
        rows = random_rows(seed, random.integers(1, 9), spread)
        if seed % 2:
            rows = rows[random.integers(len(rows), size=len(rows))]
        payoffs = payoffs_of(rows, ModelSettings(barrier=barrier))
        budget = random.uniform(0, 1.05) * payoffs.caps.sum()
        found = solve(payoffs, budget)
        assert found.index == pytest.approx(brute_force(rows.tolist(), budget, barrier), rel=1e-10)
        assert found.upper_bound == found.index
        assert_feasible(payoffs, budget, found)


@hypothesis.settings(max_examples=120)
@given(awkward_rows, st.lists(st.booleans(), max_size=7), st.sampled_from([0, 0, 1e-15, 0.07, 1e9]))
def test_zeros_twins_ties_and_extremes(each_path, rows, covered, extra):
    payoffs = payoffs_of(rows)
    budget = math.fsum(itertools.compress(payoffs.caps, covered)) + extra
    exact, filled = solve(payoffs, budget), solve(payoffs_of(rows, PRIORITY), budget)
    assert_feasible(payoffs, budget, exact)
    assert_feasible(payoffs, budget, filled)
    # Beside a huge cap, a tiny one is lost in the rounding of the budget.
    assert brute_force(rows, budget * (1 - 1e-14)) <= exact.index * (1 + 1e-9)
    assert exact.index <= brute_force(rows, budget * (1 + 1e-14)) * (1 + 1e-9)
    assert filled.index <= exact.index <= filled.upper_bound * (1 + 1e-12)
    assert np.array_equal(solve(payoffs_of(rows), budget).spend, exact.spend)


def test_no_split_of_the_budget_beats_the_exact_one():
    """Unlike the brute force, this does not assume that one part-filled partition is enough."""
    random = np.random.default_rng(1)
    for seed in range(20):
        payoffs = payoffs_of(random_rows(seed, 3))
        budget = random.uniform(0.1, 0.9) * payoffs.caps.sum()
        splits = np.minimum(budget * random.dirichlet([0.5] * 3, 200), payoffs.caps)
        assert max(map(payoffs.index, splits)) <= solve(payoffs, budget).index * (1 + 1e-12)


def test_hardening_never_raises_the_exact_index():
    random = np.random.default_rng(2)
    for _ in range(300):
        parts = [Partition(fss=a, dwpr=b, salience=c) for a, b, c in random.uniform(size=(5, 3))]
        budget = random.uniform(0, 0.8)
        before = solve(model_payoffs(parts), budget).index * (1 + 1e-11)
        for axis in ("fss", "dwpr"):
            raised = parts[0].model_copy(update={axis: random.uniform(getattr(parts[0], axis), 1)})
            assert solve(model_payoffs([raised, *parts[1:]]), budget).index <= before
        assert solve(model_payoffs(parts, lambda2=random.uniform(2.2, 3)), budget).index <= before


@pytest.mark.parametrize("spread", [1.0, 0.01])
def test_any_effort_gives_a_valid_bound(spread):
    unproved = 0
    for seed in range(12):
        rows = random_rows(seed, 9, spread)
        budget = 0.47 * payoffs_of(rows).caps.sum()
        best = brute_force(rows.tolist(), budget)
        filled = solve(payoffs_of(rows, PRIORITY), budget)
        for effort in (1, 2, 5, 12, 30, 100, 1000):
            payoffs = payoffs_of(rows, ModelSettings(solver_effort=effort))
            found = solve(payoffs, budget)
            assert_feasible(payoffs, budget, found)
            assert filled.index <= found.index <= best * (1 + 1e-10)
            assert best * (1 - 1e-10) <= found.upper_bound <= filled.upper_bound
            unproved += found.index < best * (1 - 1e-6)
    assert unproved


@both_solvers
@given(rows=awkward_rows, factor=st.sampled_from([1, 1 + 1e-15, 1e9]))
def test_a_budget_that_covers_every_cap_gives_the_ceiling(settings, rows, factor):
    payoffs = payoffs_of(rows, settings)
    found = solve(payoffs, float(payoffs.caps.sum()) * factor)
    assert found.index == found.upper_bound == payoffs.index(payoffs.caps)


@both_solvers
def test_a_partition_without_defence_is_at_its_barrier_for_free(settings):
    found = solve(payoffs_of([(0.2, 1.7, 5), (0, 1.7, 2)], settings), 0)
    assert found.index == found.upper_bound == pytest.approx(2 * 19)
    assert not found.spend.any()


@both_solvers
@pytest.mark.parametrize("count", [5, 1200])
def test_identical_partitions_fill_in_their_order(settings, count):
    payoffs = payoffs_of([(0.2, 1.7, 1)] * count, settings)
    full = count // 2
    found = solve(payoffs, (full + 0.5) * payoffs.caps[0])
    expected = [1] * full + [0.5] + [0] * (count - full - 1)
    assert found.spend / payoffs.caps == pytest.approx(expected)
    assert (found.upper_bound == found.index) == (settings is EXACT)


@pytest.mark.parametrize("seed", range(2))
def test_a_thousand_partitions_are_proved_and_beat_the_whole_cap_optimum(seed):
    payoffs = payoffs_of(random_rows(seed, 1000))
    budget = 0.4 * payoffs.caps.sum()
    found = solve(payoffs, budget)
    whole = milp(
        -payoffs.at_caps,
        integrality=np.ones(1000),
        bounds=(0, 1),
        constraints=LinearConstraint(payoffs.caps, ub=budget * (1 - 1e-7)),
        options={"mip_rel_gap": 1e-6},
    )
    assert -whole.fun <= found.index == found.upper_bound
    assert_feasible(payoffs, budget, found)


def test_a_hard_case_stops_at_the_effort():
    payoffs = payoffs_of(random_rows(0, 200, 1e-6), ModelSettings(solver_effort=20_000))
    budget = 100.5 * payoffs.caps[0]
    found = solve(payoffs, budget)
    assert found.index < found.upper_bound < found.index + payoffs.at_caps[0]
    assert_feasible(payoffs, budget, found)
