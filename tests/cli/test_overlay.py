"""`overlay`, and the commands that take its result."""

import gzip
import json

import pytest

from brinkwatch.monitor.graph import ring_lattice

QUICK = "[twin]\nseeds = 2\n"


@pytest.fixture
def files(tmp_path):
    """A ring of 24 with names, which is too slow to agree, and a quick configuration."""
    ring = ring_lattice(24, 1)
    names = {entity: f"house {entity}" for entity in ring.entities}
    (tmp_path / "ring.json").write_text(json.dumps({"links": ring.named_links(), "names": names}))
    (tmp_path / "quick.toml").write_text(QUICK + "rounds = 40\n")
    return tmp_path / "ring.json", ("--config", tmp_path / "quick.toml"), tmp_path / "overlay.json"


def test_stress_measures_the_saved_overlay_as_overlay_did(cli, files):
    ring, quick, out = files
    design = cli("overlay", ring, *quick, "--degree", 10, "--out", out, "--json").json
    assert design == json.loads(out.read_text()) and len(design["links"]) == 24 * 10 // 2
    before, after = design["before"], design["after"]
    assert before["status"] == "no_consensus" and after["threshold"] > after["relays_drop"]
    assert [row["degree"] for row in design["trade"]] == [8, 10, 12, 16]

    report = cli("stress", out, *quick, "--json").json
    assert (report["beta"], report["measured"]) == (design["beta"], after["measured"])
    assert min(report["relays_drop"].values()) == after["relays_drop"]
    assert report["predicted_threshold"] == after["predicted_threshold"]


def test_people_see_and_give_names(cli, files):
    ring, quick, out = files
    text = cli("overlay", ring, *quick, "--out", out).out
    assert "Peers of house n00: house n" in text and "authenticated" in text
    replay = ("stress", out, *quick, "--attacker", "spectral", "--entity", "house n03")
    assert "(house n03)" in cli(*replay).out
    assert cli(*replay, "--json").json["entities"] == ["n03"]
    assert "twin.rounds = " in cli("stress", ring, *quick).out


def test_an_overlay_that_gains_nothing_says_so(cli, files):
    ring, quick, _ = files
    text = " ".join(cli("overlay", ring, *quick, "--hops", 12, "--degree", 4).out.split())
    assert "no better than what runs today" in text and "short of 12.0%" in text


@pytest.fixture
def saved():
    square = [["a", "b"], ["b", "c"], ["c", "d"], ["d", "a"]]
    links = [*square, ["a", "c"], ["b", "d"]]
    return {
        "overlay_format": 1,
        "after": {},
        "beta": 0.3,
        "eta": 0.2,
        "links": links,
        "physical": {"links": square},
    }


def test_a_file_that_a_tool_rewrote_reads_the_same(cli, saved, tmp_path):
    path = tmp_path / "overlay.json.gz"
    path.write_bytes(gzip.compress(json.dumps(saved, sort_keys=True, indent=4).encode("utf-16")))
    report = cli("stress", path, "--attacker", "split", "--json").json
    assert (report["links"], report["beta"], report["fewest_liars"]) == (6, 0.3, 2)


def test_stress_takes_both_figures_of_f_max_from_the_count_on_an_overlay(cli, saved, tmp_path):
    """Four entities that all hear each other trim one report a side, so they hold one liar."""
    path = tmp_path / "overlay.json"
    path.write_text(json.dumps(saved))
    report = cli("stress", path, "--attacker", "split", "--json").json
    assert report["model_f_max"] < report["model_f_max_at_full_fss"] == 1 / 4


def test_assess_counts_on_the_overlay_and_serves_on_the_physical_links(cli, saved, tmp_path):
    saved["physical"] = {"links": [["a", "b"], ["b", "c"], ["c", "d"]], "gateways": ["a"]}
    path = tmp_path / "overlay.json"
    path.write_text(json.dumps(saved))
    found = cli("assess", path, "--json").json
    assert (found["links"], found["coordination_links"], found["beta"]) == (3, 6, 0.3)
    assert (found["lambda2"], found["predicted_threshold"]) == (pytest.approx(4), 1 / 4)
    assert cli("assess", path, "--without", "b", "--json").json["served"] == 1
    assert "this overlay holds 25.0% liars" in " ".join(cli("assess", path).out.split())


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"overlay_format": 2}, "overlay_format: expected 1"),
        ({"beta": 0.9}, "beta: "),
        ({"physical": {"links": 3}}, "physical: "),
        ({"links": [["a", "z"]]}, "largest physical component"),
        ({"links": [["a", "b"], ["c", "d"]]}, "not connected"),
    ],
)
def test_a_damaged_file_is_refused_with_its_cause(cli, saved, tmp_path, change, cause):
    path = tmp_path / "overlay.json"
    path.write_text(json.dumps(saved | change))
    result = cli("stress", path)
    assert result.code == 2 and cause in result.err and "overlay.json" in result.err


@pytest.mark.parametrize("flags", [("--degree", 2), ("--hold", 12), ("--hold", "nan")])
def test_bad_flags_are_named(cli, flags):
    result = cli("overlay", *flags)
    assert result.code == 2 and flags[0] in result.err
