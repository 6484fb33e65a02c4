"""A new assessment after about 100 links change, as a large network moves."""

import math
import statistics
import time
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from brinkwatch.monitor.graph import Graph, pack, unpack
from brinkwatch.monitor.inventory import Inventory
from brinkwatch.monitor.updates import LinkChange, Snapshot
from brinkwatch.policies.watcher import Rules, Watcher

from . import graphs, solvers
from .row import Row

_MEAN_DEGREE = 16
# The step, in sides of the square, that makes and breaks about 100 of 10,000 entities' links.
_STRIDE = 1.25e-5
_PEER_SAMPLES = 5


def rows(quick: bool) -> Iterator[Row]:
    # A whole run of warm solves and the cold one that ends it, twice where that is quick.
    for size, steps in {10_000: 10}.items() if quick else {10_000: 102, 100_000: 51}.items():
        yield from _compared(size, steps)


def _compared(size: int, steps: int) -> Iterator[Row]:
    """The peers take turns with us, so that a busy spell of the machine falls on all alike."""
    first, changes = movement(size, steps + 1)
    watcher = Watcher(Rules(), now=0)
    # The first change loads the compiled loops.
    for update in (Snapshot(first, inventory=gateways_of(first)), changes[0]):
        watcher.apply(update, 0)
        watcher.step(0)
    ours, errors, times = [], [], defaultdict(list)
    for number, change in enumerate(changes[1:], 1):
        before = watcher.structure
        start = time.process_time()
        watcher.apply(change, number / 100)
        watcher.step(number / 100)
        ours.append(time.process_time() - start)
        if number % (steps // _PEER_SAMPLES) == 0:
            structure = watcher.structure
            core = structure.graph.subgraph(structure.members)
            last_vector = np.zeros(size)
            last_vector[before.members] = before.fiedler.vector
            exact, seconds = _peers(core, structure.lambda2, last_vector[structure.members])
            errors.append(solvers.relative_error(structure.lambda2, exact))
            for name, taken in seconds.items():
                times[name].append(taken)

    details = {
        "links_changed": round(statistics.mean(len(c.up) + len(c.down) for c in changes)),
        "slowest": round(max(ours), 3),
        "largest_error": max(errors),
    }
    work = f"New assessment after about 100 links change, {size:,} entities"
    for start, target in (("cold", 8), ("warm", 1)):
        medians = {name: statistics.median(times[name]) for name in times if name.startswith(start)}
        best = min(medians, key=medians.__getitem__)
        yield Row(work, best, statistics.mean(ours), medians[best], "faster", target, "s", details)


def _peers(graph: Graph, scale: float, last_vector: np.ndarray) -> tuple[float, dict[str, float]]:
    """λ2 from a random start, to a hundredth of the accuracy, and each peer's seconds.

    LOBPCG is stopped as soon as it is accurate, which a first run tells and it could not know.
    On such graphs Lanczos and networkx are far slower, and at 100,000 so is shift-invert.
    """
    residual, exact, seconds = 3e-5 * math.sqrt(scale), math.inf, {}
    with warnings.catch_warnings(action="ignore"):
        for name, start in (("cold", None), ("warm", last_vector)):
            iterate = solvers.multigrid_iterations(graph, start, warm=start is not None)
            values = iterate(residual, 2000)
            exact = float(values[-1]) if start is None else exact
            good = exact * (1 + solvers.ACCURACY)
            # It answers with its step of least residual, which need not be the last.
            for limit in range(max(int(np.argmax(values <= good)) - 1, 0), len(values)):
                found, seconds[f"{name} LOBPCG with pyamg"] = _timed(
                    partial(iterate, residual, limit)
                )
                if found[-1] <= good:
                    break
            solvers.relative_error(found[-1], exact)
    if len(graph.entities) <= 10_000:
        seconds["cold shift-invert"] = _timed(solvers.shift_invert(graph))[1]
    return exact, seconds


def _timed(work: Callable[[], Any]) -> tuple[Any, float]:
    start = time.process_time()
    return work(), time.process_time() - start


def gateways_of(graph: Graph) -> Inventory:
    """With gateways, who is served has to be counted apart from the largest component."""
    return Inventory(gateways=frozenset(graph.entities[:10]))


def movement(size: int, steps: int) -> tuple[Graph, list[LinkChange]]:
    """Each entity keeps to its own heading, so that the changes add up."""
    points = graphs.scattered(size, seed=0)
    velocity = np.random.default_rng(1).normal(0, _STRIDE * (10_000 / size) ** 1.5, points.shape)
    first = graphs.named(size, graphs.in_range(points, _MEAN_DEGREE))
    # Only pairs near the edge of range can change, which spares a search at each step.
    reach = graphs.reach_for(size, _MEAN_DEGREE)
    margin = 2 * steps * np.hypot(*velocity.T).max()
    pairs = graphs.in_range(points, _MEAN_DEGREE * (1 + margin / reach) ** 2)
    pairs = pairs[np.hypot(*np.diff(points[pairs], axis=1)[:, 0].T) > reach - margin]
    apart, closing = (np.diff(rows[pairs], axis=1)[:, 0] for rows in (points, velocity))
    before, changes = np.hypot(*apart.T) <= reach, []
    for step in range(1, steps + 1):
        after = np.hypot(*(apart + step * closing).T) <= reach
        up, down = (
            tuple(Graph(first.entities, unpack(pack(pairs[changed]))).named_links())
            for changed in (after & ~before, before & ~after)
        )
        changes.append(LinkChange(up=up, down=down))
        before = after
    return first, changes
