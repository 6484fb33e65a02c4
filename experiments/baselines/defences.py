"""Rival defences that need no training, and how any rival is given its best settings.

Su-Vaidya is its consensus step alone, without a local gradient. ADMM has scalar quadratic costs.
"""

from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ...twin.attacks import ATTACKERS, Attack, prepare_trials
from ...twin.engine.peer_graph import PeerGraph
from ...twin.engine.trials import Outcome, Trials, Values
from ...twin.settings import TwinSettings

_PRACTICE_FRACTIONS = (0.08, 0.2)


def by_listener(peer_graph: PeerGraph, reports: Values) -> Values:
    """The reports as (runs, entities, neighbours), with NaN where there is none."""
    degrees = peer_graph.graph.degrees
    if degrees.min() == degrees.max():
        return reports.reshape(len(reports), peer_graph.size, -1)
    places = np.arange(degrees.max())
    there = places < degrees[:, None]
    return np.where(there, reports[:, (peer_graph.offsets[:-1, None] + places) * there], np.nan)


def su_vaidya(trials: Trials, faults: float) -> Outcome:
    """Drop the `faults` highest and lowest reports, and average the rest with the own state."""

    def step(states: Values, reports: Values) -> Values:
        ordered = np.sort(by_listener(trials.peer_graph, reports), axis=2)
        return (states + np.where(kept, ordered, 0).sum(axis=2)) / count

    ranks = np.arange(trials.peer_graph.graph.degrees.max())
    kept = (ranks >= faults) & (ranks < trials.heard[:, :, None] - faults)
    count = 1 + kept.sum(axis=2)
    return trials.play(step)


def admm(trials: Trials, penalty: float) -> Outcome:
    """Decentralised consensus ADMM for min Σ ½(x − start)², whose answer is the mean."""
    duals, weight = np.zeros(trials.start.shape), 2 * penalty * trials.heard

    def step(states: Values, reports: Values) -> NDArray[np.floating]:
        pull = penalty * np.nansum(
            by_listener(trials.peer_graph, reports) - states[:, :, None], axis=2
        )
        duals[:] -= pull
        return (trials.start - duals + weight * states + pull) / (1 + weight)

    return trials.play(step)


def practice(
    peer_graph: PeerGraph,
    settings: TwinSettings,
    seeds: Iterable[int],
    attackers: Iterable[str] = ATTACKERS,
) -> Trials:
    """Runs to learn from: each attacker, at a low and a high fraction."""
    counts, seeds = (
        [peer_graph.count_of(fraction) for fraction in _PRACTICE_FRACTIONS],
        list(seeds),
    )
    return joined(
        [prepare_trials(peer_graph, Attack(name), counts, seeds, settings) for name in attackers]
    )


def joined(batches: list[Trials]) -> Trials:
    columns = {
        name: np.concatenate([getattr(batch, name) for batch in batches])
        for name in ("seeds", "start", "honest", "channels")
    }
    return replace(batches[0], **columns)


def merit(outcome: Outcome) -> NDArray[np.float64]:
    """Each run's service, plus how far it came toward a valid agreement on a log scale."""
    settings = outcome.trials.settings
    left = np.log(np.maximum(outcome.disagreement / settings.tolerance, 1))
    whole = np.log1p(2 * settings.state_bound / settings.tolerance)
    return outcome.service_level + outcome.valid * np.clip(1 - left / whole, 0, 1)


def best_setting(
    defence: Callable[[Trials, float], Outcome], choices: Iterable[float], runs: Trials
) -> float:
    """The choice that does best on `runs`, of those that work unattacked."""
    calm = Trials.unattacked(runs.peer_graph, np.unique(runs.seeds), runs.settings)
    both, attacked = joined([runs, calm]), len(runs.seeds)

    def worth(choice: float) -> tuple[bool, float]:
        outcome = defence(both, choice)
        works = outcome.succeeded[attacked:].mean() > 0.5
        return bool(works), float(merit(outcome)[:attacked].mean())

    return max(choices, key=worth)
