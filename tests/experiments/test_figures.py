"""Every experiment at its smallest size: what must hold by construction, whatever the verdicts."""

import csv
import json
import math

import numpy as np
import pytest

from brinkwatch.experiments.reproduction import reproduce_figure
from brinkwatch.experiments.study import Study
from brinkwatch.experiments.table import ResultTable


def parsed(cell):
    try:
        return float(cell)
    except ValueError:
        return cell


@pytest.fixture
def run(tmp_path):
    """Runs a figure once, checks its files and results, and reads a table back from its CSV."""

    def table(figure, suffix=""):
        picture = tmp_path / f"{figure}.png"
        if not picture.exists():
            results = reproduce_figure(figure, Study("smallest"), tmp_path)
            assert results == json.loads(json.dumps(results, allow_nan=False))
            assert results and None not in [result["measured"] for result in results]
            assert picture.read_bytes().startswith(b"\x89PNG")
        with (tmp_path / f"{figure}{suffix}.csv").open(encoding="utf-8") as file:
            rows = list(csv.DictReader(file))
        return ResultTable({key: parsed(cell) for key, cell in row.items()} for row in rows)

    return table


def test_contraction(run):
    calm = run("contraction").where(attack="noise", fraction=0)
    assert (np.diff(calm["median_spread"]) <= 0).all()
    assert calm["share_agreed"][[0, -1]].tolist() == [0, 1]


def test_threshold(run):
    table = run("threshold")
    assert len(table.by("family")) == 5
    assert (table["low"] <= table["measured"]).all() and (table["measured"] <= table["high"]).all()
    rings = table.where(family="ring lattice")
    expected = 16 - 2 * sum(math.cos(2 * math.pi * step / 60) for step in range(1, 9))
    assert rings.where(degree=16)["lambda2"] == pytest.approx(expected)
    # The saturating form contains both the others, so its best fit cannot be worse.
    forms = ("saturating", "linear", "configured")
    errors = [((rings[form] - rings["measured"]) ** 2).sum() for form in forms]
    assert errors[0] == min(errors)


def test_micro_factor(run):
    undefended = run("micro-factor").rows[0]
    assert (undefended["eta"], undefended["kappa"]) == (0, 0)
    assert run("micro-factor")["kappa"].max() > 0


def test_allocation(run):
    fill, exact = run("allocation").by("solver").values()
    assert (exact["tei"] >= fill["tei"] - 1e-5).all()
    for rows in (fill, exact):
        spent, budgets = rows.grid("budget", "spend").sum(axis=1), list(rows.by("budget"))
        assert spent == pytest.approx(np.minimum(budgets, spent[-1]))
    assert (np.diff(fill.grid("partition", "spend")) >= 0).all()


def test_scores(run):
    """At the barrier u/(1 − u) is 19."""
    byzantine = run("scores").where(partition="byzantine")["score"]
    assert byzantine[[0, -1]] == pytest.approx([0, 19 / (0.55 * 0.45 + 0.001)])


def test_ranking(run):
    table = run("ranking")
    assert table.grid("ranker", "kendall").shape == (10, 3 * 2 * 4)
    assert (np.abs(table["kendall"]) <= 1).all()
    # Neither this ranker nor this ground truth may depend on the solver's budget.
    rows = table.where(truth="equal attack", ranker="1/λ2")
    assert not np.ptp(rows.grid("instance", "kendall"), axis=1).any()


def test_utility(run):
    table = run("utility")
    assert len(table.by("defence")) == 6
    assert table.where(fraction=0)["utility"] == pytest.approx(1, abs=0.01)
    # Plain averaging ends on the liar's 5, about 4 beyond the honest range: 1 / (1 + 4).
    captured = table.where(attacker="constant", defence="none", fraction=0.16)
    assert captured["utility"] == pytest.approx(0.2, abs=0.02)


def test_connectivity(run):
    exact = run("connectivity").where(solver="exact")
    assert (exact["tei_at_double"] <= exact["tei"]).all()
    assert (np.diff(exact.grid("fss", "tei"), axis=0) < 0).all()


def test_surface(run):
    """The exchange rate is the slope of f_max's contours, so tracing those must give it."""
    for rows in run("surface", "-contours").where(quantity="f_max").by("through").values():
        slopes = -np.gradient(rows["lambda2"], rows["fss"], edge_order=2)
        assert slopes == pytest.approx(rows["exchange_rate"], rel=0.01)


def test_drift(run):
    means = run("drift", "-timeline").grid("run", "tei").mean(axis=1)
    shown = run("drift").where(scenario="fss-erosion")
    assert shown["cut_by_retuning"] == pytest.approx(1 - means[1] / means[0])
    # Retuning only raises κ, and that cannot raise the exact index.
    assert (run("drift")["cut_by_retuning"] >= 0).all()


def test_scaling(run):
    table = run("scaling")
    assert len(table.by("method")) == 4
    # Filling whole caps alone can miss only what one part-filled partition earns.
    assert table.where(method="mixed-integer", partitions=300)["share_of_optimum"] > 0.98
    assert (table["share_of_optimum"] <= 1 + 1e-6).all()


def test_stability(run):
    assert run("stability").where(sigma=0)["kendall"] == pytest.approx(1)
    assert run("stability").where(sigma=0.5)["kendall"].mean() < 0.95


def test_counting(run):
    table = run("counting")
    assert len(table.by("family")) == 10
    assert (table["measured"] <= table["without_search"]).all()
    assert (table["counted"] <= table["overrun_alone"]).all()
