"""Where measurement departs from the paper. docs/twin.md states these."""

import networkx
import pytest

from brinkwatch.cli.options.inputs import load_network
from brinkwatch.config.load import load_config
from brinkwatch.monitor.limits import Limits
from brinkwatch.monitor.settings import Knobs, ModelSettings
from brinkwatch.monitor.structure import coordination_graph
from brinkwatch.monitor.threat.breakdown import breakdown_threshold
from brinkwatch.twin.attacks import Attack, prepare_trials
from brinkwatch.twin.engine.kernel import run
from brinkwatch.twin.engine.peer_graph import PeerGraph
from brinkwatch.twin.proofs import prove
from brinkwatch.twin.settings import TwinSettings
from brinkwatch.twin.smallest_attack import SmallestAttack, replay
from brinkwatch.twin.threshold import Case, find_threshold

SETTINGS, KNOBS = TwinSettings(), Knobs()


def threshold(peer_graph, attacker="noise", knobs=KNOBS):
    return find_threshold(Case(peer_graph, knobs, Attack(attacker)), SETTINGS)


def promised(peer_graph, knobs=KNOBS):
    return breakdown_threshold(peer_graph.lambda2, 1, knobs, ModelSettings())


def test_the_threshold_depends_on_the_attacker(ring):
    assert threshold(ring, "noise").value == pytest.approx(0.20, abs=0.035)
    assert threshold(ring, "split").value == pytest.approx(0.05, abs=0.02)


def test_four_adjacent_liars_are_enough(ring):
    liars = ("n00", "n01", "n02", "n03")
    for seed in range(10):
        outcome = replay(ring, KNOBS, SmallestAttack("split", liars, seed), SETTINGS)
        assert outcome.succeeded.tolist() == [True, False]


def test_the_premise_of_theorem_1_fails_on_the_papers_graph(ring):
    proofs = prove(ring, KNOBS.beta)
    assert (proofs.robustness_at_most, proofs.robustness_needed) == (8, 29)


def test_agreement_can_be_capture(ring):
    outcome = run(prepare_trials(ring, Attack("constant"), [8, 24], range(10), SETTINGS), KNOBS)
    few, many = outcome.agreed.reshape(2, 10).sum(axis=1)
    assert few < 5 < many, "agreement is not monotone in the fraction"
    assert outcome.states[10:][outcome.trials.honest[10:]] == pytest.approx(5, abs=0.05)
    assert not outcome.succeeded[10:].any()


def test_the_formula_does_not_carry_across_graphs(ring, peer_graph_of):
    regular = peer_graph_of(networkx.random_regular_graph(8, 60, seed=0))
    assert promised(regular) > promised(ring)
    assert threshold(regular).value == pytest.approx(0.07, abs=0.035)


def test_the_bump_misses_the_cliff(ring):
    steep = Knobs(beta=0.30, eta=0.3)
    assert promised(ring, steep) / promised(ring) == pytest.approx(0.81, abs=0.005)
    assert threshold(ring, knobs=steep).value < 0.25 * threshold(ring).value


@pytest.mark.parametrize("name", ["meshviewer_freifunk_leipzig.json", "zoo_Cogentco.gml"])
def test_real_networks_trim_little_and_do_not_converge_unattacked(corpus, name):
    graph = load_network(load_config(), corpus / "topologies" / name).graph
    peer_graph = PeerGraph.of(coordination_graph(graph, 1, Limits()))
    assert not threshold(peer_graph).converges
    assert len(prove(peer_graph, KNOBS.beta).trimming_nothing) > 0.5 * peer_graph.size
