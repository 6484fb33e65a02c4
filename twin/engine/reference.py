"""The paper's defence in plain NumPy. The kernel is tested against this."""

from dataclasses import replace

import numpy as np

from ...monitor.settings import Knobs
from .trials import Outcome, Trials, Values


def run(trials: Trials, knobs: Knobs) -> Outcome:
    """Each round, every entity takes a trust-weighted trimmed mean and then revises its trust.

    An entity trusts itself fully. Of equal values the earlier arc's is lower, its own highest.
    """
    peer_graph = trials.peer_graph
    trust = np.ones(trials.channels.shape, np.float32)
    trimmed = trials.trimmed(knobs.beta)

    # Entities of one degree make one rectangular array: (runs, entities, neighbours and self).
    groups = []
    for degree in np.unique(peer_graph.graph.degrees):
        entities = np.flatnonzero(peer_graph.graph.degrees == degree)
        ranks = np.arange(degree + 1)
        cut, heard = trimmed[:, entities, None], trials.heard[:, entities, None]
        kept = (ranks >= cut) & (ranks <= heard - cut)
        row_starts = np.arange(0, kept.size, degree + 1).reshape(cut.shape)
        groups.append((entities, peer_graph.offsets[entities, None] + ranks[:-1], kept, row_starts))

    def step(states: Values, reports: Values) -> Values:
        following = np.empty_like(states)
        for entities, arcs, kept, row_starts in groups:
            own = states.take(entities, axis=1)[:, :, None]
            values = np.concatenate([reports.take(arcs, axis=1), own], axis=2)
            weights = np.concatenate([trust.take(arcs, axis=1), np.ones_like(own)], axis=2)
            order = row_starts + np.argsort(values, axis=2, kind="stable")  # Lost reports go last.
            values, weights = np.where(kept, values.take(order), 0), kept * weights.take(order)
            following[:, entities] = np.vecdot(weights, values) / weights.sum(axis=2)
        # τ ← τ·(1 − η·tanh|report − new state|); fmax turns a lost report's NaN into no penalty.
        penalty = np.fmax(
            np.tanh(np.abs(reports - following.take(peer_graph.listeners, axis=1))), 0
        )
        np.maximum(trust * (1 - knobs.eta * penalty), trials.settings.trust_floor, out=trust)
        return following

    return replace(trials.play(step), trust=trust)
