"""What the daemon and a replay ask of the twin: a measurement, and an episode."""

import pytest

from brinkwatch.monitor.baseline import assess_state
from brinkwatch.monitor.graph import EMPTY, Graph, ring_lattice
from brinkwatch.monitor.graph.fingerprint import Fingerprint
from brinkwatch.monitor.limits import Limits
from brinkwatch.monitor.settings import Knobs, Model, ModelSettings, Partition
from brinkwatch.monitor.state import NetworkState
from brinkwatch.monitor.updates import Measurement, Snapshot
from brinkwatch.policies.retune import measured_threshold, next_knobs
from brinkwatch.policies.settings import PolicySettings
from brinkwatch.twin import threshold
from brinkwatch.twin.cost import run_seconds
from brinkwatch.twin.episode import run_episode
from brinkwatch.twin.measure import MEASURED_ATTACKERS, measure
from brinkwatch.twin.settings import TwinSettings

RING = ring_lattice(24, 5)
KNOBS = Knobs()


def measured(graph=RING, knobs=KNOBS, cpu_seconds=30, **options):
    settings = TwinSettings(cpu_seconds=cpu_seconds, seeds=8)
    return measure(graph, 1.0, knobs, Model(), settings, Limits(), **options)


@pytest.fixture(scope="module")
def full():
    return measured()


def test_a_measurement_agrees_with_its_own_surface_and_survives_json(full):
    assert full.status == "measured" and tuple(full.thresholds) == MEASURED_ATTACKERS
    assert measured_threshold(full.surface, KNOBS) == min(full.thresholds.values()) > 0
    assert {point.beta for point in full.surface} == {trimmed / 11 for trimmed in range(6)}
    assert Measurement.model_validate_json(full.model_dump_json()) == full


def retuned(knobs, measurement):
    while step := next_knobs(knobs, Model(), PolicySettings(), measurement, None):
        knobs = step
    return knobs


def test_retuning_climbs_to_the_measured_optimum(full):
    assert retuned(Knobs(beta=0.02, eta=0.9), full) == full.optimum


def test_knobs_with_no_consensus_still_get_a_surface_that_leads_away(full):
    knobs = Knobs(beta=0.48, eta=0.9)
    stuck = measured(knobs=knobs, earlier=full)
    assert stuck.status == "no_consensus" and stuck.surface == full.surface
    reached = measured(knobs=retuned(knobs, stuck), with_surface=False).thresholds
    assert min(reached.values()) >= measured_threshold(full.surface, full.optimum) > 0


def test_time_for_the_betas_alone_is_enough_to_leave_the_cliff():
    knobs = Knobs(beta=0.48, eta=0.3)
    stuck = measured(knobs=knobs, cpu_seconds=0.4)
    assert stuck.status == "no_consensus" and {point.eta for point in stuck.surface} == {0.3}
    assert measured(knobs=retuned(knobs, stuck), with_surface=False).thresholds["noise"] > 0


def test_the_surface_of_another_graph_is_not_reused(full):
    assert not any(point.threshold for point in measured(ring_lattice(40, 1), earlier=full).surface)


def test_stranded_entities_are_in_the_fingerprint_but_not_in_the_runs(full):
    graph = Graph.from_links([*RING.named_links(), ("x", "y")])
    result = measured(graph, with_surface=False)
    assert (result.thresholds, result.surface) == (full.thresholds, ())
    assert result.graph == Fingerprint.of(graph, 1.0) != full.graph


def test_less_time_gives_a_coarser_surface_then_none_then_too_large(full, monkeypatch):
    spent, run = [], threshold.run

    def counting(trials, knobs):
        spent.append(run_seconds(trials.peer_graph.graph, trials.settings, len(trials.seeds)))
        return run(trials, knobs)

    monkeypatch.setattr(threshold, "run", counting)
    results = []
    for seconds in (2.0, 0.28, 0.2, 0.05, 0.001):
        spent.clear()
        results.append(measured(cpu_seconds=seconds))
        assert sum(spent) <= seconds
    coarse, bare, fewer, *refused = results
    assert 0 < len(coarse.surface) < len(full.surface)
    assert (bare.thresholds, bare.surface) == (full.thresholds, ())
    assert fewer.thresholds.items() < full.thresholds.items() and "spectral" not in fewer.thresholds
    assert all((each.status, each.thresholds) == ("too_large", {}) for each in refused)


@pytest.mark.parametrize("graph", [EMPTY, Graph.from_links([], "ab"), ring_lattice(400, 1)])
def test_no_consensus_is_reported_even_where_the_thresholds_would_not_fit(graph):
    assert measured(graph, cpu_seconds=0.1).status == "no_consensus"


def episode_of(graph, budget, knobs=KNOBS, seed=0, partitions=None):
    state = NetworkState(Model(ModelSettings(budget=budget), partitions or Model().partitions))
    state.apply(Snapshot(graph))
    return run_episode(state, assess_state(state, knobs), TwinSettings(), seed), state


def test_an_unattacked_episode_agrees_and_an_attacked_one_serves_less():
    calm, attacked = episode_of(ring_lattice(), 0)[0], episode_of(ring_lattice(), 10)[0]
    assert calm.disagreement < 0.01 < attacked.disagreement
    assert attacked.service_level < calm.service_level == pytest.approx(1, abs=1e-3)
    assert (
        attacked == episode_of(ring_lattice(), 10)[0] != episode_of(ring_lattice(), 10, seed=1)[0]
    )


def test_the_extractor_finds_the_liars_and_feeds_the_surface():
    partitions = {"insiders": Partition(fss=1)}
    episode, state = episode_of(ring_lattice(), 0.1, partitions=partitions)
    liars = [agent for agent in episode.agents.agents if agent.target is None]
    honest = [agent for agent in episode.agents.agents if agent.target]
    assert len(liars) == 6  # 60 · 0.6 · (1 − exp(−1.7 · 0.1)) = 5.6
    assert max(agent.trust for agent in liars) < 0.05 < 0.4 < min(agent.trust for agent in honest)
    state.apply(episode.agents)
    d0 = state.surface.coordinates(lambda _: True)["insiders"].d0
    assert d0 == (pytest.approx(1, abs=0.01), "derived")


def test_a_partition_with_entities_is_attacked_among_them():
    members = ring_lattice().entities[:12]
    partitions = {"edge": Partition(fss=1, entities=members)}
    episode, _ = episode_of(ring_lattice(), 10, partitions=partitions)
    liars = {agent.entity for agent in episode.agents.agents if agent.target is None}
    assert liars and liars < set(members)


@pytest.mark.parametrize(
    ("graph", "service_level", "reports"),
    [
        (EMPTY, 0, 0),
        (Graph.from_links([], "a"), 0, 0),
        (Graph.from_links(["ab"]), 1, 2),
        (Graph.from_links(["ab", "bc", "ac"], "z"), 0.75, 3),
    ],
)
def test_empty_tiny_and_split_graphs(graph, service_level, reports):
    episode, _ = episode_of(graph, 0)
    assert episode.service_level == pytest.approx(service_level, abs=1e-4)
    assert len(episode.agents.agents) == reports
    assert 0 <= episode_of(graph, 10)[0].service_level <= 1
