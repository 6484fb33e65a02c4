"""From a change on the wire to its published assessment, beside a cold λ2 alone."""

import json
import statistics
import time
from collections.abc import Iterator

import psutil

from brinkwatch.formats.messages import encode
from brinkwatch.monitor.graph.mutable import MutableGraph
from brinkwatch.monitor.limits import Limits
from brinkwatch.monitor.updates import Snapshot
from tests.support.processes import Mosquitto

from . import solvers
from .drift import gateways_of, movement
from .row import Row
from .service import BROKER, watching

_ENTITIES = 10_000
_WARM_UP = 3


def rows(quick: bool) -> Iterator[Row]:
    """By the wall clock, since three processes take part. The peer takes turns with the daemon."""
    first, changes = movement(_ENTITIES, _WARM_UP + (15 if quick else 102))
    network, ours, peer = MutableGraph(first), [], []
    with Mosquitto(BROKER) as broker, watching(broker, first) as (_, probe):
        probe.send("topology", encode(Snapshot(first, seq=1, inventory=gateways_of(first))))
        probe.until(1)
        for seq, change in enumerate(changes, 2):
            payload = {**json.loads(encode(change)), "seq": seq}
            start = time.perf_counter()
            probe.send("links", payload, wait=False)
            probe.until(seq)
            ours.append(time.perf_counter() - start)
            network.apply(change, Limits())
            if seq % 10 == 0:
                work = solvers.shift_invert(
                    network.graph.subgraph(network.graph.largest_component())
                )
                start = time.perf_counter()
                work()
                peer.append(time.perf_counter() - start)
    ours = ours[_WARM_UP:]
    work = f"About 100 link changes to their published assessment, {_ENTITIES:,} entities"
    details = {"mean": round(statistics.mean(ours), 4), "load": round(psutil.getloadavg()[0], 1)}
    median, theirs = statistics.median(ours), statistics.median(peer)
    yield Row(work, "cold shift-invert", median, theirs, "faster", 8, details=details)
