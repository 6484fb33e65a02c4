import json
import os
from dataclasses import dataclass
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import HealthCheck, settings

from brinkwatch.cli.main import main
from support.browser import chromium
from support.daemon import Daemon, Peer
from support.processes import Mosquitto, missing

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_make_parametrize_id(val, argname):
    """Packed bytes hold a time, and parallel workers must agree on each test's name."""
    return argname if isinstance(val, bytes) else None


@pytest.fixture(autouse=True)
def isolated_environment(monkeypatch, tmp_path):
    """No test reads the user's overrides or writes to the user's state folder."""
    for name in list(os.environ):
        if name.startswith("BRINKWATCH_") and name != "BRINKWATCH_CORPUS":
            monkeypatch.delenv(name)
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state-home"))


@pytest.fixture(scope="session")
def corpus():
    """Real topologies, traces and placements. They are others', so not in the project."""
    folder = os.environ.get("BRINKWATCH_CORPUS")
    if not folder:
        pytest.skip("BRINKWATCH_CORPUS is not set")
    return Path(folder)


@dataclass
class Result:
    code: int
    out: str
    err: str

    @property
    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out)


@pytest.fixture
def cli(capsys):
    """Run `brinkwatch ARGUMENTS…` in this process."""

    def run(*arguments):
        with pytest.raises(SystemExit) as exit:
            main([str(argument) for argument in arguments])
        return Result(exit.value.code or 0, *capsys.readouterr())

    return run


@pytest.fixture
def mosquitto():
    """A running Mosquitto of this test's own, on loopback."""
    if not Mosquitto.program():
        missing("mosquitto")
    with Mosquitto() as broker:
        yield broker


@pytest.fixture
def daemons(tmp_path):
    """Makes daemons that are not yet started, and kills them afterwards."""
    made = []

    def make(broker=None, **options):
        url = {"mqtt__url": broker.url} if broker else {}
        made.append(Daemon(tmp_path / f"daemon-{len(made)}", **(url | options)))
        return made[-1]

    yield make
    for daemon in made:
        daemon.kill()
        if daemon.process:
            print(daemon.log[-5000:])


@pytest.fixture
def peers():
    made = []

    def make(*arguments, **options):
        made.append(Peer(*arguments, **options))
        return made[-1]

    yield make
    for peer in made:
        peer.close()


@pytest.fixture
def peer(mosquitto, peers):
    return peers(mosquitto.port)


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser
