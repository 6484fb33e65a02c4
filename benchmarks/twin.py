"""The twin's kernel beside the NumPy reference, on the same runs on the paper's graph."""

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

    start = time.process_time()
    ours = kernel.run(trials, knobs)
    middle = time.process_time()
    peers = reference.run(trials, knobs)
    on_one_core = (time.process_time() - middle) / (middle - start)

    with ThreadPoolExecutor(CORES) as pool:
        seconds, peer_seconds, threaded_peer_seconds = median_seconds(
            lambda: kernel.run(trials, knobs, threads=CORES),
            lambda: reference.run(trials, knobs),
            lambda: list(pool.map(partial(reference.run, knobs=knobs), halves)),
            repeats=3 if quick else 5,
        )
    yield Row(
        work=f"Twin, {runs} runs on the paper's graph, {CORES} threads",
        peer_name="the NumPy reference",
        ours=seconds,
        peer=peer_seconds,
        goal="faster",
        target=20,
        details={
            "million_neighbour_updates_a_second": round(updates / seconds / 1e6),
            "ratio_on_one_core": round(on_one_core, 1),
            "ratio_with_the_reference_threaded_too": round(threaded_peer_seconds / seconds, 1),
            "same_verdicts": f"{(ours.succeeded == peers.succeeded).sum()} of {runs}",
        },
    )
