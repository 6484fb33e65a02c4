"""OSPF on BIRD, read with `birdc`."""

import re
import socket
from typing import Any

import networkx as nx

from .network import ASKED, Routers, mutual
from .outages import prove_on

_CONFIG = """
router id {id};
protocol device {{ scan time 1; }}
protocol ospf v2 {{
  area 0 {{ interface "to*" {{ type ptp; hello 1; dead 4; retransmit 2; }}; }};
}}
"""


class Bird(Routers):
    def start(self, router: int) -> None:
        folder = self.folder(router)
        (folder / "bird.conf").write_text(_CONFIG.format(id=self.id_of(router)))
        self.launch(router, "bird", "-f", "-c", folder / "bird.conf", "-s", folder / "bird.ctl")

    def sources(self) -> list[dict[str, Any]]:
        control = str(self.folder(ASKED) / "bird.ctl")
        return [{"command": ["birdc", "-r", "-s", control, "show", "ospf", "state"]}]

    def view(self) -> nx.Graph:
        with socket.socket(socket.AF_UNIX) as control:
            control.connect(str(self.folder(ASKED) / "bird.ctl"))
            control.sendall(b"show ospf state\n")
            listed, router = set(), 0
            for line in control.makefile():
                if found := re.search(r"router 10\.255\.0\.(\d)( metric)?", line):
                    router = router if found[2] else int(found[1])
                    listed |= {(router, int(found[1]))} if found[2] else set()
                elif re.match(r"(?!0001)\d{4} ", line):
                    return mutual(listed)
        raise ConnectionError("BIRD hung up")


def prove() -> None:
    prove_on(Bird())
