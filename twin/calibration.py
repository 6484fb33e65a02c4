"""Fits the formula for f_max to thresholds measured on variations of one graph."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares

from ..monitor.graph import Graph
from ..monitor.settings import Knobs, ModelSettings
from ..monitor.threat.breakdown import breakdown_threshold
from .attacks import Attack
from .engine.peer_graph import PeerGraph
from .executor import SERIAL, Executor
from .settings import TwinSettings
from .threshold import Case
from .worst import thresholds_of

FSS_LEVELS = (0.25, 0.5, 0.75, 1.0)

# Each is a variation's share of links added or removed. Every third, never the graph itself,
# is left out of the fit.
_CHANGES = (0.0, -0.05, 0.1, -0.15, 0.2, -0.25, 0.35, -0.35, 0.5, -0.45, 0.7, 1.0)
_LOWER, _UPPER = (1e-6, 0.0, 0.0), (1e6, 100.0, 1e6)


@dataclass(frozen=True)
class Sample:
    """One measured threshold, on the variation with this `change` in its number of links."""

    change: float
    lambda2: float
    fss: float
    threshold: float
    held_out: bool


@dataclass(frozen=True)
class Fit:
    """Root-mean-square errors. Beside the fit's own on the variations left out stand two rivals':
    the constants as configured, and the mean of the fitted thresholds, which needs no formula."""

    model: ModelSettings
    fitted_error: float
    held_out_error: float
    held_out_error_before: float
    held_out_error_of_mean: float


def vary(graph: Graph, change: float, random: np.random.Generator) -> Graph:
    """The largest component after this share of links is removed (below 0) or added.

    New links join entities two hops apart, as a longer radio range would.
    """
    links, count = graph.links, round(abs(change) * len(graph.links))
    if change <= 0:
        varied = Graph(graph.entities, np.delete(links, random.permutation(len(links))[:count], 0))
        return varied.subgraph(varied.largest_component())
    offsets, neighbours = graph.adjacency.indptr, graph.adjacency.indices
    # Most walks of two steps end where a link already is, so take many more than are needed.
    middles = random.choice(links.ravel(), 20 * count)
    steps = random.integers(graph.degrees[middles], size=(2, len(middles)))
    pairs = np.sort(neighbours[offsets[middles] + steps].T, axis=1)
    pairs = np.concatenate([links, pairs[pairs[:, 0] != pairs[:, 1]]])
    firsts = np.sort(np.unique(pairs, axis=0, return_index=True)[1])
    return Graph.from_indices(graph.entities, pairs[firsts[: len(links) + count]])


def sample_variations(
    graph: Graph, knobs: Knobs, attacker: str, settings: TwinSettings, executor: Executor = SERIAL
) -> list[Sample]:
    """The threshold of each distinct variation of `graph` at each of `FSS_LEVELS`."""
    random = np.random.default_rng(settings.first_seed)
    variations: dict[float, PeerGraph] = {}
    for change in _CHANGES:
        varied = vary(graph, change, random)
        if len(varied.links) and all(
            varied != peer_graph.graph for peer_graph in variations.values()
        ):
            variations[change] = PeerGraph.of(varied)
    held_out = list(variations)[2::3]
    points = [(change, fss) for change in variations for fss in FSS_LEVELS]
    cases = [Case(variations[change], knobs, Attack(attacker, fss=fss)) for change, fss in points]
    found = thresholds_of(cases, settings, executor, "Variations")
    return [
        Sample(change, variations[change].lambda2, fss, threshold.value, change in held_out)
        for (change, fss), threshold in zip(points, found, strict=True)
    ]


def fit(samples: Sequence[Sample], knobs: Knobs, before: ModelSettings) -> Fit | None:
    """Least squares for kappa_star, c2 and c3, with `knobs` as the peak of κ.

    None if there is nothing to fit, or no variation is left to test the fit on.
    """
    lambda2, fss, measured = np.array([(s.lambda2, s.fss, s.threshold) for s in samples]).T
    held_out = np.array([sample.held_out for sample in samples])
    fitted = ~held_out
    if not held_out.any() or not measured[fitted].any():
        return None

    def model_with(constants: Sequence[float]) -> ModelSettings:
        names = dict(zip(("kappa_star", "c2", "c3"), constants, strict=True))
        return before.model_copy(update={**names, "beta_star": knobs.beta, "eta_star": knobs.eta})

    def errors(model: ModelSettings) -> np.ndarray:
        return breakdown_threshold(lambda2, fss, knobs, model) - measured

    # Where the formula is capped at 0.5 it has no slope, so start from below the measurements.
    typical = float(lambda2[fitted].max())
    start = np.clip([measured[fitted].mean() / typical, 1.0, 1 / typical], _LOWER, _UPPER)
    solution = least_squares(
        lambda constants: errors(model_with(constants))[fitted],
        start,
        bounds=(_LOWER, _UPPER),
        x_scale="jac",
    )
    # Rounded first, so that the errors are those of the constants as they are written.
    model = model_with([float(f"{round(constant, 6):.4g}") for constant in solution.x])
    return Fit(
        model=model,
        fitted_error=_root_mean_square(errors(model)[fitted]),
        held_out_error=_root_mean_square(errors(model)[held_out]),
        held_out_error_before=_root_mean_square(errors(before)[held_out]),
        held_out_error_of_mean=_root_mean_square(measured[fitted].mean() - measured[held_out]),
    )


def _root_mean_square(errors: np.ndarray) -> float:
    return float(np.sqrt(np.mean(errors**2)))
