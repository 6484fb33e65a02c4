"""Made-up files in the shape of real ones, through the command line.

In `cases.tsv`, `entities` and `links` are the right counts. `otherwise` is the only other
acceptable result: a refusal or a note, in words that match. A row without counts must be refused.
"""

import csv
import json
import re
from pathlib import Path

import pytest

from brinkwatch.monitor.errors import InputError

CASES = Path(__file__).parent / "cases"
ROWS = list(csv.DictReader((CASES / "cases.tsv").read_text().splitlines(), delimiter="\t"))


@pytest.mark.parametrize("case", ROWS, ids=lambda case: case["file"])
def test_a_file_is_read_right_or_its_trouble_is_named(case, cli, monkeypatch):
    monkeypatch.chdir(CASES)
    result = cli(*case["command"].split(), case["file"], "--json")
    outcome, _, words = case["otherwise"].partition(": ")
    said = re.search(words, result.err.replace(case["file"], ""), re.IGNORECASE)
    if outcome == "refuses" and (result.code or not case["entities"]):
        assert (result.code, bool(said)) == (2, True), result.err
    elif case["links"]:
        counts = result.json["entities"], result.json["links"]
        assert counts == (int(case["entities"]), int(case["links"]))
        assert said or outcome != "notes"
    else:
        assert result.json["entities_seen"] == int(case["entities"])


def test_sumos_ns2_export_is_the_same_traffic_as_its_floating_car_data(trace):
    ns2, fcd = (
        trace((CASES / "traces" / name).read_text(), radio_range=120, step=10)
        for name in ("road.ns2.tcl", "road.fcd.xml")
    )
    assert list(ns2.frames()) == list(fcd.frames())
    assert len({frame.graph.entities for frame in ns2.frames()}) > 2
    assert "activity file" in ns2.notes[0]


@pytest.mark.parametrize("name", ["place_function_space.json", "place_site_case.json"])
def test_placements_in_json_give_what_the_same_rows_give_in_csv(name, cli, saved):
    rows = json.loads((CASES / "tables" / name).read_text())
    text = "\n".join(map(",".join, [rows[0], *(row.values() for row in rows)]))
    results = []
    for path in (CASES / "tables" / name, saved(text)):
        result = cli("assess", CASES / "tables/ring.csv", "--placements", path, "--json")
        results.append((result.json, result.err.replace(str(path), "")))
    assert results[0] == results[1]
    assert ("spelled differently" in results[0][1]) == ("case" in name)


def test_a_contact_without_an_end_lasts_and_one_that_ends_early_names_its_line(trace):
    frames = trace((CASES / "traces/contacts_open_end.csv").read_text()).frames()
    assert [("alder", "birch") in frame.graph.named_links() for frame in frames] == [True] * 4
    with pytest.raises(InputError, match="line 4: a contact ends before"):
        trace("src,dst,start,end\na,b,0,5\n\nb,c,9,7\n")


def test_a_log_is_no_trace_unless_the_user_says_so(trace):
    log = "0 INFO started\n5 INFO listening\n9 WARN slow\n"
    with pytest.raises(InputError, match="--format contacts"):
        trace(log)
    assert trace(log, {"format": "contacts"}, step=1).end == 9
    assert trace("t,car,tower\n0,a,b\n7,a,c\n", {"columns": "car,tower"}).end == 7


@pytest.mark.parametrize(
    ("rows", "metres"),
    [
        ("t,id,x,y\n0,a,0,0\n0,b,500,0\n1,a,10,0\n1,b,400,0\n", "390"),
        # A hundredth of a degree of a meridian is 1,111.95 m.
        ("t,id,lat,lon\n0,a,50,8\n0,b,50.01,8\n1,a,50,8\n1,b,50.02,8\n", "1,112"),
    ],
)
def test_a_trace_whose_entities_never_meet_says_how_near_they_come(cli, saved, rows, metres):
    result = cli("replay", saved(rows), "--range", 100)
    assert (result.code, f"nearest that they come is {metres} m" in result.err) == (2, True)


def test_the_limit_on_links_names_the_hops_that_passed_it(cli, monkeypatch):
    monkeypatch.setenv("BRINKWATCH_LIMITS__LINKS", "10")
    assert "with 2 hops" in cli("assess", CASES / "tables/ring.csv", "--hops", 2).err


@pytest.mark.parametrize("command", ["assess", "plan", "strike"])
def test_commands_take_the_format_and_the_columns(cli, saved, command):
    cables = saved("Cable,Switch,Uplink\n1,a,b\n2,b,c\n3,c,d\n4,d,a\n")
    plain, lists = saved("a b\nb c\nc d\nd a\n"), saved("a b d\nc b d\n")
    expected = cli(command, plain, "--json").json.keys()
    assert cli(command, cables, "--columns", "Switch,Uplink", "--json").json.keys() == expected
    assert cli(command, lists, "--format", "adjlist", "--json").json.keys() == expected
    assert cli(command, cables, "--json").code == 2
    assert "expected one of adjlist" in cli(command, plain, "--format", "visio").err


def test_a_trace_takes_the_same_words_for_a_links_state_and_notes_placeholders(trace):
    rows = "t,src,dst,link_status\n0,a,b,connected\n1,a,n/a,connected\n2,a,b,disconnected\n"
    read = trace(rows, step=1, window=0)
    assert [("a", "b") in frame.graph.named_links() for frame in read.frames()] == [
        True,
        True,
        False,
    ]
    assert any("'n/a' was read as an entity" in note for note in read.notes)
