"""Keys, the roster, and the datagrams that they protect."""

import json
from dataclasses import replace

import pytest

from brinkwatch.agent.datagrams import DATAGRAM_BYTES, Datagrams
from brinkwatch.agent.roster import read_key, read_roster
from brinkwatch.defence import Report


def test_keys_are_private_and_outlast_a_new_roster(folder, cli, tmp_path):
    before = read_roster(folder / "roster.json").entities
    assert {key.stat().st_mode & 0o777 for key in folder.glob("*.key")} == {0o600}
    assert (folder / "a.key").read_text().strip() not in (folder / "roster.json").read_text()
    (folder / "b.key").unlink()  # It has gone to its node.
    (tmp_path / "larger.json").write_text('{"links": [["a", "b"], ["b", "d"]]}')
    assert cli("roster", tmp_path / "larger.json", "--out", folder).code == 0
    after = read_roster(folder / "roster.json").entities
    assert [(after[name].key, after[name].address) for name in "ab"] == [
        (before[name].key, before[name].address) for name in "ab"
    ]
    assert after["b"].peers == ("a", "d")
    assert not (folder / "b.key").exists()
    assert cli("roster", tmp_path / "larger.json", "--out", folder, "--rekey", "a").code == 0
    last = read_roster(folder / "roster.json")
    assert [name for name in after if last.entities[name] != after[name]] == ["a"]
    assert last.owner_of(read_key(folder / "a.key")) == "a"


@pytest.mark.parametrize(
    ("lines", "flags", "cause"),
    [
        ("town hall,h:1\n", [], "no address for b"),
        ("town hall h:1\nb h:1\n", [], "the same address"),
        ("a h:1\nb h\n", [], "line 2: expected ENTITY HOST:PORT"),
        ("a h:1\nb h:99999\n", [], "entities.b.address: expected host:port"),
        ('"a";"h:1"\nb h:2\na h:3\n', [], "line 3: 'a' already has"),
        ("# all\na h:1\nbb h:2\n", [], "line 3: unknown entity 'bb'"),
        ("a h:1\nb h:2\n", ["--rounds", 0], "rounds must be"),
        ("a h:1\nb h:2\n", ["--scale", "nan"], "scale"),
    ],
)
def test_a_mistake_writes_nothing(cli, tmp_path, lines, flags, cause):
    mesh, addresses = tmp_path / "mesh.json", tmp_path / "addresses"
    mesh.write_text(json.dumps({"links": [["a", "b"]], "names": {"a": "town hall"}}))
    addresses.write_text(lines)
    result = cli("roster", mesh, "--out", tmp_path / "out", "--addresses", addresses, *flags)
    assert (result.code, cause in result.err) == (2, True), result.err
    assert not (tmp_path / "out").exists()


def test_no_bit_of_a_report_can_be_changed(folder):
    roster = read_roster(folder / "roster.json")
    a, b = (Datagrams(roster, read_key(folder / f"{name}.key")) for name in "ab")
    report = Report("a", 2**40, 1, -0.1)
    datagram = a.encode(report)
    assert b.decode(datagram) == report
    for bit in range(8 * DATAGRAM_BYTES):
        changed = (int.from_bytes(datagram) ^ 1 << bit).to_bytes(DATAGRAM_BYTES)
        assert b.decode(changed) in ("malformed", "stranger", "forged")
    assert [b.decode(bad) for bad in (b"", datagram[:-1], datagram + b"\0")] == [
        "malformed",
        "malformed",
        "oversized",
    ]
    # A member cannot sign for another, and a report is void under other terms.
    assert b.decode(datagram[:9] + b.encode(report)[9:]) == "forged"
    for terms in ({"network": "other"}, {"schedule": replace(roster.schedule, rounds=3)}):
        elsewhere = Datagrams(roster.model_copy(update=terms), read_key(folder / "b.key"))
        assert elsewhere.decode(datagram) == "forged"


def test_a_saved_overlay_gives_its_peers_and_knobs(cli, tmp_path):
    mesh, saved = tmp_path / "mesh.json", tmp_path / "overlay.json"
    mesh.write_text(json.dumps({"links": [[index, index + 1] for index in range(7)]}))
    design = cli("overlay", mesh, "--degree", 4, "--out", saved, "--json").json
    assert cli("roster", saved, "--out", tmp_path).code == 0
    roster = read_roster(tmp_path / "roster.json")
    links = {(name, peer) for name, member in roster.entities.items() for peer in member.peers}
    assert links == {
        pair for one, other in design["links"] for pair in ((one, other), (other, one))
    }
    assert dict(roster.knobs) == {"beta": design["beta"], "eta": design["eta"]}
