"""The network of the soak and its controller: the truth that the daemon must end up with."""

import json
import queue
import socket
import struct
from contextlib import suppress
from pathlib import Path
from typing import Any

from paho.mqtt.properties import VariableByteIntegers

from tests.support.daemon import Peer

RING = 40
VISITORS = 2
# The only way to a branch of three entities.
BRIDGE = ("n0", "b0")

Link = tuple[str, str]


class Publisher:
    """Writes QoS 1 packets itself: a client library would cost as much as the daemon does."""

    def __init__(self, port: int, root: str) -> None:
        self._port, self._root = port, root
        self._socket: socket.socket | None = None
        self._packets: list[bytes] = []
        self.sent = 0

    def add(self, kind: str, content: dict[str, Any]) -> None:
        topic, self.sent = f"{self._root}/in/{kind}".encode(), self.sent + 1
        head = struct.pack(f"!H{len(topic)}sH", len(topic), topic, self.sent % 65535 + 1)
        body = head + json.dumps(content).encode()
        self._packets.append(b"\x32" + VariableByteIntegers.encode(len(body)) + body)

    def flush(self) -> None:
        """What a restart of the broker catches on its way is lost, as it may be for anyone."""
        packets, self._packets = self._packets, []
        try:
            if self._socket is None:
                self._socket = socket.create_connection(("127.0.0.1", self._port))
                self._socket.sendall(b"\x10\x0d\0\4MQTT\4\2\0\0\0\1p")
            self._socket.sendall(b"".join(packets))
            with suppress(BlockingIOError):
                self._socket.recv(2**20, socket.MSG_DONTWAIT)
        except OSError:
            self.close()

    def close(self) -> None:
        if self._socket:
            self._socket.close()
        self._socket = None


class Network:
    """A ring with visitors who never return, a branch that is cut off now and then, a partition
    that weakens, and a function whose placement the daemon fetches from `placements`.
    """

    def __init__(self, peer: Peer, publisher: Publisher, placements: Path) -> None:
        self._publisher, self._placements = publisher, placements
        self._commands: queue.SimpleQueue[dict[str, Any]] = queue.SimpleQueue()
        self._answered: set[str] = set()
        self._last_overlay: str | None = None
        self._visitors: dict[str, Link] = {}
        self.seq = 1
        self.cut = self.weak = False
        self.knobs = {"beta": 0.16, "eta": 0.24}
        self.peers: set[Link] = set()
        self.hosts: list[str] = []
        self.place(0)
        self.churn(VISITORS)
        peer.on_command = self._commands.put

    @property
    def links(self) -> list[Link]:
        ring = [(f"n{i}", f"n{(i + k) % RING}") for i in range(RING) for k in (1, 2, 3, 7)]
        branch = [("b0", "b1"), ("b1", "b2"), ("b2", "b0"), *([] if self.cut else [BRIDGE])]
        return [*ring, *branch, *self._visitors.values()]

    @property
    def fss(self) -> float:
        return 0.05 if self.weak else 0.55

    def churn(self, changes: int) -> None:
        for _ in range(changes):
            visitor = f"v{self.seq}"
            leave = [next(iter(self._visitors))] if len(self._visitors) == VISITORS else []
            self._visitors[visitor] = (visitor, f"n{self.seq % RING}")
            for name in leave:
                del self._visitors[name]
            self._change(up=[self._visitors[visitor]], leave=leave)

    def set_cut(self, cut: bool) -> None:
        self.cut = cut
        self._change(**{"down" if cut else "up": [BRIDGE]})

    def set_weak(self, weak: bool) -> None:
        self.weak = weak
        self._publisher.add("surface", {"partition": "byzantine", "fss": self.fss})

    def place(self, turn: int) -> None:
        self.hosts = [f"n{(turn + step) % RING}" for step in (0, 10, 20)]
        instances = [{"entity": host} for host in self.hosts]
        draft = self._placements.with_suffix(".new")
        draft.write_text(json.dumps({"function": "dns", "instances": instances}))
        draft.replace(self._placements)

    def heartbeat(self) -> None:
        self._change()

    def answer_commands(self) -> None:
        while not self._commands.empty():
            command = self._commands.get()
            repeat = command["id"] in self._answered
            self._answered.add(command["id"])
            if command["action"] == "resync":
                self.tell_all()
            elif command["action"] in ("retune", "overlay"):
                if not repeat:
                    self._carry_out(command)
                self._publisher.add("ack", {"id": command["id"], "accepted": True})
        self._publisher.flush()

    def tell_all(self) -> None:
        self._publisher.add("knobs", self.knobs)
        self.set_weak(self.weak)
        self._publisher.add("topology", {"seq": self.seq, "links": self.links})

    def _carry_out(self, command: dict[str, Any]) -> None:
        self.knobs = {name: command[name] for name in self.knobs}
        if command["action"] == "overlay":
            if command["previous"] != self._last_overlay:
                self._publisher.add("overlay", {})
            reset, self._last_overlay = set(command["reset"]), command["id"]
            self.peers = {pair for pair in self.peers if reset.isdisjoint(pair)}
            self.peers -= {(a, b) for a, b in command["remove"]}
            self.peers |= {(a, b) for a, b in command["add"]}

    def _change(self, **change: list[Any]) -> None:
        self.seq += 1
        self._publisher.add("links", {"seq": self.seq, **change})
