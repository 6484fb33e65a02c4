"""The lab's network: two squares of four routers, each with a diagonal, joined by two links."""

import os
import signal
import subprocess
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import networkx as nx

T = TypeVar("T")

ROUTERS = range(1, 9)
LINKS = (
    *((1, 2), (2, 3), (3, 4), (1, 4), (1, 3)),
    *((5, 6), (6, 7), (7, 8), (5, 8), (5, 7)),
    *((4, 5), (2, 7)),
)
ASKED = 1
"""The router whose view brinkwatch is given, and the gateway."""

FOLDER = Path("/run/lab")
PATIENCE_SECONDS = 60


def run(*command: object) -> str:
    words = [str(word) for word in command]
    done = subprocess.run(words, capture_output=True, text=True, timeout=PATIENCE_SECONDS)
    if done.returncode:
        raise RuntimeError(f"{' '.join(words)}: {done.stderr or done.stdout}")
    return done.stdout


def spawn(log: str, *command: object) -> subprocess.Popen[bytes]:
    FOLDER.mkdir(exist_ok=True)
    with (FOLDER / f"{log}.log").open("ab") as file:
        words = [str(word) for word in command]
        return subprocess.Popen(words, stdout=file, stderr=file, start_new_session=True)


def eventually(condition: Callable[[], T], what: str) -> T:
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (result := condition()):
        if time.monotonic() > deadline:
            raise AssertionError(f"waited {PATIENCE_SECONDS} s for {what}")
        time.sleep(0.05)
    return result


def neighbours(router: int) -> list[int]:
    return [a + b - router for a, b in LINKS if router in (a, b)]


def reachable(graph: nx.Graph) -> nx.Graph:
    """The part of `graph` that has a path to the gateway."""
    part = nx.node_connected_component(graph, ASKED) if ASKED in graph else ()
    return nx.Graph(graph.subgraph(part))


def mutual(listed: set[tuple[int, int]]) -> nx.Graph:
    """The links that both ends list."""
    return nx.Graph([(a, b) for a, b in listed if (b, a) in listed])


class Routers:
    """A namespace for each router, with an interface `toN` for each neighbour N.

    A subclass runs one kind of daemon on them. Its `view` asks that daemon directly, and shares
    no code with brinkwatch's readers.
    """

    probe_seconds = 0.05

    def __init__(self) -> None:
        self._processes: dict[int, list[subprocess.Popen[bytes]]] = {}

    def build(self) -> None:
        for router in ROUTERS:
            self.folder(router).mkdir(parents=True)
            run("ip", "netns", "add", f"r{router}")
            run("ip", "-n", f"r{router}", "link", "set", "lo", "up")
        for a, b in LINKS:
            ends = f"to{b} netns r{a} type veth peer name to{a} netns r{b}"
            run("ip", "link", "add", *ends.split())
            for host, (near, far) in enumerate([(a, b), (b, a)], 1):
                address = f"10.{a}.{b}.{host}/30"
                run("ip", "-n", f"r{near}", "address", "add", address, "dev", f"to{far}")
            self.set_link(a, b, "up")

    def set_link(self, a: int, b: int, state: str) -> None:
        for near, far in [(a, b), (b, a)]:
            run("ip", "-n", f"r{near}", "link", "set", f"to{far}", state)

    def folder(self, router: int) -> Path:
        return FOLDER / f"r{router}"

    def launch(self, router: int, *command: object) -> None:
        process = spawn(f"r{router}", "ip", "netns", "exec", f"r{router}", *command)
        self._processes.setdefault(router, []).append(process)

    def kill(self, router: int) -> None:
        """Without a goodbye, and with its links left up: its neighbours must time it out."""
        for process in self._processes.pop(router):
            os.killpg(process.pid, signal.SIGKILL)
            process.wait()

    def kill_source(self) -> None:
        self.kill(ASKED)

    def id_of(self, router: int) -> str:
        return f"10.255.0.{router}"

    def start(self, router: int) -> None:
        raise NotImplementedError

    def sources(self) -> list[dict[str, Any]]:
        raise NotImplementedError

    def view(self) -> nx.Graph:
        """The links that the daemon knows now. Raises `OSError` if it does not answer."""
        raise NotImplementedError
