import json

import pytest

from support.processes import free_port


@pytest.fixture
def folder(tmp_path, cli):
    """The keys and roster of a triangle, whose episodes take under a second."""
    names = ["a", "b", "c/1:+"]
    topology, addresses = tmp_path / "mesh.json", tmp_path / "addresses"
    topology.write_text(json.dumps({"links": [[names[i], names[i - 1]] for i in range(3)]}))
    ports = set()
    while len(ports) < 3:
        ports.add(free_port())
    addresses.write_text("".join(f"{name} 127.0.0.1:{ports.pop()}\n" for name in names))
    terms = ["--rounds", 2, "--round-seconds", 0.3, "--pause-seconds", 0.2]
    result = cli("roster", topology, "--out", tmp_path / "agents", "--addresses", addresses, *terms)
    assert result.code == 0, result.err
    return tmp_path / "agents"
