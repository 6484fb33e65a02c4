"""Joins an `Agent` to the clock, its peers, its value and the broker."""

import asyncio
import json
import time
from collections import Counter
from dataclasses import asdict, dataclass
from pathlib import Path

import structlog
from nacl.signing import SigningKey

from ..config.daemon import MqttSettings
from ..defence import Agent, Report, Result
from ..monitor.errors import InputError
from .broker import BrokerConnection
from .datagrams import Datagrams
from .roster import Roster
from .steering import Steering
from .udp import PeerSocket
from .values import Endpoint, parse_value

log = structlog.get_logger()

# Timers ignore the wall clock, which may be set meanwhile.
_LONGEST_SLEEP_SECONDS = 1.0


@dataclass(frozen=True)
class AgentSettings:
    roster: Roster
    entity: str
    key: SigningKey
    listen: str
    value: Endpoint
    agreed: Endpoint
    state_file: Path
    mqtt: MqttSettings | None = None


class AgentProcess:
    """Prints one line of JSON for each episode. Make it inside the event loop."""

    def __init__(self, settings: AgentSettings) -> None:
        roster, entity = settings.roster, settings.entity
        self.settings = settings
        self.agent = Agent(
            entity,
            roster.entities[entity].peers,
            beta=roster.knobs.beta,
            eta=roster.knobs.eta,
            scale=roster.scale,
            schedule=roster.schedule,
        )
        self._peers_changed = asyncio.Event()
        steering = Steering(self.agent, roster, settings.state_file, self._peers_changed.set)
        self._broker = settings.mqtt and BrokerConnection(
            settings.mqtt, roster.network, entity, steering, settings.value.topic, self._hear_value
        )
        self._datagrams = Datagrams(roster, settings.key)
        self._socket = PeerSocket(settings.listen, roster)
        self._agreed: asyncio.Queue[float] = asyncio.Queue()
        self._dropped: Counter[str] = Counter()
        self._sent_bytes = 0

    async def run(self) -> None:
        log.info("listening", entity=self.agent.entity, address=self.settings.listen)
        try:
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(self._look_up_peers())
                tasks.create_task(self._write_values())
                if not self.settings.value.topic:
                    tasks.create_task(self._read_values())
                if self._broker:
                    tasks.create_task(self._broker.run())
                await self._exchange_reports()
        except* OSError as errors:
            raise errors.exceptions[0] from None
        finally:
            self._socket.close()

    def send(self, report: Report, peers: frozenset[str]) -> None:
        datagram = self._datagrams.encode(report)
        for peer in peers:
            if self._socket.send(datagram, peer):
                self._sent_bytes += len(datagram)
            else:
                self._dropped["unsent"] += 1

    def conclude(self, result: Result) -> None:
        counts = {"sent_bytes": self._sent_bytes, "dropped": self._dropped}
        print(json.dumps({"entity": self.agent.entity, **asdict(result), **counts}), flush=True)
        self._sent_bytes, self._dropped = 0, Counter()
        if self._broker:
            report = {"entity": self.agent.entity, "trusts": result.trusts}
            self._broker.tell_daemon("agents", {"agents": [report]})
        if result.gap is None:
            log.warning("no peer was heard, so nothing is agreed", episode=result.episode)
            return
        if not self._agreed.empty():
            self._agreed.get_nowait()
        self._agreed.put_nowait(result.value)
        if self._broker and (topic := self.settings.agreed.topic):
            self._broker.publish_value(topic, result.value)

    async def _exchange_reports(self) -> None:
        agent = self.agent
        while True:
            # Receive first: after a stall, the reports of overdue rounds may all be waiting.
            now = time.time()
            for datagram in self._socket.waiting():
                report = self._datagrams.decode(datagram)
                receipt = agent.receive(report, now) if isinstance(report, Report) else report
                if receipt != "accepted":
                    self._dropped[receipt] += 1
            for event in agent.step(now):
                if isinstance(event, Report):
                    self.send(event, agent.recipients)
                else:
                    self.conclude(event)
                    self._peers_changed.set()  # A name may have moved to another address.
            await self._socket.wait(min(agent.wake_at - time.time(), _LONGEST_SLEEP_SECONDS))

    async def _look_up_peers(self) -> None:
        while True:
            await self._socket.look_up(self.agent.peers)
            await self._peers_changed.wait()
            self._peers_changed.clear()

    async def _read_values(self) -> None:
        """At once, and then midway through each pause, when the last result has taken effect."""
        schedule = self.agent.schedule
        while True:
            try:
                self.agent.value = await self.settings.value.read(schedule.episode_seconds)
            except (InputError, OSError) as error:
                self._sit_out(error)
            now = time.time() + schedule.pause_seconds / 2
            await asyncio.sleep(schedule.start_of(schedule.episode_at(now) + 1) - now)

    def _hear_value(self, payload: bytes) -> None:
        try:
            text = payload.decode("utf-8-sig", "replace")
            self.agent.value = parse_value(text, str(self.settings.value.topic))
        except InputError as error:
            self._sit_out(error)

    def _sit_out(self, cause: Exception) -> None:
        self.agent.value = None
        log.warning("no value, so sitting out the next episode", cause=str(cause))

    async def _write_values(self) -> None:
        while True:
            value = await self._agreed.get()
            try:
                await self.settings.agreed.write(value, self.agent.schedule.episode_seconds)
            except (InputError, OSError) as error:
                log.warning("cannot hand on the agreed value", cause=str(error))
