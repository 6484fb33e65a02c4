"""Each rival defence against a value worked out another way."""

from dataclasses import replace

import numpy as np
import pytest

from brinkwatch.experiments.baselines.defences import admm, best_setting, merit, practice, su_vaidya
from brinkwatch.experiments.baselines.message_passing import aggregate, train, untrained
from brinkwatch.experiments.graphs import random_peer_graph
from brinkwatch.monitor.graph import ring_lattice
from brinkwatch.monitor.settings import Knobs
from brinkwatch.twin.attacks import Attack, prepare_trials
from brinkwatch.twin.engine import reference
from brinkwatch.twin.engine.peer_graph import PeerGraph
from brinkwatch.twin.engine.trials import Trials
from brinkwatch.twin.settings import TwinSettings

UNEVEN = random_peer_graph("scale-free", 8, np.random.default_rng(0))
RING = PeerGraph.of(ring_lattice(24, 6))


@pytest.mark.parametrize("peer_graph", [RING, UNEVEN])
def test_admm_reaches_the_mean_unattacked(peer_graph):
    trials = Trials.unattacked(peer_graph, range(3), TwinSettings())
    errors = admm(trials, 0.3).states - trials.start.mean(axis=1, keepdims=True)
    assert np.abs(errors).max() < 1e-4


def test_one_round_of_su_vaidya_worked_on_paper():
    """Five entities all hear each other, and each keeps its own state and the middle two."""
    trials = Trials.unattacked(PeerGraph.of(ring_lattice(5, 2)), [0], TwinSettings(rounds=1))
    trials = replace(trials, start=np.array([[0, 1, 2, 6, 30]], np.float32))
    assert su_vaidya(trials, 1).states[0] == pytest.approx(np.array([8, 9, 9, 9, 33]) / 3)


def test_su_vaidya_withstands_as_many_liars_as_it_drops():
    trials = prepare_trials(RING, Attack("constant"), [2], range(5), TwinSettings())
    assert su_vaidya(trials, 2).succeeded.all()
    assert not su_vaidya(trials, 0).valid.any()


def test_tuning_passes_over_what_fails_unattacked_or_lets_lies_in():
    runs = practice(RING, TwinSettings(), range(2))
    assert best_setting(su_vaidya, (0, 2, 6), runs) == 2


@pytest.mark.parametrize("threat", ["byzantine", "jamming"])
def test_the_untrained_network_is_plain_averaging(threat):
    trials = prepare_trials(UNEVEN, Attack(threat=threat), [6], range(2), TwinSettings(rounds=10))
    found = aggregate(untrained(np.random.default_rng(0)), trials).states
    assert found == pytest.approx(reference.run(trials, Knobs(beta=0, eta=0)).states, abs=1e-5)


def test_the_network_does_better_on_fresh_seeds_after_training():
    random, settings = np.random.default_rng(0), TwinSettings(rounds=30)
    before = untrained(random)
    after = train(before, RING, settings, range(15), random)
    fresh = practice(RING, settings, range(100, 105))
    assert merit(aggregate(after, fresh)).mean() > merit(aggregate(before, fresh)).mean() + 0.3
