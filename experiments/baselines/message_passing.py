"""A small graph neural network as the aggregator, trained by reinforcement.

One attention layer, shared by all entities and rounds, weighs each report by how far it lies
from the listener's state and from the other reports, now and in the past.

Its 30 weights take 40 steps of evolution strategies. It is tested on the graph and the attackers
that it was trained on, with other seeds.
"""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray
from scipy.stats import rankdata

from ...twin.engine.peer_graph import PeerGraph
from ...twin.engine.trials import Outcome, Trials, Values
from ...twin.settings import TwinSettings
from .defences import by_listener, joined, merit, practice

Weights = NDArray[np.floating]

_FEATURES, _HIDDEN = 4, 6
_MEMORY = 0.8
_PAIRS = 6
_EXPLORATION = 0.3
_RATE = 0.5


def untrained(random: np.random.Generator) -> Weights:
    """With its output layer at zero it is plain averaging."""
    return np.concatenate([random.normal(0, 0.5, _FEATURES * _HIDDEN), np.zeros(_HIDDEN)])


def aggregate(weights: Weights, trials: Trials) -> Outcome:
    """`weights` is one network for all runs, or a row for each run."""
    runs = len(trials.seeds)
    weights = np.broadcast_to(weights, (runs, weights.shape[-1])).astype(np.float32)
    first = weights[:, :-_HIDDEN].reshape(runs, _HIDDEN, _FEATURES)
    second = weights[:, None, -_HIDDEN:]
    arrives = ~np.isnan(by_listener(trials.peer_graph, trials.reports(trials.start, 0)))
    heard = np.maximum(trials.heard, 1).astype(np.float32)[:, :, None]
    past = np.zeros(arrives.shape, np.float32)
    features = np.ones((runs, _FEATURES, *arrives.shape[1:]), np.float32)

    def total(messages: Values) -> Values:
        return np.einsum("ren->re", messages)[:, :, None]

    def step(states: Values, reports: Values) -> NDArray[np.floating]:
        gaps = np.where(arrives, by_listener(trials.peer_graph, reports) - states[:, :, None], 0)
        past[:] = _MEMORY * past + (1 - _MEMORY) * np.abs(gaps)
        apart = np.abs(gaps - total(gaps) / heard) * arrives
        # Each size counts against the neighbourhood's mean. The last feature stays 1, as a bias.
        for place, size in enumerate((np.abs(gaps), apart, past)):
            features[:, place] = np.log(size / (total(size) / heard + 1e-9) + 0.1)
        hidden = np.maximum(first @ features.reshape(runs, _FEATURES, -1), 0)
        attention = np.exp(np.clip(second @ hidden, -30, 30)).reshape(gaps.shape) * arrives
        return states + (total(attention * gaps) / (1 + total(attention)))[:, :, 0]

    return trials.play(step)


def train(
    weights: Weights,
    peer_graph: PeerGraph,
    settings: TwinSettings,
    seeds: Iterable[int],
    random: np.random.Generator,
) -> Weights:
    """One step for each seed, by evolution strategies: from the episodes' rewards alone."""
    for seed in seeds:
        nudges = random.normal(size=(_PAIRS, len(weights)))
        nudges = np.concatenate([nudges, -nudges])
        runs = practice(peer_graph, settings, [seed])
        tried = np.repeat(weights + _EXPLORATION * nudges, len(runs.seeds), axis=0)
        rewards = merit(aggregate(tried, joined([runs] * len(nudges))))
        ranks = rankdata(rewards.reshape(len(nudges), -1).mean(axis=1))
        weights = weights + _RATE * (ranks - ranks.mean()) @ nudges / (len(nudges) * _PAIRS)
    return weights
