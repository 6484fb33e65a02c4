"""An os-ken app that serves its switches and links for brinkwatch.

os-ken has had no `rest_topology` since 2.0. Run this beside your own apps:

    osken-manager --observe-links examples/osken_topology.py
    brinkwatch run --source http://127.0.0.1:8080/topology

It has no login, so it listens on loopback unless TOPOLOGY_LISTEN gives another host:port.
"""

import json
import os
from http.server import BaseHTTPRequestHandler, HTTPServer
from typing import Any

from os_ken.base import app_manager
from os_ken.lib import hub
from os_ken.topology import api

app_manager.require_app("os_ken.topology.switches")


class TopologyServer(app_manager.OSKenApp):
    def start(self) -> Any:
        host, _, port = os.environ.get("TOPOLOGY_LISTEN", "127.0.0.1:8080").rpartition(":")
        app = self

        class Handler(BaseHTTPRequestHandler):
            timeout = 5

            def do_GET(self) -> None:
                if self.path != "/topology":
                    self.send_error(404)
                    return
                body = json.dumps(app.topology()).encode()
                self.send_response(200)
                self.send_header("Content-Type", "application/json")
                self.send_header("Content-Length", str(len(body)))
                self.end_headers()
                self.wfile.write(body)

            def log_message(self, *_: Any) -> None:
                pass

        self.threads.append(hub.spawn(HTTPServer((host, int(port)), Handler).serve_forever))
        return super().start()

    def topology(self) -> dict[str, Any]:
        return {
            "switches": [switch.to_dict() for switch in api.get_all_switch(self)],
            "links": [link.to_dict() for link in api.get_all_link(self)],
        }
