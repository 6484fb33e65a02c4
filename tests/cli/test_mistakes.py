"""What every command does with an awkward terminal, pipe or output path."""

import io
import os
import subprocess
import tomllib

import pytest
from rich.console import Console

from brinkwatch.cli.views.replay import print_line
from support.daemon import BRINKWATCH


def in_ascii(*arguments):
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    return subprocess.run([*BRINKWATCH, *arguments], env=environment, capture_output=True)


def test_a_locale_without_greek_gets_it_spelled_out(tmp_path):
    mesh = tmp_path / "mesh.json"
    mesh.write_text('{"links": [["a", "b"]], "entities": ["\\u5317"]}')
    done = in_ascii("assess", mesh)
    assert done.returncode == 0
    assert b"lambda2 2.000; beta 0.22, eta 0.3" in done.stdout
    assert rb"\u5317" in done.stdout


def test_the_configuration_is_utf8_in_any_locale(tmp_path):
    file = tmp_path / "config.toml"
    file.write_text('partitions.vnf.tags = ["λ é"]', encoding="utf-8")
    printed = tomllib.loads(in_ascii("config", "--config", file).stdout.decode())
    assert printed["partitions"]["vnf"]["tags"] == ["λ é"]


def test_a_reader_that_has_left_causes_no_complaint():
    reader, writer = os.pipe()
    os.close(reader)
    buffered = os.environ | {"PYTHONUNBUFFERED": ""}
    command = [*BRINKWATCH, "schema", "in/ack"]
    done = subprocess.run(command, env=buffered, stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (1, b"")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("assess --report --json", "--json: expected the name of a file"),
        ("assess --otm -", "-: expected the name of a file"),
        ("assess --otm /dev/full", "/dev/full: No space left"),
        ("replay fss-erosion --step 30 --csv /dev/full", "/dev/full: No space left"),
        ("assess loop --report out.html", "loop: Too many levels"),
        ("assess --range 100", "need a topology file"),
        ("demo --layer 2", "need --topology"),
    ],
)
def test_a_slip_is_named_and_writes_nothing(cli, monkeypatch, tmp_path, arguments, words):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "loop").symlink_to("loop")
    result = cli(*arguments.split())
    assert (result.code, result.out, os.listdir()) == (2, "", ["loop"])
    assert words in result.err


def test_a_narrow_terminal_breaks_no_figure():
    screen = Console(file=io.StringIO(), width=40, force_terminal=True, color_system=None)
    print_line(screen, 59, "plan", "The index would be 151.7.")
    assert screen.file.getvalue() == f"    0:59  plan     The index would be\n{' ' * 19}151.7.\n"


def test_help_shows_no_value_after_a_switch(cli):
    text = cli("plan", "--help").out
    assert "--verify" in text
    assert "bool" not in text
    assert "[[" not in text
