"""Real processes on loopback."""

import getpass
import itertools
import os
import shutil
import socket
import subprocess
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import pytest

_PORTS_TAKEN = itertools.count(os.getpid())


def missing(what):
    """Skip for want of a real part, except in CI, which must have them all."""
    if os.environ.get("CI"):
        pytest.fail(f"{what} is not installed")
    pytest.skip(f"{what} is not installed")


def free_port():
    """Each worker has its own thousand, below those that the kernel hands to any other socket."""
    worker = int(os.environ.get("PYTEST_XDIST_WORKER", "gw9").removeprefix("gw"))
    for _ in range(1000):
        port = 22_000 + 1000 * (worker % 10) + next(_PORTS_TAKEN) % 1000
        with socket.socket() as probe, suppress(OSError):
            probe.bind(("127.0.0.1", port))
            return port
    raise OSError("no port is free")


def listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def eventually(check, what="the condition", seconds=60):
    """The first true value of `check()`. The limit only stops a hang; it measures nothing."""
    deadline = time.monotonic() + seconds
    while not (value := check()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.02)
    return value


class Mosquitto:
    def __init__(self, settings="allow_anonymous true\nset_tcp_nodelay true"):
        self.port = free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self.settings = settings
        self.process = None

    @staticmethod
    def program():
        return shutil.which("mosquitto", path=f"{os.environ['PATH']}:/usr/sbin:/usr/local/sbin")

    def start(self):
        if not self.program():
            missing("mosquitto")
        with tempfile.TemporaryDirectory() as folder:
            config = Path(folder, "mosquitto.conf")
            config.write_text(
                f"user {getpass.getuser()}\nlistener {self.port} 127.0.0.1\n{self.settings}\n"
            )
            self.process = subprocess.Popen(
                [self.program(), "-c", config], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
            )
            eventually(lambda: listening(self.port) or self.process.poll(), "Mosquitto")
        assert self.process.poll() is None, "Mosquitto refused its configuration"
        return self

    def stop(self):
        if self.process:
            self.process.kill()
            self.process.wait()

    __enter__ = start

    def __exit__(self, *_):
        self.stop()
