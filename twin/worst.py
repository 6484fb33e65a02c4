"""The lowest threshold over several attackers, at little more than the cost of one."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial

from ..monitor.settings import Knobs
from .attacks import ALL_ATTACKERS, Attack
from .cost import run_seconds, threshold_seconds
from .engine.peer_graph import PeerGraph
from .executor import Executor
from .settings import TwinSettings
from .threshold import Case, Threshold, find_threshold, holds

# Cheap and often the worst first, so that the others seldom need a scan of their own.
LIKELY_WORST_FIRST = ("split", "stealth", "spectral", "dissensus", "constant", "noise")
_AT_RANDOM = Attack()

WORST = "worst"
"""Stands for an attacker in the cases of `thresholds_of`."""


@dataclass(frozen=True)
class Worst:
    """`seconds` is what finding it cost, by the fixed estimate of `cost.py`."""

    attacker: str
    threshold: Threshold
    seconds: float


def worst_threshold(
    peer_graph: PeerGraph,
    knobs: Knobs,
    settings: TwinSettings,
    attackers: Iterable[str] = ALL_ATTACKERS,
    like: Attack = _AT_RANDOM,
) -> Worst:
    """An attacker is scanned only if it breaks most runs at the lowest threshold so far.

    Each attacks as `like` does, but for its way of lying.
    """
    worst = worst_within(math.inf, peer_graph, knobs, settings, attackers, like)
    assert worst
    return worst


def worst_within(
    seconds: float,
    peer_graph: PeerGraph,
    knobs: Knobs,
    settings: TwinSettings,
    attackers: Iterable[str] = ALL_ATTACKERS,
    like: Attack = _AT_RANDOM,
) -> Worst | None:
    """Like `worst_threshold`, or None as soon as the next step might take it past `seconds`."""
    graph, spent = peer_graph.graph, 0.0
    worst: tuple[str, Threshold] | None = None
    for attacker in sorted(attackers, key=LIKELY_WORST_FIRST.index):
        case = Case(peer_graph, knobs, replace(like, attacker=attacker))
        if worst:
            if not worst[1].value:
                break
            spent += run_seconds(graph, settings, settings.seeds, attacker)
            if spent > seconds:
                return None
            if holds(case, peer_graph.count_of(worst[1].value), settings):
                continue
        if spent + threshold_seconds(graph, settings, attacker=attacker) > seconds:
            return None
        found = find_threshold(case, settings)
        spent += threshold_seconds(graph, settings, len(found.curve), attacker)
        if not worst or found.value < worst[1].value:
            worst = attacker, found
    return worst and Worst(*worst, spent)


def thresholds_of(
    cases: Iterable[Case], settings: TwinSettings, executor: Executor, label: str
) -> list[Threshold]:
    """Like `find_thresholds`, but a case's attacker may be `WORST`."""
    return executor.map(partial(_threshold_of, settings=settings), cases, label)


def _threshold_of(case: Case, settings: TwinSettings) -> Threshold:
    if case.attack.attacker != WORST:
        return find_threshold(case, settings)
    return worst_threshold(case.peer_graph, case.knobs, settings, like=case.attack).threshold
