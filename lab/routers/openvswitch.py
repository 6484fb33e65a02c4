"""Open vSwitch under os-ken, read over HTTP from the app in examples/."""

import json
import os
from pathlib import Path
from typing import Any

import networkx as nx

from .network import FOLDER, LINKS, Routers, eventually, neighbours, run, spawn
from .outages import prove_on
from .watch import get

_APP = Path(__file__).parents[2] / "examples" / "osken_topology.py"
_URL = "http://127.0.0.1:8080/topology"


class OpenVSwitch(Routers):
    """All switches share the lab's namespace. `sA-B` is the port of A that leads to B."""

    def build(self) -> None:
        folder = FOLDER / "ovs"
        folder.mkdir(parents=True)
        os.environ |= dict.fromkeys(("OVS_RUNDIR", "OVS_DBDIR", "OVS_LOGDIR"), str(folder))
        run("ovsdb-tool", "create", folder / "conf.db")
        spawn("ovsdb", "ovsdb-server", folder / "conf.db", f"--remote=punix:{folder}/db.sock")
        eventually((folder / "db.sock").exists, "ovsdb-server to listen")
        run("ovs-vsctl", "--no-wait", "init")
        spawn("vswitchd", "ovs-vswitchd", "--disable-system")
        listen = ("--ofp-listen-host", "127.0.0.1", "--ofp-tcp-listen-port", 6653)
        self._controller = spawn("os-ken", "osken-manager", "--observe-links", *listen, _APP)
        eventually(lambda: get(_URL, quietly=True), "os-ken to answer")
        for a, b in LINKS:
            run("ip", "link", "add", f"s{a}-{b}", "type", "veth", "peer", "name", f"s{b}-{a}")
            self.set_link(a, b, "up")

    def start(self, router: int) -> None:
        bridge = f"s{router}"
        words = (
            f"add-br {bridge} -- set bridge {bridge} datapath_type=netdev protocols=OpenFlow13 "
            f"fail_mode=secure other-config:datapath-id={self.id_of(router)} "
            f"other-config:disable-in-band=true -- set-controller {bridge} tcp:127.0.0.1:6653"
        )
        ports = (f" -- add-port {bridge} {bridge}-{other}" for other in neighbours(router))
        run("ovs-vsctl", *(words + "".join(ports)).split())

    def set_link(self, a: int, b: int, state: str) -> None:
        for near, far in [(a, b), (b, a)]:
            run("ip", "link", "set", f"s{near}-{far}", state)

    def kill(self, router: int) -> None:
        run("ovs-vsctl", "del-br", f"s{router}")

    def kill_source(self) -> None:
        self._controller.kill()

    def id_of(self, router: int) -> str:
        return f"{router:016x}"

    def sources(self) -> list[dict[str, Any]]:
        return [{"url": _URL}]

    def view(self) -> nx.Graph:
        answer = json.loads(get(_URL))
        links = [(int(link["src"]["dpid"]), int(link["dst"]["dpid"])) for link in answer["links"]]
        return nx.Graph(links).subgraph(int(switch["dpid"]) for switch in answer["switches"])


def prove() -> None:
    prove_on(OpenVSwitch())
