"""The proof: cut a link, split the network, kill a router, heal each, then kill the source."""

import json
import time
from collections.abc import Callable
from typing import Any

import networkx as nx

from .network import FOLDER, LINKS, ROUTERS, Routers, eventually, reachable, run
from .watch import EVERY_SECONDS, Brinkwatch, Probe

_MOST_DELAY_SECONDS = EVERY_SECONDS + 1
# OSPF can withdraw a link once more just after it has come up.
_STEADY_SECONDS = 3
_LOG_LINES = 25

_CONDITIONS: dict[str, Callable[[nx.Graph], bool]] = {
    "lost": lambda view: len(view) < len(ROUTERS),
    "fragile": lambda view: not nx.is_biconnected(view),
}


def prove_on(routers: Routers) -> None:
    try:
        routers.build()
        for router in ROUTERS:
            routers.start(router)
        Outages(routers).play()
    except BaseException:
        for log in sorted(FOLDER.glob("*.log")):
            lines = log.read_text(errors="replace").splitlines()[-_LOG_LINES:]
            print(f"-- {log.name}", *lines, sep="\n")
        raise


class Outages:
    """`truth` is the network as the lab has wired it."""

    def __init__(self, routers: Routers) -> None:
        self.routers = routers
        self.truth = nx.Graph(LINKS)
        self.delays: list[float] = []
        self.probe = Probe(routers)
        eventually(lambda: self.probe.shows(self.truth, _STEADY_SECONDS), "the routers to settle")
        self.brinkwatch = Brinkwatch(routers)
        self.since = time.monotonic()

    def play(self) -> None:
        self.expect_calm()
        self.cut_and_split()
        self.kill_a_router()
        self.kill_the_source()
        self.replay()
        worst = max(self.delays)
        print(f"Longest delay: {worst:.2f} s, polling every {EVERY_SECONDS} s.")
        assert worst <= _MOST_DELAY_SECONDS, f"an alarm took over {_MOST_DELAY_SECONDS} s"

    def cut_and_split(self) -> None:
        self.set_link(4, 5, "down")
        alarm = self.expect("cut 4-5", "fragile", "raised")
        assert alarm["changes"]["links_down"] == [self.ids(4, 5)], alarm
        assert sorted(alarm["changes"]["cause"]) == self.ids(4, 5), alarm
        assert "lost" not in self.settled()["alarms"]

        self.set_link(2, 7, "down")
        alarm = self.expect("cut 2-7 too", "lost", "raised")
        changes = alarm["changes"]
        assert sorted(changes["lost"] + changes["unserved"]) == self.ids(5, 6, 7, 8), alarm
        # From this side of a split, a dead link and a dead router behind it can look the same.
        assert sorted(changes["cause"]) in (self.ids(2, 7), self.ids(7)), alarm
        assert "lost" in self.settled()["alarms"]

        self.set_link(2, 7, "up")
        self.expect("mend 2-7", "lost", "cleared")
        assert "fragile" in self.settled()["alarms"]
        self.set_link(4, 5, "up")
        self.expect("mend 4-5", "fragile", "cleared")
        self.expect_calm()

    def kill_a_router(self) -> None:
        self.since = time.monotonic()
        self.routers.kill(8)
        self.truth.remove_node(8)
        alarm = self.expect("kill 8", "lost", "raised")
        assert alarm["changes"]["cause"] == self.ids(8), alarm
        assert "lost" in self.settled()["alarms"]

        self.since = time.monotonic()
        self.routers.start(8)
        self.truth = nx.Graph(LINKS)
        self.expect("restart 8", "lost", "cleared")
        self.expect_calm()

    def kill_the_source(self) -> None:
        self.since = time.monotonic()
        self.routers.kill_source()
        alarm = self.brinkwatch.hears("stale", "raised", self.since)
        print(f"{'kill the source':16}{'stale raised':25}{alarm['summary']}")
        cause = alarm["summary"].partition(" fails: ")[2].partition(". ")[0]
        assert cause and cause in self.brinkwatch.get("/api/v1/status"), alarm
        assessment = self.brinkwatch.assessment()
        assert (assessment["links"], assessment["alarms"]) == (len(LINKS), ["stale"]), assessment

    def replay(self) -> None:
        """What was polled is in the recording, and leads to the same alarms again."""
        brinkwatch, events = self.brinkwatch, FOLDER / "events.jsonl"
        brinkwatch.process.terminate()
        assert brinkwatch.process.wait(30) == 0
        run(*brinkwatch.command, "replay", brinkwatch.recording, "--events", events)
        replayed = [json.loads(line) for line in events.read_text().splitlines()]
        said = [(event["id"], event["summary"]) for event in replayed if "condition" in event]
        assert said == [(alarm["id"], alarm["summary"]) for alarm in brinkwatch.alarms]

    def set_link(self, a: int, b: int, state: str) -> None:
        self.since = time.monotonic()
        self.routers.set_link(a, b, state)
        (self.truth.add_edge if state == "up" else self.truth.remove_edge)(a, b)

    def ids(self, *routers: int) -> list[str]:
        return sorted(map(self.routers.id_of, routers))

    def expect(self, event: str, condition: str, state: str) -> dict[str, Any]:
        alarm = self.brinkwatch.hears(condition, state, self.since)
        holds, heard_at = _CONDITIONS[condition], alarm["heard_at"]
        known_at = self.probe.last_without(
            lambda view: holds(view) == (state == "raised"), heard_at
        )
        self.delays.append(heard_at - known_at)
        print(f"{event:16}{f'{condition} {state}':17}{self.delays[-1]:4.2f} s  {alarm['summary']}")
        return alarm

    def settled(self) -> dict[str, Any]:
        """The assessment, once the daemon and brinkwatch both have the truth."""
        served = reachable(self.truth)
        eventually(lambda: self.probe.shows(served, _STEADY_SECONDS), "the routers to settle")
        assessment = self.brinkwatch.assessment()
        assert assessment["served"] == len(served), assessment
        assert assessment["links"] in (len(served.edges), len(self.truth.edges)), assessment
        return assessment

    def expect_calm(self) -> None:
        assert self.settled()["alarms"] == []
        status = json.loads(self.brinkwatch.get("/api/v1/status"))
        assert status["state"] == "calm", (status["state"], status["summary"])
