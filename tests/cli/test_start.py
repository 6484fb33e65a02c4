"""Signals that come while the command is still starting."""

import signal
import subprocess
import sys

import pytest

from support.processes import free_port, listening

# Signals itself just as a module is first imported, or a process started: no timing is involved.
SIGNALLED = """
import os, runpy, sys
signals = {signals}
def signal_at(event, arguments):
    if number := signals.pop(arguments[0] if event == "import" else event, None):
        os.kill(os.getpid(), number)
sys.addaudithook(signal_at)
runpy.run_module("brinkwatch.cli", run_name="__main__")
"""


def signalled_at(moments):
    signals = {moment: int(number) for moment, number in moments.items()}
    return [sys.executable, "-P", "-c", SIGNALLED.format(signals=signals)]


@pytest.mark.parametrize(
    ("module", "number"),
    [("typer", signal.SIGTERM), ("typer", signal.SIGINT), ("numpy", signal.SIGINT)],
)
def test_the_daemon_ends_quietly_on_a_signal_among_its_imports(module, number, daemons):
    daemon = daemons(program=signalled_at({module: number}), mqtt__embedded_listen=":0").launch()
    assert (daemon.process.wait(60), daemon.log) == (0, "")


def test_ctrl_c_among_the_imports_of_another_command_shows_no_traceback():
    command = [*signalled_at({"typer": signal.SIGINT}), "config"]
    usual = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)  # noqa: E731
    result = subprocess.run(command, capture_output=True, preexec_fn=usual)
    assert (result.returncode, result.stderr) == (130, b"")


def test_an_early_sighup_is_harmless_and_a_broker_that_is_still_starting_is_stopped(daemons):
    program = signalled_at({"typer": signal.SIGHUP, "subprocess.Popen": signal.SIGTERM})
    daemon = daemons(program=program, mqtt__embedded_listen=f":{(port := free_port())}").launch()
    assert daemon.process.wait(60) == 0
    assert daemon.logged("stopped while starting")
    assert "Traceback" not in daemon.log
    assert not listening(port)
