"""OSPF on FRR, read with `vtysh`."""

import json
import shutil
import socket
from typing import Any

import networkx as nx

from .network import ASKED, Routers, eventually, mutual, neighbours
from .outages import prove_on

_INTERFACE = """
interface to{neighbour}
 ip ospf area 0
 ip ospf network point-to-point
 ip ospf hello-interval 1
 ip ospf dead-interval 4
"""
_ROUTER = """
router ospf
 ospf router-id {id}
 timers throttle lsa all 100
 timers lsa min-arrival 50
"""
_SHOW = "show ip ospf database {} json"


class Frr(Routers):
    def start(self, router: int) -> None:
        folder = self.folder(router)
        shutil.chown(folder, "frr", "frr")
        for name in ("zebra.conf", "vtysh.conf"):
            (folder / name).touch()
        (folder / "ospfd.conf").write_text(self.ospf_config(router))
        (folder / "zserv.api").unlink(missing_ok=True)
        for daemon in ("zebra", "ospfd"):
            self.launch(
                router,
                f"/usr/lib/frr/{daemon}",
                *("-f", folder / f"{daemon}.conf", "-i", folder / f"{daemon}.pid"),
                *("-z", folder / "zserv.api", "--vty_socket", folder, "-P", 0),
            )
            eventually((folder / "zserv.api").exists, "zebra to listen")

    def ospf_config(self, router: int) -> str:
        interfaces = "".join(_INTERFACE.format(neighbour=other) for other in neighbours(router))
        return interfaces + _ROUTER.format(id=self.id_of(router))

    def sources(self) -> list[dict[str, Any]]:
        folder = str(self.folder(ASKED))
        vtysh = ["vtysh", "--vty_socket", folder, "--config_dir", folder]
        return [{"command": [*vtysh, "-c", _SHOW.format("router"), "-c", _SHOW.format("network")]}]

    def view(self) -> nx.Graph:
        with socket.socket(socket.AF_UNIX) as vty:
            vty.connect(str(self.folder(ASKED) / "ospfd.vty"))
            vty.sendall(_SHOW.format("router").encode() + b"\0")
            answer = b""
            # An answer ends with three zero bytes and its status.
            while b"\0\0\0" not in answer:
                if not (block := vty.recv(2**16)):
                    raise ConnectionError("ospfd hung up")
                answer += block
        database = json.loads(answer.partition(b"\0")[0].strip() or "{}")
        areas = database.get("routerLinkStates", {}).get("areas", {})
        return mutual(
            {
                (int(router["advertisingRouter"][-1]), int(link["neighborRouterId"][-1]))
                for router in areas.get("0.0.0.0", ())
                for link in router["routerLinks"].values()
                if "neighborRouterId" in link and router["lsaAge"] < 3600
            }
        )


def prove() -> None:
    prove_on(Frr())
