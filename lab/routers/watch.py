"""The two things that the lab watches: brinkwatch, and what the routing daemon knows."""

import json
import sys
import threading
import time
import urllib.request
from collections.abc import Callable
from contextlib import suppress
from http.client import HTTPException
from typing import Any

import networkx as nx
from paho.mqtt import client as paho
from paho.mqtt.enums import CallbackAPIVersion

from .network import ASKED, FOLDER, Routers, eventually, reachable, spawn

EVERY_SECONDS = 1
STALE_SECONDS = 8


class Probe:
    """Asks the routing daemon many times a second, to learn when it knew what."""

    def __init__(self, routers: Routers) -> None:
        self.views: list[tuple[float, nx.Graph]] = []
        threading.Thread(target=self._run, args=(routers,), daemon=True).start()

    def _run(self, routers: Routers) -> None:
        while True:
            asked_at = time.monotonic()
            with suppress(OSError, ValueError, HTTPException):
                self.views.append((asked_at, reachable(routers.view())))
            time.sleep(routers.probe_seconds)

    def shows(self, truth: nx.Graph, for_seconds: float = 0) -> bool:
        since = self.last_without(lambda view: nx.utils.graphs_equal(view, truth), time.monotonic())
        return bool(self.views) and self.views[-1][0] > since + for_seconds

    def last_without(self, holds: Callable[[nx.Graph], bool], before: float) -> float:
        """When it was last asked and did not yet show this. It knew no earlier than that."""
        views = [(at, view) for at, view in self.views if at < before]
        first = views[0][0] if views else before
        return next((at for at, view in reversed(views) if not holds(view)), first)


class Brinkwatch:
    """The daemon, told nothing but its sources. `alarms` hold the time that each was heard."""

    def __init__(self, routers: Routers) -> None:
        self.alarms: list[dict[str, Any]] = []
        self.recording = FOLDER / "recording.jsonl"
        config = FOLDER / "brinkwatch.toml"
        lines = [
            f'state.dir = "{FOLDER}/state"',
            f'inventory.gateways = ["{routers.id_of(ASKED)}"]',
            f"policy.stale_after_seconds = {STALE_SECONDS}",
            "policy.watch_only = true",
            "twin.enabled = false",
        ]
        for source in routers.sources():
            keys = source | {"every_seconds": EVERY_SECONDS}
            lines += ["[[sources]]", *(f"{key} = {json.dumps(keys[key])}" for key in keys)]
        config.write_text("\n".join(lines))
        self.command = (sys.executable, "-P", "-m", "brinkwatch.cli")
        self.process = spawn(
            "brinkwatch", *self.command, "run", "--config", config, "--record", self.recording
        )
        eventually(lambda: self.get("/-/ready") and self.assessment(), "the first assessment")
        self._listen()

    def _listen(self) -> None:
        client, subscribed = paho.Client(CallbackAPIVersion.VERSION2), threading.Event()
        client.on_subscribe = lambda *_: subscribed.set()
        client.on_message = lambda _client, _data, message: self.alarms.append(
            json.loads(message.payload) | {"heard_at": time.monotonic()}
        )
        client.connect("127.0.0.1", 1883)
        client.subscribe("brinkwatch/default/out/alarm", qos=1)
        client.loop_start()
        eventually(subscribed.is_set, "the subscription to alarms")

    def get(self, path: str) -> str:
        return get(f"http://127.0.0.1:21473{path}", quietly=True)

    def assessment(self) -> dict[str, Any]:
        return json.loads(self.get("/api/v1/assessment") or "{}")

    def hears(self, condition: str, state: str, since: float) -> dict[str, Any]:
        def first() -> dict[str, Any]:
            heard = (alarm for alarm in self.alarms if alarm["heard_at"] > since)
            wanted = (
                one for one in heard if (one["condition"], one["state"]) == (condition, state)
            )
            return next(wanted, {})

        return eventually(first, f"the alarm {condition} to be {state}")


def get(url: str, quietly: bool = False) -> str:
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        with opener.open(url, timeout=10) as response:
            return response.read().decode()
    except OSError:
        if quietly:
            return ""
        raise
