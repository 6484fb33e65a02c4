"""One measurement of a live network, within a budget of processor time."""

from ..monitor.graph import Graph
from ..monitor.graph.fingerprint import Fingerprint
from ..monitor.limits import Limits
from ..monitor.settings import Knobs, Model
from ..monitor.structure import coordination_graph
from ..monitor.updates import MeasuredKnobs, Measurement
from .attacks import ALL_ATTACKERS, ATTACKERS, Attack
from .cost import run_seconds, threshold_seconds
from .engine.peer_graph import PeerGraph
from .settings import TwinSettings
from .threshold import Case, Threshold, converges, find_threshold
from .tuning import GRIDS, Surface, knob_grid, optimum
from .worst import worst_within

MEASURED_ATTACKERS = tuple(ALL_ATTACKERS)
"""The keys of `Measurement.thresholds`. Each is placed at random and measured at FSS 1."""

# The rest leaves room for the Fiedler vector, whose cost no estimate covers.
_FIRST_LOOK_SHARE = 0.2


def measure(
    graph: Graph,
    lambda2: float,
    knobs: Knobs,
    model: Model,
    settings: TwinSettings,
    limits: Limits,
    with_surface: bool = True,
    earlier: Measurement | None = None,
    core: Graph | None = None,
) -> Measurement:
    """Measure the whole network's `graph` on one thread. The same input gives the same result.

    Each step starts only if its worst case fits in what is left of `settings.cpu_seconds`.
    The thresholds are all 0 under "no_consensus", and absent under "too_large"; those of the
    searching attackers, which cost most, are also absent if they alone do not fit. The surface is
    against the worst attacker; it is `earlier`'s if that was measured on much the same graph.
    `core` is the coordination graph, where an overlay sets it.
    """
    result = Measurement(
        graph=Fingerprint.of(graph, lambda2),
        knobs=knobs,
        status="no_consensus",
        thresholds=dict.fromkeys(MEASURED_ATTACKERS, 0.0),
    )
    too_large = result.model_copy(update={"status": "too_large", "thresholds": {}})
    core = core or coordination_graph(graph, model.settings.hops, limits)
    if not len(core.links):
        return result
    unattacked = run_seconds(core, settings, settings.seeds)
    if unattacked > _FIRST_LOOK_SHARE * settings.cpu_seconds:
        return too_large

    left, typical = settings.cpu_seconds - unattacked, threshold_seconds(core, settings, 1)
    peer_graph, worst = PeerGraph.of(core), threshold_seconds(core, settings)
    if converges(peer_graph, knobs, settings):
        if len(ATTACKERS) * worst > left:
            return too_large
        thresholds, costs = {}, []
        for attacker in MEASURED_ATTACKERS:
            if threshold_seconds(core, settings, attacker=attacker) <= left - sum(costs):
                found = find_threshold(Case(peer_graph, knobs, Attack(attacker)), settings)
                thresholds[attacker] = found.value
                costs.append(threshold_seconds(core, settings, len(found.curve), attacker))
        left, typical = left - sum(costs), sum(costs) / len(costs)
        result = result.model_copy(update={"status": "measured", "thresholds": thresholds})

    if not with_surface:
        return result
    if earlier and earlier.surface and earlier.graph.resembles(result.graph):
        # With its own fingerprint, or small drifts would carry one surface along for ever.
        kept = {"graph": earlier.graph, "surface": earlier.surface, "optimum": earlier.optimum}
        return result.model_copy(update=kept)
    star = Knobs(beta=model.settings.beta_star, eta=model.settings.eta_star)
    surface = _finest_surface(peer_graph, (knobs, star), settings, left, typical)
    points = tuple(
        MeasuredKnobs(
            beta=point.beta, eta=point.eta, threshold=each.value, converges=each.converges
        )
        for point, each in surface.items()
    )
    best = optimum(surface, core, model.settings)
    return result.model_copy(update={"surface": points, "optimum": best})


def _finest_surface(
    peer_graph: PeerGraph,
    including: tuple[Knobs, ...],
    settings: TwinSettings,
    seconds: float,
    typical: float,
) -> Surface:
    """Refine grid by grid, and keep the last that was completed within `seconds`.

    A grid is begun only if it would fit at the `typical` cost of a threshold so far.
    """
    graph, surface = peer_graph.graph, {}
    known: dict[Knobs, Threshold] = {}
    spent = 0.0
    for most_betas, etas in GRIDS:
        grid = knob_grid(graph, most_betas, etas, including)
        missing = [knobs for knobs in grid if knobs not in known]
        if spent + typical * len(missing) > seconds:
            break
        for knobs in missing:
            worst = worst_within(seconds - spent, peer_graph, knobs, settings)
            if worst is None:
                return surface
            known[knobs], spent = worst.threshold, spent + worst.seconds
        surface, typical = {knobs: known[knobs] for knobs in grid}, spent / len(known)
    return surface
