"""What runs will cost, from the graph alone, so that the same input always gets the same work."""

import numpy as np

from ..monitor.graph import Graph
from .attacks import ALL_ATTACKERS
from .engine.trials import LANES, SEARCHED
from .settings import TwinSettings
from .threshold import attack_sizes, batches

# About one and a half times what one core of an AMD EPYC (Zen 3) takes.
_SECONDS_A_REPORT = 3.2e-9
_SECONDS_A_COMPARISON = 0.4e-9
_SECONDS_TO_STAGE_AN_ARC = 30e-9
_SECONDS_TO_STAGE_A_RUN = 150e-6
_SEARCH_FACTOR = 3


def run_seconds(graph: Graph, settings: TwinSettings, runs: int, attacker: str = "noise") -> float:
    """The processor time of one batch of `runs`."""
    reports = graph.degrees + 1.0
    # Batcher's network for n values has about n·log2(n)²/4 comparisons.
    comparisons = float(np.sum(reports * np.log2(reports) ** 2) / 4)
    a_round = _SECONDS_A_REPORT * float(np.sum(reports + 1)) + _SECONDS_A_COMPARISON * comparisons
    if ALL_ATTACKERS[attacker] in SEARCHED:
        a_round *= _SEARCH_FACTOR
    staging = _SECONDS_TO_STAGE_A_RUN + _SECONDS_TO_STAGE_AN_ARC * 2 * len(graph.links)
    return -(-runs // LANES) * LANES * (settings.rounds * a_round + staging)


def threshold_seconds(
    graph: Graph, settings: TwinSettings, sizes_tried: int | None = None, attacker: str = "noise"
) -> float:
    """What one threshold costs at most, or what it cost if its scan ended after `sizes_tried`."""
    counts, seconds, tried = attack_sizes(len(graph.entities)), 0.0, 0
    for batch in batches(graph, counts, settings.seeds):
        if sizes_tried is None or tried < sizes_tried:
            seconds += run_seconds(graph, settings, len(batch) * settings.seeds, attacker)
        tried += len(batch)
    return seconds
