"""Forwards the agents' datagrams on loopback, and loses some."""

import random
import selectors
import socket
import threading
from contextlib import suppress


def bound_socket() -> socket.socket:
    bound = socket.socket(type=socket.SOCK_DGRAM)
    bound.bind(("127.0.0.1", 0))
    return bound


class Relay:
    """`ports` has a port of its own for each entity in `targets`."""

    def __init__(self, targets: dict[str, int], loss: float) -> None:
        self.ports: dict[str, int] = {}
        self._loss = loss
        self._selector = selectors.DefaultSelector()
        for entity, target in targets.items():
            inlet = bound_socket()
            inlet.setblocking(False)
            self._selector.register(inlet, selectors.EVENT_READ, (inlet, ("127.0.0.1", target)))
            self.ports[entity] = inlet.getsockname()[1]
        self._stopping = False
        self._thread = threading.Thread(target=self._forward, daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._stopping = True
        self._thread.join()
        for key in self._selector.get_map().values():
            key.data[0].close()
        self._selector.close()

    def _forward(self) -> None:
        rng = random.Random(0)
        while not self._stopping:
            for key, _ in self._selector.select(0.1):
                inlet, target = key.data
                with suppress(BlockingIOError):
                    while datagram := inlet.recv(2048):
                        if rng.random() >= self._loss:
                            inlet.sendto(datagram, target)
