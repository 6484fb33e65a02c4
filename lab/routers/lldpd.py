"""lldpd on every host, each a source of its own that tells only its neighbours."""

import re
from typing import Any

import networkx as nx

from .network import ROUTERS, Routers, mutual, run
from .outages import prove_on

_CONFIG = """
configure system hostname r{router}
configure lldp tx-interval 1
configure lldp tx-hold 4
"""


class Lldpd(Routers):
    # Each look starts eight programs.
    probe_seconds = 0.2

    def start(self, router: int) -> None:
        folder = self.folder(router)
        (folder / "lldpd.conf").write_text(_CONFIG.format(router=router))
        (folder / "socket").unlink(missing_ok=True)
        self.launch(router, "lldpd", "-d", "-u", folder / "socket", "-O", folder / "lldpd.conf")

    def id_of(self, router: int) -> str:
        return f"r{router}"

    def kill_source(self) -> None:
        for router in ROUTERS:
            (self.folder(router) / "socket").unlink()

    def sources(self) -> list[dict[str, Any]]:
        return [
            {"entity": self.id_of(router), "command": self._show(router, "json0")}
            for router in ROUTERS
        ]

    def view(self) -> nx.Graph:
        listed, silent = set(), set()
        for router in ROUTERS:
            try:
                output = run(*self._show(router, "keyvalue"))
            except RuntimeError:
                silent.add(router)
                continue
            listed |= {(router, int(far)) for far in re.findall(r"chassis\.name=r(\d)", output)}
        # Only a host's neighbours can know that it is dead, and they know once it times out.
        return mutual(listed | {(far, near) for near, far in listed if far in silent})

    def _show(self, router: int, form: str) -> list[str]:
        return ["lldpcli", "-u", f"{self.folder(router)}/socket", "-f", form, "show", "neighbors"]


def prove() -> None:
    prove_on(Lldpd())
