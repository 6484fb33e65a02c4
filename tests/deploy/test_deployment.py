"""What can be checked of the unit and the containers without running systemd or Docker."""

import os
import re
import shlex
import shutil
import subprocess
import sys
import tomllib
from contextlib import ExitStack
from pathlib import Path

import yaml

from support.daemon import BRINKWATCH
from support.processes import Mosquitto, eventually, free_port, listening, missing

ROOT = Path(__file__).parents[2]
DEPLOY = ROOT / "deploy"
UNIT = DEPLOY / "systemd" / "brinkwatch@.service"
SERVICES = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"]


def start(stack, command, **environment):
    process = stack.enter_context(subprocess.Popen(command, env=os.environ | environment))
    stack.callback(process.terminate)
    return process


def test_systemd_verifies_the_unit_and_rates_it_well_confined(tmp_path):
    if not shutil.which("systemd-analyze"):
        missing("systemd")
    unit = tmp_path / UNIT.name
    unit.write_text(
        UNIT.read_text().replace("/opt/brinkwatch/bin", str(Path(sys.executable).parent))
    )
    verified = subprocess.run(["systemd-analyze", "verify", unit], capture_output=True, text=True)
    # A misspelt key is only a warning.
    assert (verified.returncode, "brinkwatch" in verified.stderr) == (0, False), verified.stderr
    rating = ["systemd-analyze", "security", "--offline=true", "--threshold=15", unit]
    subprocess.run(rating, check=True, capture_output=True)


def test_the_units_environment_is_a_configuration(cli, monkeypatch):
    for name, value in re.findall(r"^Environment=(\w+)=(.*)", UNIT.read_text(), re.M):
        monkeypatch.setenv(name, value.replace("%i", "north").replace("%S", "/var/lib"))
    printed = tomllib.loads(cli("config").out)
    assert (printed["network"], printed["state"]["dir"]) == ("north", "/var/lib/brinkwatch/north")


def test_compose_publishes_on_loopback_and_mounts_what_exists():
    ports = [port for service in SERVICES.values() for port in service.get("ports", [])]
    assert [port.split(":")[0] for port in ports] == ["127.0.0.1"] * 5
    mounts = [mount for service in SERVICES.values() for mount in service.get("volumes", [])]
    sources = [DEPLOY / mount.split(":")[0] for mount in mounts if mount.startswith(".")]
    assert [source.exists() for source in sources] == [True] * 6


def test_the_image_is_given_every_folder_of_the_package():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    needed = {*project["tool"]["setuptools"]["package-dir"].values(), project["project"]["readme"]}
    assert needed <= set(re.findall(r"^!(.*)", (ROOT / ".dockerignore").read_text(), re.M))


def test_composes_broker_daemon_and_simulator_work_together_as_processes(tmp_path, daemons, peers):
    """Their own scripts, commands and logins; only paths and addresses are ours."""
    if not Mosquitto.program():
        missing("mosquitto")
    port, folder = free_port(), tmp_path / "etc"

    def here(text):
        text = re.sub(r"\$\{(\w+):\?.*?\}", r"secret of: \1", text)
        text = text.replace("/tmp/mosquitto", str(tmp_path / "run"))
        text = text.replace("/etc/mosquitto", str(folder))
        text = text.replace("listener 1883", f"user root\nlistener {port} 127.0.0.1")
        return text.replace("mosquitto:1883", f"127.0.0.1:{port}")

    def environment(service):
        return {name: here(value) for name, value in SERVICES[service]["environment"].items()}

    folder.mkdir()
    for file in (DEPLOY / "mosquitto").iterdir():
        (folder / file.name).write_text(here(file.read_text()))
    path = f"{os.environ['PATH']}:{Path(Mosquitto.program()).parent}"
    with ExitStack() as stack:
        entrypoint = shlex.split(here(shlex.join(SERVICES["mosquitto"]["entrypoint"])))
        start(stack, entrypoint, PATH=path, **environment("mosquitto"))
        eventually(lambda: listening(port), "Mosquitto")
        daemon = daemons()
        daemon.environment = environment("brinkwatch")
        daemon.start()
        start(stack, [*BRINKWATCH, *SERVICES["simulator"]["command"]], **environment("simulator"))
        password = environment("mosquitto")["VIEWER_PASSWORD"]
        viewer = peers(port, prepare=lambda client: client.username_pw_set("viewer", password))
        viewer.hears("assessment", entities=60)


def test_the_example_controller_clears_an_alarm(mosquitto, daemons, peer):
    daemon = daemons(mosquitto, policy__plan=True, policy__reconfigure_after_seconds=0).start()
    with ExitStack() as stack:
        example = [
            sys.executable,
            ROOT / "examples/controller.py",
            "127.0.0.1",
            str(mosquitto.port),
        ]
        start(stack, example)
        plan = peer.hears("command", action="reconfigure")["plan"]
        links = 24 * 3 + len(plan["add_links"])
        daemon.assessment(beta=0.22, eta=0.3, links=links, alarms=[])
        assert peer.heard("rejected") == []
        assert daemon.metric("sequence_gaps_total") == 0
