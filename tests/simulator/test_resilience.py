import csv
import re

import networkx as nx
import pytest

from brinkwatch.monitor.graph import Graph, ring_lattice
from brinkwatch.monitor.settings import Knobs, Model, OverlaySettings
from brinkwatch.monitor.updates import LinkChange, OverlayChange, Snapshot
from brinkwatch.policies.watcher import Rules, Watcher
from brinkwatch.simulator.resilience import ResilienceMeter, measure_resilience, sample_times
from brinkwatch.twin.settings import TwinSettings

QUICK = TwinSettings(seeds=8)


@pytest.mark.parametrize(("beta", "liars", "agreement"), [(0.0, 0, 0.25), (0.11, 2, 0.75)])
def test_a_complete_graph_holds_as_many_liars_as_it_trims(beta, liars, agreement):
    # Among twenty entities the four attacks have 0, 1, 2 and 3 liars.
    graph = Graph.from_links((str(a), str(b)) for a, b in nx.complete_graph(20).edges)
    assert measure_resilience(graph, Knobs(beta=beta), QUICK) == (liars / 20, agreement)


def test_nobody_agrees_while_an_honest_entity_has_no_peers():
    watcher, graph = (
        Watcher(Rules(Model(overlay=OverlaySettings(enabled=True))), 0),
        ring_lattice(20),
    )
    for update in Snapshot(graph), OverlayChange(add=graph.named_links()):
        watcher.apply(update, 0)
    watcher.step(0)
    assert ResilienceMeter(QUICK, 0).measure(watcher).threshold > 0
    watcher.apply(LinkChange(up=[("n00", "new")]), 1)
    watcher.step(1)
    assert ResilienceMeter(QUICK, 0).measure(watcher) == (0, 0)


def test_a_network_that_has_split_holds_no_liar_however_sound_its_halves():
    watcher, halves = Watcher(Rules(), 0), nx.barbell_graph(15, 0)
    watcher.apply(Snapshot(Graph.from_links((str(a), str(b)) for a, b in halves.edges)), 0)
    watcher.step(0)
    watcher.apply(LinkChange(down=[("14", "15")]), 1)
    watcher.step(1)
    assert ResilienceMeter(QUICK, 0).measure(watcher) == (0, 0)


def test_samples_fall_halfway_through_steps_and_span_the_drift():
    assert sample_times(100, 10, 3) == [105, 115, 125]
    assert sample_times(0, 1, 240) == [5.5 + 10 * n for n in range(24)]


def test_the_measured_result_comes_first_even_where_no_policy_means_no_index(
    cli, tmp_path, monkeypatch
):
    monkeypatch.setenv("BRINKWATCH_OVERLAY__ENABLED", "true")
    (tmp_path / "ring.txt").write_text("".join(f"{n} {(n + 1) % 50}\n" for n in range(50)))
    (scenario := tmp_path / "ring.toml").write_text(
        'duration_seconds = 2\n[network]\ntopology = "ring.txt"\n'
    )
    table, report = tmp_path / "timeline.csv", tmp_path / "report.html"
    out = cli("replay", scenario, "--twin", "--csv", table, "--report", report).out
    assert re.search(
        r"holds \d\d\.\d% liars with the policy and 0\.0% without.*Mean index", out, re.S
    )
    assert "cannot be compared" in out
    page = report.read_text()
    assert page.index('id="measured-chart"') < page.index('id="chart"')
    rows = list(csv.DictReader(table.read_text().splitlines()))
    assert [row["agreement_without_retune"] for row in rows] == ["0.0", "0.0", ""]
