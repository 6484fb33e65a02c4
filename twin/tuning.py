"""The threshold over the knobs (β, η), and the best place to stand on that surface."""

from bisect import bisect_right
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from ..monitor.graph import Graph
from ..monitor.settings import Knobs, ModelSettings
from .attacks import Attack
from .engine.peer_graph import PeerGraph
from .executor import SERIAL, Executor
from .settings import TwinSettings
from .threshold import Case, Threshold
from .worst import thresholds_of

Surface = Mapping[Knobs, Threshold]

GRIDS = (
    (4, ()),
    (4, (0.1, 0.5)),
    (7, (0.1, 0.3, 0.5, 0.7)),
    (13, (0.0, 0.05, 0.1, 0.2, 0.3, 0.5, 0.7, 0.9)),
)
"""From coarse to fine: the most values of β, and the values of η besides those in use."""

# A neighbour that keeps less than this share of a point's threshold is over the cliff.
_CLIFF = 0.5
_BETA_MARGIN = 0.03


def class_edges(graph: Graph) -> dict[float, int]:
    """0 and each β at which some entities start to trim one more report, with their number."""
    edges = {0.0: 0}
    for degree, entities in zip(*np.unique(graph.degrees, return_counts=True), strict=True):
        for trimmed in range(1, degree // 2 + 1):
            edge = trimmed / (int(degree) + 1)
            edges[edge] = edges.get(edge, 0) + int(entities)
    return dict(sorted(edges.items()))


def knob_grid(
    graph: Graph, most_betas: int, etas: Iterable[float], including: Sequence[Knobs] = ()
) -> list[Knobs]:
    """Every class's lower edge; of too many, the one that most entities cross in each stretch.

    The classes and the η of the knobs in `including` are always there.
    """
    crossing = class_edges(graph)
    edges = betas = list(crossing)
    if len(edges) > most_betas:
        ranked = sorted(edges[1:], key=lambda edge: (crossing[edge], -edge))
        betas = [0.0, *{int(2 * edge * (most_betas - 1)): edge for edge in ranked}.values()]
    betas = {*betas, *(_class_of(knobs.beta, edges)[0] for knobs in including)}
    etas = {*etas, *(knobs.eta for knobs in including)}
    return [Knobs(beta=beta, eta=eta) for beta in sorted(betas) for eta in sorted(etas)]


def measure_surface(
    peer_graph: PeerGraph,
    grid: Sequence[Knobs],
    attack: Attack,
    settings: TwinSettings,
    executor: Executor = SERIAL,
) -> Surface:
    cases = [Case(peer_graph, knobs, attack) for knobs in grid]
    return dict(zip(grid, thresholds_of(cases, settings, executor, "Knobs"), strict=True))


def threshold_at(surface: Surface, graph: Graph, knobs: Knobs) -> Threshold:
    """For knobs that the grid was told to include, or its optimum."""
    edge, _ = _class_of(knobs.beta, list(class_edges(graph)))
    return surface[Knobs(beta=edge, eta=knobs.eta)]


def optimum(surface: Surface, graph: Graph, model: ModelSettings) -> Knobs | None:
    """The best knobs that are not next to a cliff; None if all measure alike.

    Of those within the noise of the best, it is the one nearest the model's own optimum.
    """
    # η = 0 is no goal: the model's κ is 0 there.
    usable = {knobs: found for knobs, found in surface.items() if knobs.eta and found.value}
    if not usable or len(_alike(surface)) == len(surface):
        return None
    peak = max(found.value for found in usable.values())
    safe = {
        knobs: found
        for knobs, found in usable.items()
        if found.value >= _CLIFF * peak and not _beside_cliff(knobs, surface)
    }
    edges = list(class_edges(graph))
    return min(
        (
            Knobs(beta=_inside_class(knobs.beta, edges, model.beta_star), eta=knobs.eta)
            for knobs in _alike(safe or usable)
        ),
        # β's range is half of η's.
        key=lambda knobs: np.hypot(2 * (knobs.beta - model.beta_star), knobs.eta - model.eta_star),
    )


def _alike(surface: Surface) -> list[Knobs]:
    """The knobs within a standard error of the best: half of the way down its interval."""
    best = max(surface.values(), key=lambda found: (found.value, found.low))
    least = (best.value + best.low) / 2 - 1e-12
    return [knobs for knobs, found in surface.items() if found.value >= least]


def _beside_cliff(knobs: Knobs, surface: Surface) -> bool:
    """Whether a step to more trimming, or to faster distrust, loses most of the threshold."""
    betas = sorted({other.beta for other in surface if other.beta > knobs.beta})
    etas = sorted({other.eta for other in surface if other.eta > knobs.eta})
    near = betas[: max(1, bisect_right(betas, knobs.beta + _BETA_MARGIN))]
    steps = [Knobs(beta=beta, eta=knobs.eta) for beta in near]
    steps += [Knobs(beta=knobs.beta, eta=eta) for eta in etas[:1]]
    return any(surface[step].value < _CLIFF * surface[knobs].value for step in steps)


def _class_of(beta: float, edges: list[float]) -> tuple[float, float]:
    after = bisect_right(edges, beta + 1e-12)
    return edges[after - 1], edges[after] if after < len(edges) else 0.5


def _inside_class(edge: float, edges: list[float], preferred: float) -> float:
    """A short β that trims as `edge` does. A controller could round the edge itself downward."""
    low, high = _class_of(edge, edges)
    choices = (preferred, *(round((low + high) / 2, digits) for digits in range(2, 12)))
    return next((beta for beta in choices if low <= beta < high and beta), edge)
