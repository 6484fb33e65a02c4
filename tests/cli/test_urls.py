"""A URL in the place of a file."""

import json

from support.web import WebServer, status

RING = {"links": [["a", "b"], ["b", "c"], ["c", "d"], ["d", "a"]]}


def test_the_offline_commands_take_urls_exactly_as_given(cli):
    contacts = b"time,source,target\n0,a,b\n0,b,c\n10,a,b\n10,b,c\n"
    with WebServer(**{"a//map/": RING, "contacts": contacts, "nrf": {"nfInstances": []}}) as server:
        url, nrf = f"{server.url}/a//map/?next=x//y", f"{server.url}/nrf?target-nf-type=SMF"
        found = cli("assess", url, f"--placements={nrf}", "--json").json
        assert cli("replay", f"{server.url}/contacts", "--json").code == 0
    assert server.requests[0][0] == "/a//map/?next=x//y"
    assert (found["entities"], found["links"]) == (4, 4)
    assert [part["fss"] for part in found["partitions"] if part["name"] == "vnf"] == [0]


def test_errors_name_the_url_without_its_secret(cli):
    with WebServer(denied=status(403), broken=b'{"links": [') as server:
        for path, cause in [("denied", "HTTP 403 Forbidden"), ("broken", "not valid JSON")]:
            result = cli("assess", f"{server.url.replace('//', '//u:hunter2@')}/{path}")
            assert result.code == 2
            said = " ".join(result.err.split())
            assert f"{server.url.replace('//', '//u:***@')}/{path}: {cause}" in said


def test_a_configured_source_lends_its_login_and_switch_list(cli, tmp_path):
    links = [{"src": {"dpid": "1"}, "dst": {"dpid": "2"}}]
    with WebServer(links=links, switches=[{"dpid": dpid} for dpid in "123"]) as server:
        keys = {"url": f"{server.url}/links", "switches_url": f"{server.url}/switches"}
        lines = [f"{key} = {json.dumps(value)}" for key, value in keys.items()]
        config = tmp_path / "config.toml"
        config.write_text("\n".join(["[[sources]]", *lines, 'headers.X-Key = "k"']))
        found = cli("assess", keys["url"], "--config", config, "--json").json
    assert (found["entities"], found["stranded"]) == (3, 1)
    assert [headers["X-Key"] for _, headers in server.requests] == ["k", "k"]
