"""The verdict rules and the statistics under them, on data whose answer is known."""

import math

import numpy as np
import pytest

from brinkwatch.experiments.assessor import Assessor
from brinkwatch.experiments.claims import at_least, at_most, kendall, near, same_order
from brinkwatch.experiments.figures import ranking
from brinkwatch.experiments.figures.contraction import decay
from brinkwatch.experiments.figures.micro_factor import count_peaks
from brinkwatch.experiments.figures.stability import crossing
from brinkwatch.experiments.study import Study
from brinkwatch.experiments.table import ResultTable
from brinkwatch.monitor.settings import Model, ModelSettings
from brinkwatch.policies.watcher import Rules


@pytest.mark.parametrize(
    ("rule", "verdicts"),
    [
        (near, "fails partly holds partly fails fails"),
        (at_least, "fails partly holds holds holds fails"),
        (at_most, "holds holds holds partly fails fails"),
    ],
)
def test_each_rule_can_give_each_verdict(rule, verdicts):
    measured = (4, 6, 10, 15, 21, math.nan)
    assert [rule(value, 10).verdict for value in measured] == verdicts.split()


def test_orders():
    cases = [("abcde", True), ("abcde", False), ("bacde", True), ("edcba", True)]
    verdicts = [same_order(order, "abcde", lasting).verdict for order, lasting in cases]
    assert verdicts == ["holds", "partly", "partly", "fails"]


def test_kendall_counts_pairs_and_is_zero_for_a_ranker_without_an_opinion():
    assert kendall((1, 2, 3, 4), (1, 2, 4, 3)) == pytest.approx((5 - 1) / 6)
    assert kendall((1, 1, 1), (1, 2, 3)) == 0


def test_decay_ignores_the_floor_of_single_precision():
    assert decay(np.maximum(0.8 ** np.arange(120), 1e-7)) == pytest.approx((0.8, 1))
    assert np.isnan(decay(np.array([2.0, 0, 0, 0]))).all()


@pytest.mark.parametrize(
    ("heights", "peaks"), [([0, 0], 0), ([1, 5, 4, 5, 1], 1), ([1, 5, 3, 5, 1], 2)]
)
def test_a_dip_of_one_step_makes_no_second_peak(heights, peaks):
    assert count_peaks(np.array([heights])) == peaks


@pytest.mark.parametrize(("last", "sigma"), [(0.5, 0.25), (0.85, 0.4)])
def test_crossing(last, sigma):
    points = [(0, 1), (0.2, 0.9), (0.4, last)]
    assert crossing(ResultTable({"sigma": s, "kendall": k} for s, k in points)) == pytest.approx(
        sigma
    )


def test_the_assessor_gives_the_index_of_the_papers_operating_point():
    assert Assessor(Study(), "exact")().tei == pytest.approx(155.05, abs=0.01)


def test_no_rival_and_no_equal_attack_depends_on_the_model():
    def taus(settings):
        study = Study("smallest", rules=Rules(Model(settings)))
        table = ResultTable(ranking._instance(study, 0))
        rivals = [row for row in table.rows if row["ranker"] != "score Θ"]
        return [row for row in rivals if row["truth"].startswith("equal")]

    ours = taus(ModelSettings())
    assert ours and ours == taus(ModelSettings(c2=0, c3=5, kappa_star=0.9))
