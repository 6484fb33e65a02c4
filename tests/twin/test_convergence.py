"""Too slow against cut into camps, and relays that drop."""

import itertools

import networkx
import numpy as np
import pytest

from brinkwatch.monitor.graph import ring_lattice
from brinkwatch.monitor.limits import Limits
from brinkwatch.monitor.settings import Knobs
from brinkwatch.twin.attacks import ALL_ATTACKERS, Attack, inflict
from brinkwatch.twin.convergence import diagnose, find_camps
from brinkwatch.twin.engine.peer_graph import PeerGraph
from brinkwatch.twin.engine.trials import Channel, Trials
from brinkwatch.twin.settings import TwinSettings
from brinkwatch.twin.survey import survey
from brinkwatch.twin.threshold import Case, converges, find_threshold
from brinkwatch.twin.worst import worst_threshold


def test_the_rounds_that_would_do_are_the_fewest_that_do(peer_graph_of):
    path = peer_graph_of(networkx.path_graph(25))
    found = diagnose(path, Knobs(), TwinSettings())
    assert found.verdict == "too_slow"
    assert converges(path, Knobs(), TwinSettings(rounds=found.rounds_needed))
    assert not converges(path, Knobs(), TwinSettings(rounds=found.rounds_needed - 1))
    assert diagnose(path, Knobs(), TwinSettings(cpu_seconds=1e-4)).verdict == "undecided"


def test_two_cliques_with_one_bridge_are_camps(peer_graph_of):
    barbell = peer_graph_of(networkx.barbell_graph(8, 0))
    found = diagnose(barbell, Knobs(), TwinSettings())
    assert (found.verdict, found.rounds_needed) == ("camps", None)
    assert sorted(found.camps) == [barbell.graph.entities[:8], barbell.graph.entities[8:]]
    assert diagnose(barbell, Knobs(beta=0.05), TwinSettings()).verdict == "too_slow"


@pytest.mark.parametrize("seed", range(12))
def test_camps_are_found_exactly_when_some_pair_of_groups_is_one(peer_graph_of, seed):
    drawn = networkx.connected_watts_strogatz_graph(9, 4, 0.3, seed=seed)
    states = np.sin(np.arange(9) * 0.7) + np.random.default_rng(seed).normal(0, 0.3, 9)
    closed = [
        states[list(group)]
        for size in range(1, 10)
        for group in itertools.combinations(range(9), size)
        if all(len({*drawn[k]} - {*group}) <= int(0.4 * (len(drawn[k]) + 1)) for k in group)
    ]
    gap = max(map(min, closed)) - min(map(max, closed))
    graph = peer_graph_of(drawn).graph
    assert find_camps(graph, 0.4, states, max(gap, 0) + 1e-6) is None
    assert bool(find_camps(graph, 0.4, states, max(gap - 1e-6, 1e-6))) == (gap > 0)


def test_a_relay_drops_just_the_honest_messages_that_cross_it(peer_graph_of):
    tree = networkx.balanced_tree(2, 3)
    physical = peer_graph_of(tree).graph
    routed = PeerGraph.of(physical.within_hops(4, Limits())).routed_over(physical)
    liars = {1, 5}
    trials = inflict(
        Trials.unattacked(routed, [0], TwinSettings()),
        Attack("split", relays_drop=True),
        np.isin(np.arange(15), list(liars))[None],
    )
    arcs = zip(routed.speakers.tolist(), routed.listeners.tolist(), trials.channels[0], strict=True)
    for speaker, listener, channel in arcs:
        crossed = liars & {*networkx.shortest_path(tree, speaker, listener)[1:-1]}
        honest = Channel.LOST if crossed else Channel.TRUTH
        assert channel == (Channel.SPLIT if speaker in liars else honest)


def test_the_worst_is_the_lowest_of_all_scans(ring):
    settings = TwinSettings(seeds=8)
    scans = {
        name: find_threshold(Case(ring, Knobs(), Attack(name)), settings).value
        for name in ALL_ATTACKERS
    }
    worst = worst_threshold(ring, Knobs(), settings)
    assert worst.threshold.value == scans[worst.attacker] == min(scans.values())


def test_with_less_time_a_survey_bisects_and_then_gives_up():
    ring = ring_lattice()
    full, hurried, none = (
        survey(ring, ring, Knobs(), TwinSettings(seeds=8, cpu_seconds=seconds))
        for seconds in (30, 0.1, 0.001)
    )
    assert (full.bisected, full.relays_drop) == ((), full.threshold)
    assert hurried.bisected == ("split",) and hurried.measured.items() < full.measured.items()
    assert (none.status, none.threshold) == ("too_large", None)
