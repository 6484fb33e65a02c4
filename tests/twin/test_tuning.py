"""The surface over the knobs, its optimum, and the fit of the formula."""

import networkx
import numpy as np
import pytest

from brinkwatch.monitor.settings import Knobs, ModelSettings
from brinkwatch.monitor.structure import trimmed_per_side
from brinkwatch.twin.calibration import Sample, fit, vary
from brinkwatch.twin.threshold import Threshold
from brinkwatch.twin.tuning import class_edges, knob_grid, optimum

MODEL = ModelSettings()


def test_the_betas_are_exactly_those_that_change_what_is_trimmed(peer_graph_of):
    graph = peer_graph_of(networkx.barabasi_albert_graph(20, 3, seed=0)).graph

    def trimmed(beta):
        return tuple(trimmed_per_side(beta, degree) for degree in graph.degrees)

    edges = list(class_edges(graph))
    assert len(set(map(trimmed, edges))) == len(edges)
    assert set(map(trimmed, edges)) == set(map(trimmed, np.arange(0, 0.5, 0.0005)))
    assert all(trimmed(edge) != trimmed(edge - 1e-6) for edge in edges[1:])
    betas = [knobs.beta for knobs in knob_grid(graph, 5, [0.3], including=[Knobs(beta=0.22)])]
    assert len(betas) <= 6 and betas[0] == 0 and set(betas) < set(edges)
    assert trimmed(0.22) in map(trimmed, betas)


def surface_of(rows, noise=0.0):
    """A row for each class of the paper's graph, and a column for η = 0.1, 0.3 and 0.5."""
    return {
        Knobs(beta=trimmed / 17, eta=eta): Threshold(value, max(0, value - noise), 0.5, True, ())
        for trimmed, row in enumerate(rows)
        for eta, value in zip((0.1, 0.3, 0.5), row, strict=True)
    }


def test_the_optimum_keeps_a_class_away_from_the_cliff(ring):
    rows = [[0, 0, 0], [0.2, 0.25, 0.2], [0.3, 0.3, 0.3], [0.02, 0, 0]]
    assert optimum(surface_of(rows), ring.graph, MODEL) == Knobs(beta=0.09, eta=0.3)
    rows = [[0, 0, 0], [0.2, 0.25, 0.05]]
    assert optimum(surface_of(rows), ring.graph, MODEL) == Knobs(beta=0.09, eta=0.1)


def test_a_lone_ridge_is_better_than_a_safe_nothing(ring):
    rows = [[0.02] * 3, [0.3] * 3, [0] * 3]
    assert optimum(surface_of(rows), ring.graph, MODEL) == Knobs(beta=0.09, eta=0.3)


def test_within_noise_the_models_own_optimum_wins(ring):
    rows = [[0] * 3, [0.1] * 3, [0.21] * 3, [0.2] * 3, [0.22, 0.2, 0.2]]
    assert optimum(surface_of(rows, 0.06), ring.graph, MODEL) == Knobs(beta=0.22, eta=0.3)
    assert optimum(surface_of(rows, 0.01), ring.graph, MODEL) == Knobs(beta=0.26, eta=0.1)


@pytest.mark.parametrize("rows", [[[0] * 3] * 3, [[0.2, 0.21, 0.2]] * 3])
def test_a_flat_surface_has_no_optimum(ring, rows):
    assert optimum(surface_of(rows, 0.05), ring.graph, MODEL) is None


@pytest.mark.parametrize(("change", "links"), [(0, 480), (-0.25, 360), (0.5, 720)])
def test_a_variation_only_adds_or_only_removes(ring, change, links):
    varied = set(vary(ring.graph, change, np.random.default_rng(0)).named_links())
    original = set(ring.graph.named_links())
    assert len(varied) == links and (varied <= original or varied >= original)


def samples_of(kappa, c2, c3, held_out_shift=0.0):
    return [
        Sample(0, lambda2, fss, value + held_out_shift * (index == 2), index == 2)
        for index, lambda2 in enumerate((0.5, 1, 2, 4, 8))
        for fss in (0.25, 0.5, 1)
        for value in [kappa * lambda2 / (1 + c3 * lambda2) / (1 + c2 * (1 - fss))]
    ]


def test_the_fit_recovers_constants_without_seeing_what_is_left_out():
    knobs = Knobs(beta=0.15, eta=0.1)
    fitted = fit(samples_of(0.09, 0.7, 0.45, held_out_shift=0.05), knobs, MODEL)
    model = fitted.model
    assert (model.kappa_star, model.c2, model.c3) == pytest.approx((0.09, 0.7, 0.45), rel=1e-3)
    assert (model.beta_star, model.eta_star) == (0.15, 0.1)
    assert (fitted.fitted_error, fitted.held_out_error) == pytest.approx((0, 0.05), abs=1e-4)


def test_thresholds_of_zero_are_not_fitted():
    assert fit(samples_of(0, 1, 1), Knobs(), MODEL) is None
