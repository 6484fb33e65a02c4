"""The twin's kernel beside the NumPy reference, thread for thread, on the same runs."""

import statistics
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from brinkwatch.monitor.graph import ring_lattice
from brinkwatch.monitor.settings import Knobs
from brinkwatch.twin.attacks import Attack, prepare_trials
from brinkwatch.twin.engine import kernel, reference
from brinkwatch.twin.engine.peer_graph import PeerGraph
from brinkwatch.twin.settings import TwinSettings

from .row import Row, median_seconds

CORES = 2


def rows(quick: bool) -> Iterator[Row]:
    peer_graph, settings, knobs = PeerGraph.of(ring_lattice()), TwinSettings(), Knobs()
    runs = 64 if quick else 256
    staged = partial(
        prepare_trials,
        peer_graph,
        Attack("noise"),
        [peer_graph.count_of(0.2)],
        settings=settings,
    )
    trials = staged(seeds=range(runs))
    halves = [staged(seeds=range(first, runs, CORES)) for first in range(CORES)]
    updates = runs * settings.rounds * len(peer_graph.speakers)
    kernel.run(trials, knobs)  # Compiles, or loads the cache.

    ours, peer = [], []
    for _ in range(3 if quick else 7):
        start = time.process_time()
        found = kernel.run(trials, knobs, threads=1)
        middle = time.process_time()
        expected = reference.run(trials, knobs)
        ours.append(middle - start)
        peer.append(time.process_time() - middle)
    seconds = statistics.median(ours)
    details = {
        "million_neighbour_updates_a_second": round(updates / seconds / 1e6),
        "same_verdicts": f"{(found.succeeded == expected.succeeded).sum()} of {runs}",
    }
    work, name = f"Twin, {runs} runs on the paper's graph", "the NumPy reference"
    yield Row(
        f"{work}, one thread each",
        name,
        seconds,
        statistics.median(peer),
        "faster",
        10,
        "s",
        details,
    )

    with ThreadPoolExecutor(CORES) as pool:
        both = median_seconds(
            lambda: kernel.run(trials, knobs, threads=CORES),
            lambda: list(pool.map(partial(reference.run, knobs=knobs), halves)),
            repeats=3 if quick else 5,
        )
    yield Row(f"{work}, {CORES} threads each", name, *both, "faster", 10)
