"""The planner's links against the greedy Fiedler method, and its time against cold λ2 solves.

Geant2012 and Ninux Roma are read from the folder that BRINKWATCH_CORPUS names, if it is set.
"""

import json
import os
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np

from brinkwatch.cli.options.inputs import load_network
from brinkwatch.config.load import Config
from brinkwatch.monitor.graph import Graph
from brinkwatch.monitor.settings import Knobs, Model
from brinkwatch.monitor.spectral import FiedlerSolver
from brinkwatch.monitor.state import NetworkState
from brinkwatch.monitor.updates import Snapshot
from brinkwatch.policies.analysis.assessed_network import AssessedNetwork
from brinkwatch.policies.planning.plans import link_plan
from brinkwatch.policies.planning.settings import PlanSettings

from . import graphs
from .row import Row

_REAL = {"Geant2012": "zoo_Geant2012.graphml", "Ninux Roma": "netjson_ninux_roma.json"}


def rows(quick: bool) -> Iterator[Row]:
    yield _gain(quick)
    yield from _small_networks(quick)
    size = 2_000 if quick else 10_000
    for family in (graphs.geometric, graphs.ring, graphs.scale_free, graphs.random_regular):
        graph = family(size)
        cold = statistics.median(_cpu_seconds(partial(_cold_solve, graph)) for _ in range(5))
        yield Row(
            work=f"ten links, {family.__name__} graph of {size:,}",
            peer_name="one cold λ2 solve",
            ours=_cpu_seconds(partial(_planned, graph, 10)),
            peer=cold,
            goal="at most",
            target=200,
            unit="CPU s",
        )


def _small_networks(quick: bool) -> Iterator[Row]:
    """The whole command, start-up included, at the size where the search is dearest."""
    cases = {"geometric": graphs.geometric(200, mean_degree=10), "ring": graphs.ring(200)}
    with tempfile.NamedTemporaryFile("w", suffix=".json") as file:
        for name, graph in cases.items():
            Path(file.name).write_text(json.dumps({"links": graph.named_links()}))
            for flags in [[]] if quick else [[], ["--links", "5"], ["--target", "40"]]:
                command = [sys.executable, "-m", "brinkwatch.cli", "plan", file.name, *flags]
                start = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
                subprocess.run(command, check=True, capture_output=True)
                seconds = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - start
                work = f"{' '.join(['plan', *flags])}, {name} graph of 200"
                yield Row(work, "the limit", seconds, 3, "at most", 1, unit="CPU s")


def _gain(quick: bool) -> Row:
    """Less is better in a row, so this one holds the links spent for each unit of λ2 gained."""
    cases = {"ring": graphs.ring(60)}
    if corpus := os.environ.get("BRINKWATCH_CORPUS"):
        for name, file in _REAL.items():
            graph = load_network(Config(), Path(corpus, "topologies", file)).graph
            cases[name] = graph.subgraph(graph.largest_component())
    for size in (100,) if quick else (100, 200, 500):
        cases[f"geometric {size}"] = graphs.geometric(size, mean_degree=10)
    ours, theirs = {}, {}
    for name, graph in cases.items():
        for count in (5, 10):
            start, greedy = _greedy(graph, count)
            ours[f"{name} +{count}"] = count / (_planned(graph, count) - start)
            theirs[f"{name} +{count}"] = count / (greedy - start)
    return Row(
        work="raising λ2 with 5 and 10 links, geometric mean",
        peer_name="greedy Fiedler",
        ours=statistics.geometric_mean(ours.values()),
        peer=statistics.geometric_mean(theirs.values()),
        goal="faster",
        target=1.15,
        unit="links for each unit",
        details={case: round(theirs[case] / ours[case], 3) for case in ours},
    )


def _greedy(graph: Graph, count: int) -> tuple[float, float]:
    """λ2 before and after the usual method, written apart from the planner's own."""
    laplacian, values = graph.laplacian.toarray(), []
    for _ in range(count + 1):
        spectrum, vectors = np.linalg.eigh(laplacian)
        values.append(float(spectrum[1]))
        widths = np.where(laplacian == 0, np.abs(vectors[:, 1] - vectors[:, 1, None]), -1)
        ends = divmod(int(widths.argmax()), len(widths))
        laplacian[np.ix_(ends, ends)] += [[1, -1], [-1, 1]]
    return values[0], values[-1]


def _planned(graph: Graph, count: int) -> float:
    state = NetworkState(Model())
    state.apply(Snapshot(graph))
    return link_plan(
        AssessedNetwork.of(state, Knobs()), count, PlanSettings()
    ).after.assessment.lambda2


def _cold_solve(graph: Graph) -> None:
    FiedlerSolver().solve(Graph(graph.entities, graph.links))


def _cpu_seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start
