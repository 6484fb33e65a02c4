"""From a change on the wire to its published assessment, beside a cold λ2 alone."""

import json
import statistics
import time
from collections.abc import Iterator

import psutil

from brinkwatch.formats.messages import encode
from brinkwatch.monitor.graph import Graph
from brinkwatch.monitor.graph.mutable import MutableGraph
from brinkwatch.monitor.limits import Limits
from brinkwatch.monitor.updates import Snapshot
from tests.support.daemon import Daemon
from tests.support.processes import Mosquitto

from . import solvers
from .drift import gateways_of, movement
from .row import Row
from .service import BROKER, watching

_ENTITIES = 10_000
_WARM_UP = 3


def rows(quick: bool) -> Iterator[Row]:
    """By the wall clock, and by processor time, which a busy machine distorts far less."""
    first, changes = movement(_ENTITIES, _WARM_UP + (15 if quick else 102))
    network, ours, peer, used = MutableGraph(first), [], [], 0.0
    with Mosquitto(BROKER) as broker, watching(broker, first) as (daemon, probe):
        probe.send("topology", encode(Snapshot(first, seq=1, inventory=gateways_of(first))))
        probe.until(1)
        for number, change in enumerate(changes):
            if number == _WARM_UP:
                ours, used = [], -_processor_seconds(daemon)
            payload = {**json.loads(encode(change)), "seq": number + 2}
            start = time.perf_counter()
            probe.send("links", payload, wait=False)
            probe.until(number + 2)
            ours.append(time.perf_counter() - start)
            network.apply(change, Limits())
            if number % 10 == 9:
                peer.append(_cold_solve(network.graph))
        used += _processor_seconds(daemon)
    work = f"About 100 link changes to their published assessment, {_ENTITIES:,} entities"
    wall, processor = map(statistics.median, zip(*peer, strict=True))
    load = {"load": round(psutil.getloadavg()[0], 1)}
    yield Row(work, "cold shift-invert", statistics.median(ours), wall, "faster", 8, "s", load)
    yield Row(work, "cold shift-invert", used / len(ours), processor, "faster", 8, "CPU s")


def _cold_solve(graph: Graph) -> tuple[float, float]:
    work = solvers.shift_invert(graph.subgraph(graph.largest_component()))
    wall, processor = time.perf_counter(), time.process_time()
    work()
    return time.perf_counter() - wall, time.process_time() - processor


def _processor_seconds(daemon: Daemon) -> float:
    """Of the daemon and its analyser. The other workers run at a lower priority, beside them."""
    main = psutil.Process(daemon.process.pid)
    processes = [main, *(child for child in daemon.children() if child.nice() == main.nice())]
    return sum(sum(process.cpu_times()[:2]) for process in processes)
