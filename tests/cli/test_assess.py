"""`brinkwatch assess`, as a user runs it."""

import json
import math

import pytest

from brinkwatch.policies.analysis.findings import figure


@pytest.fixture
def topology(tmp_path):
    def write(*links, entities=()):
        path = tmp_path / "network.json"
        path.write_text(json.dumps({"links": links, "entities": entities}))
        return path

    return write


def words(result):
    return " ".join(result.out.split())


def test_the_paper_s_graph(cli):
    found = cli("assess", "--budget", 0.5, "--json").json
    assert (found["lambda2"], found["tei"]) == pytest.approx((2.1508, 155.05), abs=5e-3)
    assert found["alarm_level"] == pytest.approx(1.1 * found["tei"])
    assert (found["conditions"], found["partitions"][0]["name"]) == ([], "byzantine")


def test_a_numeric_level_gives_exposure(cli, monkeypatch):
    monkeypatch.setenv("BRINKWATCH_POLICY__ALARM_LEVEL", "100")
    found = cli("assess", "--json").json
    assert (found["conditions"], found["alarm_level"]) == (["exposure"], 100)


def test_a_sparse_network_in_plain_words_on_80_columns(cli, topology):
    result = cli("assess", topology(*[(i, i + 1) for i in range(99)], entities=["lone\x1b[2J"]))
    assert max(map(len, result.out.splitlines())) <= 80
    for expected in (
        "1 byzantine 0.55a 0.45a 1.00a 0.0000990",
        "byzantine is struck first: it has the fewest substitutes",
        "1 entity is stranded",
        "lone\\x1b[2J",
        "100 of 100 entities (100%) have too few neighbours",
        "only assumed",
        "Compare f_max",
    ):
        assert expected in words(result)


def test_a_long_partition_name_does_not_squeeze_the_figures(cli, tmp_path):
    config = tmp_path / "config.toml"
    config.write_text(f'[partitions."[b]{"x" * 90}"]\n')
    result = cli("assess", "--config", config)
    assert "[b]x" in result.out and "0.50a 0.50a 1.00a 0.125" in words(result)


def test_a_placement_makes_fss_derived(cli, tmp_path):
    placements = tmp_path / "functions.csv"
    placements.write_text("function,entity,site\namf,n00,a\namf,n01,b\namf,n02,c\n")
    text = words(cli("assess", "--placements", placements, "--budget", 0.5))
    assert "vnf 0.75d" in text and "the FSS of byzantine, pilot, jamming, eavesdropping" in text
    assert "automatic" not in text
    found = cli("assess", "--placements", placements, "--set", "vnf.fss=0", "--json").json
    assert (found["partitions"][0]["name"], found["partitions"][0]["fss"]) == ("vnf", 0)


def test_priority_fill_says_that_it_may_fall_short(cli):
    assert "may be as high as" in words(
        cli("assess", "--solver", "priority-fill", "--budget", 0.28)
    )


def test_a_network_with_no_link(cli, topology):
    path = topology(entities=["a", "b"])
    result = cli("assess", path, "--critical", 1)
    assert result.code == 0 and "No two entities are linked" in result.out


def test_what_if_holds_the_budget(cli, topology):
    ring = topology(*[(i, (i + 1) % 10) for i in range(10)])
    found = cli("assess", ring, "--cut", "0,9", "--json").json
    before, after = found.pop("before"), found.pop("after")
    assert before == cli("assess", ring, "--json").json and after == found
    assert after["lambda2"] == pytest.approx(2 - 2 * math.cos(math.pi / 10))
    assert after["budget"] == before["budget"]
    assert after["conditions"] == ["saturated", "exposure"]


def test_changes_combine(cli, topology):
    path = topology(*[(i, i + 1) for i in range(9)])
    assert "split" in cli("assess", path, "--without", 4, "--json").json["conditions"]
    found = cli("assess", path, "--without", 4, "--add", "3,5", "--add", "0, 9", "--json").json
    assert found["lambda2"] == pytest.approx(2 - 2 * math.cos(2 * math.pi / 9))


def test_ids_with_commas(cli, topology):
    path = topology(("Rome, IT", "Oslo, NO"), ("a", "b,c"), ("a,b", "c"), ("a", "c"))
    assert cli("assess", path, "--cut", "Rome, IT,Oslo, NO", "--json").json["links"] == 3
    assert cli("assess", path, "--cut", "a\\,b,c", "--json").json["links"] == 3
    ambiguous = cli("assess", path, "--cut", "a,b,c")
    assert ambiguous.code == 2 and "could be" in ambiguous.err


def test_partitions_with_dots(cli, tmp_path):
    config = tmp_path / "config.toml"
    config.write_text('[partitions."ran.fss=1"]\n')
    found = cli("assess", "--config", config, "--set", "ran.fss=1.dwpr=0.2", "--json").json
    assert (found["partitions"][0]["fss"], found["partitions"][0]["dwpr"]) == (0.5, 0.2)


@pytest.mark.parametrize(
    ("flag", "value", "cause"),
    [
        ("--without", "N07", "did you mean 'n07'?"),
        ("--cut", "n00,n011", "did you mean 'n11'?"),
        ("--cut", "n00,n30", "not linked"),
        ("--cut", "n00", "A,B"),
        ("--add", "n00,n01", "linked already"),
        ("--add", "n00,n00", "itself"),
        ("--set", "byzantin.fss=0.4", "did you mean 'byzantine'?"),
        ("--set", "vnf.fs=0.4", "did you mean 'fss'?"),
        ("--set", "vnf.fss=1.5", "less than or equal to 1"),
        ("--set", "vnf.d0=nan", "finite"),
        ("--set", "vnf.fss=high", "not a number"),
        ("--set", "vnf", "PARTITION.AXIS=NUMBER"),
        ("--fail-above", "nan", "expected a number"),
        ("--noise", "-1", "expected a number"),
    ],
)
def test_a_slip_is_an_error(cli, flag, value, cause):
    result = cli("assess", flag, value)
    assert (result.code, result.out) == (2, "")
    assert cause in result.err


def test_the_gate_judges_the_changed_network(cli):
    assert cli("assess", "--budget", 0.5, "--fail-above", 156).code == 0
    failed = cli("assess", "--fail-above", 156, "--set", "byzantine.fss=0.3", "--json")
    assert failed.code == 1 and json.loads(failed.out)["tei"] > 156


def test_critical_and_noise(cli, topology):
    arguments = (
        "assess",
        topology(*[("hub", i) for i in range(5)]),
        "--critical",
        2,
        "--noise",
        0.1,
    )
    found = cli(*arguments, "--json").json
    assert found["critical"]["losses"][0]["entity"] == "hub"
    assert found["noise"]["tei_p05"] < found["tei"] < found["noise"]["tei_p95"]
    assert "hub 4 203.11" in words(cli(*arguments))


@pytest.mark.parametrize(
    ("value", "text"),
    [(0, "0"), (0.00095058, "0.000951"), (0.09999, "0.100"), (1234.5, "1,234"), (2e-7, "2.00e-07")],
)
def test_figures_keep_their_digits(value, text):
    assert figure(value) == text
