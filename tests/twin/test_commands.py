"""`stress` and `calibrate`, as a user runs them."""

import itertools
import json
import socket
import subprocess
import sys
import tomllib

import pytest

from brinkwatch.monitor.graph import ring_lattice
from brinkwatch.twin import executor

QUICK = "[twin]\nseeds = 2\nrounds = 40\n"


@pytest.fixture
def write(tmp_path):
    def write_file(name, content):
        path = tmp_path / name
        path.write_text(content if isinstance(content, str) else json.dumps({"links": content}))
        return path

    return write_file


@pytest.fixture
def small(write):
    return write("small.json", ring_lattice(14, 4).named_links())


def replayed(cli, command):
    """Run `command` as a shell would split it."""
    split = subprocess.run(["bash", "-c", f"printf '%s\\0' {command}"], capture_output=True)
    program, *arguments = split.stdout.decode().split("\0")[:-1]
    assert program == "brinkwatch"
    return cli(*arguments, "--json").json


def test_stress_on_the_papers_graph(cli):
    report = cli("stress", "--json").json
    assert report["model_f_max"] == pytest.approx(0.131, abs=5e-4)
    assert " ".join(report["measured"]) == "noise constant split stealth dissensus spectral"
    assert report["worst"]["threshold"] == min(report["measured"].values())
    for attacker, (low, high) in report["intervals"].items():
        assert low <= report["measured"][attacker] < high
    assert report["targeted"]["cut"]["noise"] < report["measured"]["noise"]
    attack = report["smallest_attack"]
    assert len(attack["entities"]) <= 4
    assert attack["succeeded_unattacked"] and not attack["succeeded"]
    assert replayed(cli, attack.pop("replay")) == attack


@pytest.mark.parametrize("prefix", ["--it's, $HOME ", "\x1b[31mé\n"])
def test_the_replay_command_carries_every_option_and_any_name(cli, write, prefix):
    links = [(prefix + a, prefix + b) for a, b in ring_lattice(14, 2).named_links()]
    arguments = ["stress", write("my mesh.json", links), "--hops", 2, "--seed", 7]
    arguments += ["--attacker", "constant", "--config", write("my twin.toml", QUICK)]
    attack = cli(*arguments, "--json").json["smallest_attack"]
    command = attack.pop("replay")
    assert replayed(cli, command) == attack and not attack["succeeded"]
    text = cli(*arguments).out
    assert command in text and "\x1b" not in text


def test_a_replay_says_what_happened(cli):
    liars = [word for name in ("n00", "n01", "n02", "n03") for word in ("--entity", name)]
    assert "breaks" in cli("stress", "--attacker", "split", *liars).out
    assert "holds" in cli("stress", "--attacker", "split", *liars[:2]).out


def test_a_partition_with_entities_is_measured_on_its_subgraph(cli, write):
    clique = json.dumps(ring_lattice().entities[:9])
    config = f"[partitions.clique]\nfss = 1\nentities = {clique}\n"
    config += '[partitions.apart]\nentities = ["n00", "n30"]\n'
    report = cli("stress", "--attacker", "constant", "--config", write("c.toml", config), "--json")
    measured = {part["name"]: part["measured"] for part in report.json["partitions"]}
    assert measured == {"clique": 1 / 9, "apart": 0}


def test_a_partition_is_shown_where_it_agrees_and_the_whole_does_not(cli, write):
    tail = [("n00", "t0"), *((f"t{i}", f"t{i + 1}") for i in range(39))]
    clique = ring_lattice(9, 4)
    links = [*clique.named_links(), (clique.entities[0], "n00"), *tail]
    config = f"[partitions.clique]\nfss = 1\nentities = {json.dumps(clique.entities)}\n"
    config = write("c.toml", config + "[partitions.whole]\n")
    arguments = ["stress", write("kite.json", links), "--attacker", "constant", "--config", config]
    report = cli(*arguments, "--json").json
    assert not report["converges"]
    found = {part["name"]: (part["converges"], part["measured"]) for part in report["partitions"]}
    assert found == {"clique": (True, 1 / 9), "whole": (False, 0)}
    text = cli(*arguments).out
    assert "0.111" in text and text.count("fails unattacked") == 1


def test_no_consensus_is_a_result(cli, write, tmp_path):
    line = write("line.json", [(f"a{i}", f"a{i + 1}") for i in range(39)])
    report = cli("stress", line, "--json").json
    assert not report["converges"] and report["smallest_attack"] is None
    assert set(report["measured"].values()) == {0} and len(report["proved"]["cut_vertices"]) == 38
    assert "does not converge even unattacked" in cli("stress", line).out
    result = cli("calibrate", line, "--out", tmp_path / "fit.toml", "--json").json
    assert (result["status"], result["fragment"]) == ("no_consensus", None)
    assert not (tmp_path / "fit.toml").exists()


def test_the_fragment_loads_and_brings_the_model_to_the_measurement(cli, write, small, tmp_path):
    fragment = tmp_path / "fit.toml"
    result = cli(
        "calibrate", small, "--config", write("q.toml", QUICK), "--out", fragment, "--json"
    )
    fit = result.json["fit"]
    assert fragment.read_text() == result.json["fragment"] and "Variations" in result.err
    assert tomllib.loads(result.json["fragment"])["model"].items() <= fit.items()
    assert fit["held_out_error"] < fit["held_out_error_before"]

    knobs = f"[defence]\nbeta = {fit['beta_star']}\neta = {fit['eta_star']}\n"
    config = write("both.toml", fragment.read_text() + knobs + QUICK)
    report = cli("stress", small, "--attacker", "noise", "--config", config, "--json").json
    itself = next(s for s in result.json["samples"] if (s["change"], s["fss"]) == (0, 1))
    assert report["model_f_max_at_full_fss"] == pytest.approx(itself["threshold"], abs=1 / 14)


def test_calibrate_says_where_its_fit_is_worse_at_the_knobs_in_use(cli, write):
    """Twelve entities that all hear each other trim one report a side at β = 0.1, so they
    withstand one constant liar. The constants configured here say just that."""
    clique = write("clique.json", list(itertools.combinations("abcdefghijkl", 2)))
    model = f"[model]\nkappa_star = {1 / 144}\nc3 = 0\nbeta_star = 0.1\n"
    config = write("c.toml", f"{QUICK}{model}[defence]\nbeta = 0.1\n")
    result = cli("calibrate", clique, "--attacker", "constant", "--config", config, "--json").json
    best, used = result["on_this_graph"]
    assert (best["measured"], used["measured"]) == (5 / 12, 1 / 12)
    assert used["f_max_before"] == pytest.approx(1 / 12)
    assert "further off than before" in result["fragment"]

    config = write("fit.toml", f"{result['fragment']}[defence]\nbeta = 0.1\n{QUICK}")
    report = cli("stress", clique, "--attacker", "constant", "--config", config, "--json").json
    assert report["model_f_max_at_full_fss"] == pytest.approx(used["f_max"])


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["stress", "--attacker", "loud"], "expected one of noise"),
        (["calibrate", "--attacker", "loud"], "expected one of noise"),
        (["stress", "--entity", "n00"], "needs --attacker"),
        (["stress", "--attacker", "split", "--entity", "nobody"], "--entity nobody"),
        (["stress", "--seed", "-1"], "seed"),
        (["calibrate", "--out", "missing/fit.toml"], "folder that exists"),
    ],
)
def test_bad_input_names_its_cause(cli, arguments, cause):
    result = cli(*arguments)
    assert (result.code, result.out) == (2, "") and cause in result.err


def test_calibrate_can_aim_at_the_worst_attacker(cli, write):
    """Noise loses its trust at once, so only the others show what the trim alone holds."""
    clique = write("clique.json", list(itertools.combinations("abcdefghijkl", 2)))
    config = write("c.toml", f"{QUICK}[defence]\nbeta = 0.1\n")
    result = cli("calibrate", clique, "--attacker", "worst", "--config", config, "--json").json
    assert result["on_this_graph"][1]["measured"] == 1 / 12


def test_calibrate_does_not_overwrite_its_configuration(cli, write):
    config = write("config.toml", QUICK)
    assert cli("calibrate", "--config", config, "--out", config).code == 2
    assert config.read_text() == QUICK


def test_a_dask_cluster_gives_the_same_results(cli, write, small):
    distributed = pytest.importorskip("distributed")
    arguments = ["stress", small, "--attacker", "noise", "--config", write("q.toml", QUICK)]
    with distributed.LocalCluster(
        host="127.0.0.1",
        n_workers=1,
        threads_per_worker=2,
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        worker_dashboard_address="127.0.0.1:0",
    ) as cluster:
        remote = cli(*arguments, "--scheduler", cluster.scheduler_address, "--json").json
        assert cluster.scheduler.n_tasks == 3 + 5 + 3
    assert remote == cli(*arguments, "--json").json


def test_a_scheduler_that_is_not_there_is_an_error(cli, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(executor, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        result = cli("stress", "--scheduler", f"127.0.0.1:{closed.getsockname()[1]}")
    assert result.code == 2 and "--scheduler 127.0.0.1" in result.err
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert "'.[dask]'" in cli("stress", "--scheduler", "127.0.0.1:1").err
