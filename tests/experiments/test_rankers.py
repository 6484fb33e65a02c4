"""Each rival ranker against a value worked out another way."""

import itertools
import math

import numpy as np
import pytest
from scipy.stats import binom

from brinkwatch.experiments.baselines import (
    attack_tree,
    bayesian_graph,
    logical_graph,
    severity,
    stackelberg,
)
from brinkwatch.experiments.baselines.attack_tree import Gate
from brinkwatch.experiments.baselines.bayesian_graph import Node
from brinkwatch.experiments.baselines.logical_graph import Rule
from brinkwatch.experiments.baselines.red_team import RedTeam
from brinkwatch.experiments.baselines.target import Target
from brinkwatch.experiments.instances import residuals
from brinkwatch.monitor.graph import ring_lattice
from brinkwatch.monitor.settings import Knobs
from brinkwatch.twin.engine.peer_graph import PeerGraph
from brinkwatch.twin.settings import TwinSettings


def ring(reach, fss=0.7, entities=30):
    return Target("byzantine", PeerGraph.of(ring_lattice(entities, reach)), fss, 0.6, 1.0, 0.22)


def test_cvss_agrees_with_the_specifications_formula():
    exploitability = 8.22 * 0.62 * 0.77 * 0.85 * 0.85  # Adjacent, easy, no privileges or user.
    assert severity.base_score("jamming") == math.ceil(10 * (6.42 * 0.56 + exploitability)) / 10
    assert severity.exploit_chance("jamming") == pytest.approx(0.2 * exploitability / 3.9)
    assert severity.base_score("unheard of") == severity.base_score("byzantine")


def test_a_tree_worked_on_paper():
    tree = Gate("or", [Gate("and", [0.5, Gate("or", [0.2, 0.5])]), 0.1])
    assert attack_tree.chance(tree) == pytest.approx(1 - (1 - 0.5 * 0.6) * 0.9)


def test_the_tree_of_a_cycle():
    """Two neighbours trim nothing, so either one outvotes each of the five entities."""
    p = severity.exploit_chance("byzantine")
    assert attack_tree.score(ring(1, fss=1, entities=5)) == pytest.approx(1 - (1 - p) ** 10)


@pytest.mark.parametrize("seed", range(5))
def test_derivation_reaches_the_naive_fixed_point(seed):
    random, facts = np.random.default_rng(seed), [("f", n) for n in range(30)]
    rules = [
        Rule(facts[head], tuple(facts[each] for each in body), random.integers(1, 4))
        for head, *body in (random.permutation(30)[:4] for _ in range(45))
    ]
    expected = set(facts[:5])
    for _ in facts:
        expected |= {r.head for r in rules if len(expected & set(r.body)) >= r.needed}
    assert len(expected) > 5
    assert logical_graph.derive(facts[:5], rules) == expected


@pytest.mark.parametrize("seed", range(5))
def test_elimination_agrees_with_enumeration(seed):
    random, nodes = np.random.default_rng(seed), []
    for n in range(9):
        parents = {str(p): random.uniform(0.5, 1) for p in random.permutation(n)[: 2 * (n > 2)]}
        kind = "and" if parents and random.random() < 0.4 else "or"
        nodes.append(Node(str(n), kind, parents, random.uniform(0.1, 0.6)))

    def chance(node, world):
        edges = np.array([p * world[int(parent)] for parent, p in node.parents.items()])
        holds = edges.prod() if node.kind == "and" else 1 - (1 - node.prior) * (1 - edges).prod()
        return holds if world[int(node.name)] else 1 - holds

    worlds = [(*world, 1) for world in itertools.product((0, 1), repeat=8)]
    expected = sum(math.prod(chance(node, world) for node in nodes) for world in worlds)
    assert bayesian_graph.marginal(nodes) == pytest.approx(expected)


def test_without_shared_causes_the_bayesian_graph_is_a_binomial_tail():
    """Sixteen neighbours trim three a side."""
    expected = binom.sf(3, 16, severity.exploit_chance("byzantine"))
    assert bayesian_graph.score(ring(8, fss=1)) == pytest.approx(expected)


def test_stackelberg_makes_the_attacker_indifferent():
    """6(1 − a) = 3(1 − b) with a + b = 1 leaves a gain of 2, which the third never offers."""
    gains = np.array([6.0, 3.0, 1.0])
    found = stackelberg.coverage(gains, np.array([5.0, 4.0, 9.0]), guards=1)
    assert found == pytest.approx([2 / 3, 1 / 3, 0])


@pytest.mark.parametrize(
    "scores",
    [
        lambda targets: list(map(attack_tree.score, targets)),
        lambda targets: [logical_graph.score(t, np.random.default_rng(0)) for t in targets],
        lambda targets: list(map(bayesian_graph.score, targets)),
        stackelberg.scores,
    ],
    ids=["tree", "logical", "bayesian", "stackelberg"],
)
def test_rivals_see_both_connectivity_and_substitutability(scores):
    safe, brittle, sparse = scores([ring(9, fss=0.9), ring(9, fss=0.1), ring(3, fss=0.9)])
    assert brittle > safe < sparse


def test_the_red_team_finds_the_best_buys_within_its_budget():
    worth = np.array([1.0, 9.0, 2.0, 8.0, 1.0])
    team = RedTeam(np.ones(5), 2.0, np.random.default_rng(0))
    for _ in range(100):
        team.learn(lambda spend: worth * spend**2)
    spend = team.act(200)[1]
    assert spend.min() >= 0 and spend.sum(axis=1).max() <= 2 + 1e-9
    assert (worth * spend**2).sum(axis=1).mean() > 0.9 * (9 + 8)


def test_the_red_team_does_more_damage_to_the_twin_after_training():
    targets, random = [ring(12), ring(3), ring(13)], np.random.default_rng(0)

    def damage(fractions):
        return residuals(targets, fractions, False, Knobs(), TwinSettings(rounds=40), random)

    team = RedTeam(np.full(3, 0.3), 0.3, random)
    before = damage(team.act(64)[1]).sum(axis=1).mean()
    for _ in range(10):
        team.learn(damage)
    assert damage(team.act(64)[1]).sum(axis=1).mean() > 1.3 * before
