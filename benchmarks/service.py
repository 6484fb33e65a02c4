"""The whole daemon behind Mosquitto, on loopback, beside a bare aiomqtt client."""

import http.client
import json
import queue
import random
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace

import psutil

from brinkwatch.formats.messages import encode
from brinkwatch.monitor.graph import Graph, ring_lattice
from brinkwatch.monitor.updates import Snapshot
from tests.support.daemon import Daemon, Peer
from tests.support.processes import Mosquitto

from .graphs import geometric
from .row import Row

BROKER = "allow_anonymous true\nset_tcp_nodelay true\nmax_queued_messages 0"
WAIT_SECONDS = 300


class Probe(Peer):
    """A peer that can wait for one assessment without polling."""

    def __init__(self, port: int, network: str) -> None:
        self.assessed: queue.SimpleQueue[int] = queue.SimpleQueue()
        super().__init__(port, network)
        self.client.message_callback_add(
            f"{self.root}/out/assessment",
            lambda _client, _data, message: self.assessed.put(json.loads(message.payload)["seq"]),
        )

    def until(self, seq: int) -> None:
        while self.assessed.get(timeout=WAIT_SECONDS) != seq:
            pass


@contextmanager
def watching(broker: Mosquitto, graph: Graph) -> Iterator[tuple[Daemon, Probe]]:
    """A daemon, with its stored state, that has assessed `graph`. No twin or strike runs."""
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        daemon = Daemon(folder, mqtt__url=broker.url, policy__alarm_level=1e9, model__budget=1e-6)
        stack.callback(daemon.kill)
        daemon.start()
        probe = Probe(broker.port, "default")
        stack.callback(probe.close)
        probe.send("topology", encode(Snapshot(graph, seq=0)))
        probe.until(0)
        yield daemon, probe


@contextmanager
def bare(broker: Mosquitto, mode: str) -> Iterator[Probe]:
    probe = Probe(broker.port, "bare")
    command = [sys.executable, "-m", "benchmarks.bare_client", str(broker.port), mode]
    with subprocess.Popen(command) as client:
        try:
            probe.hears("status")
            yield probe
        finally:
            client.kill()
            probe.close()


def numbered(graph: Graph) -> Graph:
    """With short ids, 100,000 entities fit in one message."""
    return Graph.from_indices([str(index) for index in range(len(graph.entities))], graph.links)


def changes(graph: Graph) -> Iterator[dict[str, object]]:
    """Real changes for ever: each takes a link down, or brings back one that is down."""
    generator, links, down = random.Random(0), graph.named_links(), []
    for seq in range(1, sys.maxsize):
        if len(down) > len(links) // 200:
            links.append(down.pop(0))
            yield {"seq": seq, "up": [links[-1]]}
        else:
            place = generator.randrange(len(links))
            links[place], links[-1] = links[-1], links[place]
            down.append(links.pop())
            yield {"seq": seq, "down": [down[-1]]}


def megabytes(daemon: Daemon) -> float:
    processes = [psutil.Process(daemon.process.pid), *daemon.children()]
    return round(sum(process.memory_info().rss for process in processes) / 1e6)


def latency(quick: bool) -> Row:
    graph, times = ring_lattice(), ([], [])
    with Mosquitto(BROKER) as broker, watching(broker, graph) as (daemon, ours):
        with bare(broker, "echo") as theirs:
            for change, _ in zip(changes(graph), range(200 if quick else 1500), strict=False):
                for probe, taken in zip((ours, theirs), times, strict=True):
                    time.sleep(0.002)
                    start = time.perf_counter()
                    probe.send("links", change, wait=False)
                    probe.until(change["seq"])
                    taken.append(time.perf_counter() - start)
        memory = {"daemon MB": megabytes(daemon)}
    work = "Update to published assessment, 60 entities"
    return Row(work, "a bare echo", *map(statistics.median, times), "at most", 3, details=memory)


def throughput(quick: bool) -> Row:
    """From the first change sent until the last is in a published assessment."""
    graph, times = numbered(geometric(10_000, 16, 0)), ([], [])
    count, repeats, stream = (10_000, 1, changes(graph)) if quick else (50_000, 3, changes(graph))
    with Mosquitto(BROKER) as broker, watching(broker, graph) as (daemon, ours):
        with bare(broker, "parse") as theirs:
            for _ in range(repeats):
                burst = [next(stream) for _ in range(count)]
                last = burst[-1]["seq"]
                for probe, taken in zip((ours, theirs), times, strict=True):
                    lines = "\n".join(map(json.dumps, [*burst, {"seq": last}]))
                    place = ["-h", "127.0.0.1", "-p", str(broker.port), "-q", "1", "--nodelay"]
                    command = ["mosquitto_pub", *place, "-l", "-t", f"{probe.root}/in/links"]
                    start = time.perf_counter()
                    subprocess.run(command, input=lines.encode(), check=True, timeout=WAIT_SECONDS)
                    probe.until(last)
                    taken.append(time.perf_counter() - start)
        lost = count * repeats - daemon.metric("updates_total", kind="links")
        details = {"lost": lost, "daemon MB": megabytes(daemon)}
    assert lost == 0, f"{lost} changes were lost"
    row = Row("", "a bare subscriber", *map(statistics.median, times), "faster", 0.9)
    details["changes a second"] = round(count / row.ours)
    return replace(row, work=f"{count:,} link changes, 10,000 entities", details=details)


def scrapes(quick: bool) -> Row:
    """The 99th percentile of `/metrics`, in turns while assessments run and while none does."""
    size = 20_000 if quick else 100_000
    graph, busy, idle = numbered(geometric(size, 16, 0)), [], []
    with Mosquitto(BROKER) as broker, watching(broker, graph) as (daemon, probe):
        connection = http.client.HTTPConnection("127.0.0.1", daemon.port)

        def scrape() -> float:
            time.sleep(0.003)
            start = time.perf_counter()
            connection.request("GET", "/metrics")
            connection.getresponse().read()
            return time.perf_counter() - start

        stream = changes(graph)
        for _ in range(5 if quick else 20):
            batch = [next(stream) for _ in range(100)]
            for change in batch:
                probe.send("links", change, wait=False)
            deadline = time.monotonic() + WAIT_SECONDS
            while probe.assessed.empty() or probe.assessed.get() != batch[-1]["seq"]:
                assert time.monotonic() < deadline, "no assessment came"
                busy.append(scrape())
            idle += [scrape() for _ in range(len(busy) - len(idle))]
        details = {"scrapes": len(busy), "daemon MB": megabytes(daemon)}
    slowest = (statistics.quantiles(times, n=100, method="inclusive")[-1] for times in (busy, idle))
    work = f"/metrics p99 while {size:,} entities are assessed"
    return Row(work, "when idle", *slowest, "at most", 10, details=details)


def rows(quick: bool) -> Iterator[Row]:
    for measure in (latency, throughput, scrapes):
        yield measure(quick)
