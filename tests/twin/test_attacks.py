"""What each attacker tells, where it stands, and what each threat does."""

import networkx
import numpy as np
import pytest

from brinkwatch.monitor.settings import Knobs
from brinkwatch.twin.attacks import Attack, prepare_trials
from brinkwatch.twin.engine.kernel import run
from brinkwatch.twin.engine.trials import Channel, Outcome, Trials
from brinkwatch.twin.placement import PLACEMENTS
from brinkwatch.twin.settings import TwinSettings

SETTINGS = TwinSettings()


def lies_of(peer_graph, attacker, round_number=0):
    trials = prepare_trials(peer_graph, Attack(attacker), [6], [0], SETTINGS)
    reports, lying = (
        trials.reports(trials.start, round_number)[0],
        ~trials.honest[0, peer_graph.speakers],
    )
    assert np.array_equal(reports[~lying], trials.start[0, peer_graph.speakers[~lying]])
    return trials, reports[lying], peer_graph.listeners[lying]


def test_noise_differs_for_each_neighbour_and_round(ring):
    lies = np.concatenate([lies_of(ring, "noise", round_number)[1] for round_number in (0, 1)])
    assert len(set(lies)) == 2 * 6 * 16
    assert 4.5 < np.abs(lies).max() <= 5


def test_split_tells_the_two_halves_of_a_barbell_opposite_values(peer_graph_of):
    _, lies, listeners = lies_of(peer_graph_of(networkx.barbell_graph(8, 0)), "split")
    assert set(np.where(listeners < 8, lies, -lies)) in ({5}, {-5})


def test_the_cut_of_a_ring_does_not_depend_on_the_solvers_choice_of_vector(ring):
    """λ2 is double there, with a sine and a cosine for its vectors."""
    wave = np.exp(2j * np.pi * np.arange(60) / 60)
    fixed = np.random.default_rng(0).standard_normal(60)
    assert ring.fiedler == pytest.approx((wave * (wave.conj() @ fixed)).real / 30, abs=1e-8)


def test_stealth_tells_each_neighbour_its_nearer_end_of_the_honest_range(ring):
    trials, lies, listeners = lies_of(ring, "stealth")
    honest = trials.start[trials.honest]
    ends = np.array([honest.min(), honest.max()])
    assert np.array_equal(
        lies, ends[np.abs(trials.start[0, listeners, None] - ends).argmin(axis=1)]
    )


@pytest.mark.parametrize("placement", PLACEMENTS)
def test_a_larger_attack_holds_the_smaller(ring, placement):
    corrupted = ~prepare_trials(ring, Attack(placement=placement), range(31), [4], SETTINGS).honest
    assert corrupted.sum(axis=1).tolist() == list(range(31))
    assert (corrupted[1:] >= corrupted[:-1]).all()


def test_targeted_attacks_go_for_the_bridge_and_surround_the_weakest(peer_graph_of):
    barbell = peer_graph_of(networkx.barbell_graph(8, 0))
    taken = ~prepare_trials(barbell, Attack(placement="cut"), [1], range(10), SETTINGS).honest
    assert set(taken.nonzero()[1]) == {7, 8}
    graph = networkx.complete_graph(9)
    graph.add_edges_from([(9, 2), (9, 5)])
    taken = ~prepare_trials(
        peer_graph_of(graph), Attack(placement="weak"), [2], range(10), SETTINGS
    ).honest
    assert set(taken.nonzero()[1]) == {2, 5}


@pytest.mark.parametrize(
    ("threat", "channel", "share_of_arcs", "honest"),
    [
        ("byzantine", Channel.NOISE, 0.2, 48),
        ("a name of the operator's", Channel.NOISE, 0.2, 48),
        ("pilot", Channel.NOISE, 0.1, 60),
        ("vnf", Channel.LOST, 0.2, 48),
        ("jamming", Channel.LOST, (1 - 48 / 60 * 47 / 59) / 2, 60),
        ("eavesdropping", Channel.STEALTH, 0.2, 48),
    ],
)
def test_each_threat_has_its_mechanism(ring, threat, channel, share_of_arcs, honest):
    trials = prepare_trials(ring, Attack(threat=threat), [12], range(50), SETTINGS)
    assert set(np.unique(trials.channels)) == {Channel.TRUTH, channel}
    assert (trials.channels == channel).mean() == pytest.approx(share_of_arcs, abs=0.01)
    assert (trials.honest.sum(axis=1) == honest).all()


def test_a_jammed_link_is_lost_both_ways(ring):
    lost = prepare_trials(ring, Attack(threat="jamming"), [12], [0], SETTINGS).channels[0] > 0
    arcs = set(zip(ring.speakers[lost], ring.listeners[lost], strict=True))
    assert arcs == {(b, a) for a, b in arcs}


def test_failures_of_a_site_lie_together(ring):
    def linked_pairs(threat):
        failed = ~prepare_trials(ring, Attack(threat=threat), [5], range(50), SETTINGS).honest
        return (failed[:, ring.speakers] & failed[:, ring.listeners]).sum()

    assert linked_pairs("vnf") > 2 * linked_pairs("byzantine")


@pytest.mark.parametrize(("fss", "needs"), [(0, 1), (0.6, 1), (1, 1), (0.5, 3), (0, 0)])
def test_dependants_fall_unless_they_have_a_substitute(peer_graph_of, fss, needs):
    peer_graph = peer_graph_of(networkx.complete_graph(41))
    trials = prepare_trials(
        peer_graph, Attack(fss=fss), [10], range(200), TwinSettings(dependencies=needs)
    )
    standing = 31 * (1 - 10 / 40 * (1 - fss)) ** needs
    assert trials.honest.sum(axis=1).mean() == pytest.approx(standing, abs=0.5)


def test_service_falls_with_the_distance_from_a_valid_common_decision(peer_graph_of):
    trials = Trials.unattacked(peer_graph_of(networkx.path_graph(3)), [0, 0], SETTINGS)
    trials.start[:] = [-1, 0, 1]
    outcome = Outcome(trials, np.array([[0, 0, 1], [5, 5, 5]], np.float32), np.zeros((2, 1)))
    assert outcome.service == pytest.approx(np.array([[1, 1, 0.5], [0.2, 0.2, 0.2]]))


def test_a_run_with_no_honest_entity_fails_and_stays_finite(ring):
    outcome = run(prepare_trials(ring, Attack("stealth"), [60], [0], SETTINGS), Knobs())
    assert not outcome.succeeded[0]
    assert outcome.disagreement[0] == outcome.service_level[0] == 0
