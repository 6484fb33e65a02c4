"""All that the twin can say of one coordination graph within a budget of processor time."""

import math
from bisect import bisect_left
from dataclasses import dataclass, field
from typing import Literal

from ..monitor.graph import Graph
from ..monitor.settings import Knobs
from .attacks import ALL_ATTACKERS, Attack
from .cost import run_seconds, threshold_seconds
from .engine.peer_graph import PeerGraph
from .settings import TwinSettings
from .threshold import Case, attack_sizes, converges, find_threshold, holds
from .worst import LIKELY_WORST_FIRST, worst_within


@dataclass(frozen=True)
class Survey:
    """`measured` has the threshold of each attacker that there was time for, and `threshold` is
    the lowest. Those in `bisected` had time only for a bisection, which may pass over a dip.
    `relays_drop` is the worst threshold if liars also drop what they should forward."""

    status: Literal["measured", "no_consensus", "too_large"]
    threshold: float | None = None
    measured: dict[str, float] = field(default_factory=dict)
    bisected: tuple[str, ...] = ()
    relays_drop: float | None = None


def survey(peers: Graph, physical: Graph, knobs: Knobs, settings: TwinSettings) -> Survey:
    """`peers` is routed over `physical`. Each kind of relay gets half of `settings.cpu_seconds`."""
    half = settings.cpu_seconds / 2
    left = half - run_seconds(peers, settings, settings.seeds)
    if left < 0:
        return Survey("too_large")
    peer_graph = PeerGraph.of(peers)
    if not converges(peer_graph, knobs, settings):
        return Survey("no_consensus", 0.0, dict.fromkeys(ALL_ATTACKERS, 0.0), relays_drop=0.0)

    found, bisected = {}, []
    steps = math.ceil(math.log2(len(attack_sizes(peer_graph.size))))
    for attacker in LIKELY_WORST_FIRST:
        case = Case(peer_graph, knobs, Attack(attacker))
        if threshold_seconds(peers, settings, attacker=attacker) <= left:
            threshold = find_threshold(case, settings)
            found[attacker] = threshold.value
            left -= threshold_seconds(peers, settings, len(threshold.curve), attacker)
        elif (cost := steps * run_seconds(peers, settings, settings.seeds, attacker)) <= left:
            found[attacker] = _bisect(case, settings)
            bisected.append(attacker)
            left -= cost
    if not found:
        return Survey("too_large")

    lowest, dropping = min(found.values()), None
    if peers == physical:
        dropping = lowest
    elif threshold_seconds(peers, settings) <= half:
        routed = peer_graph.routed_over(physical)
        worst = worst_within(half, routed, knobs, settings, like=Attack(relays_drop=True))
        dropping = worst and worst.threshold.value
    measured = {attacker: found[attacker] for attacker in ALL_ATTACKERS if attacker in found}
    return Survey("measured", lowest, measured, tuple(bisected), dropping)


def _bisect(case: Case, settings: TwinSettings) -> float:
    sizes = attack_sizes(case.peer_graph.size)
    failing = bisect_left(sizes, True, lo=1, key=lambda liars: not holds(case, liars, settings))
    return sizes[failing - 1] / case.peer_graph.size
