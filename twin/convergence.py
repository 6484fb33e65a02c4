"""Why an unattacked network does not agree: too few rounds, or camps that will never meet."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from ..monitor.counting import trimmed
from ..monitor.graph import Graph
from ..monitor.settings import Knobs
from .cost import run_seconds
from .engine.kernel import run
from .engine.peer_graph import PeerGraph
from .engine.trials import Trials, Values
from .settings import MOST_ROUNDS, TwinSettings

_GROWTH = 4
_SHARE_OF_TIME = 0.5

Camps = tuple[tuple[str, ...], tuple[str, ...]]


@dataclass(frozen=True)
class Convergence:
    """With `rounds_needed` most seeds agree. It is null under "camps" and "undecided".

    `camps` are two groups of ids, from one of at least half of the seeds that can never agree. No
    member has more neighbours outside its group than it trims, so neither group will ever move
    towards the other. "undecided" is that neither was shown within `rounds_tried`.
    """

    verdict: Literal["agrees", "too_slow", "camps", "undecided"]
    rounds_tried: int
    rounds_needed: int | None = None
    camps: Camps | None = None


def diagnose(peer_graph: PeerGraph, knobs: Knobs, settings: TwinSettings) -> Convergence:
    """Run ever longer until one or the other is shown, within half of `settings.cpu_seconds`."""
    graph, longer, left = peer_graph.graph, settings, _SHARE_OF_TIME * settings.cpu_seconds
    while True:
        outcome = run(Trials.unattacked(peer_graph, settings.seed_range, longer), knobs)
        if 2 * outcome.succeeded.sum() > settings.seeds:
            # Unattacked, a spread never grows.
            firsts = np.sort((outcome.spreads[outcome.succeeded] >= settings.tolerance).sum(axis=1))
            verdict = "agrees" if longer is settings else "too_slow"
            return Convergence(verdict, longer.rounds, int(firsts[settings.seeds // 2]))
        found = (find_camps(graph, knobs.beta, each, settings.tolerance) for each in outcome.states)
        stuck = [camps for camps in found if camps]
        if 2 * len(stuck) >= settings.seeds:
            return Convergence("camps", longer.rounds, camps=stuck[0])
        tried = longer.rounds
        longer = settings.model_copy(update={"rounds": min(MOST_ROUNDS, _GROWTH * tried)})
        left -= run_seconds(graph, longer, settings.seeds)
        if left < 0 or tried == MOST_ROUNDS:
            return Convergence("undecided", tried)


def find_camps(graph: Graph, beta: float, states: Values, tolerance: float) -> Camps | None:
    """Two groups that prove that these states will always differ by `tolerance`, if there are."""
    low, high = (_highest_camp(graph, beta, sign * states) for sign in (-1, 1))
    if states[high].min() - states[low].max() < tolerance:
        return None
    return tuple(graph.entities[i] for i in low), tuple(graph.entities[i] for i in high)


def _highest_camp(graph: Graph, beta: float, states: Values) -> NDArray[np.intp]:
    """Of the groups that trim every report from outside, the one whose lowest state is highest.

    Entities leave from the lowest up, each with those that it leaves exposed. The last group to
    leave is the answer.
    """
    offsets: list[int] = np.asarray(graph.adjacency.indptr).tolist()
    neighbours: list[int] = np.asarray(graph.adjacency.indices).tolist()
    spare, leaving = trimmed(beta, graph.degrees).tolist(), []
    for lowest in np.argsort(states).tolist():
        if spare[lowest] >= 0:
            spare[lowest], leaving = -1, [lowest]
            for entity in leaving:
                for other in neighbours[offsets[entity] : offsets[entity + 1]]:
                    spare[other] -= 1
                    if spare[other] == -1:
                        leaving.append(other)
    return np.sort(leaving)
