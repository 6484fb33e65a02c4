"""A short form of the soak, and proof that its audit sees each kind of fault."""

import json
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
audit = runpy.run_path(str(ROOT / "benchmarks" / "soak" / "audit.py"))["audit"]
FAULTS = ("decisions_lost", "decisions_never_stored", "ids_used_twice", "alarms_doubled")


def test_a_short_soak_with_every_fault_loses_and_doubles_nothing(mosquitto):
    command = [sys.executable, "-m", "benchmarks.soak", "--faults", "16", "--updates", "4000"]
    result = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    figures = json.loads(result.stdout)
    met = {"torn_logs", "full_disks", "starts_on_a_full_disk", "locked_stores", "broker_restarts"}
    assert met <= figures.keys()
    assert figures["incidents"] > 0
    assert figures["decisions_by_kind"]["overlay"] > 0


def alarm(name, raised_id=None, **fields):
    state = "cleared" if raised_id else "raised"
    common = {"condition": "lost", "incident": "a", "ts": 5}
    return {"id": name, "state": state, "raised_id": raised_id, **common, **fields}


@pytest.mark.parametrize(
    ("heard", "stored", "fault"),
    [
        ([alarm("a"), alarm("a"), alarm("b", "a"), alarm("c")], "abc", None),
        ([alarm("a"), alarm("b", ts=15)], "a", None),
        ([alarm("a")], "ab", "decisions_lost"),
        ([alarm("a"), alarm("b", "a")], "a", "decisions_never_stored"),
        ([alarm("a"), alarm("a", ts=6)], "a", "ids_used_twice"),
        ([alarm("a"), alarm("b")], "ab", "alarms_doubled"),
        ([alarm("a"), alarm("b", "a"), alarm("c", "a")], "abc", "alarms_doubled"),
    ],
)
def test_the_audit_sees_each_fault(heard, stored, fault):
    figures = audit(heard, set(stored), retunes=set(), no_disk=[(10, 20)])
    assert [name for name in FAULTS if figures[name]] == ([fault] if fault else [])
