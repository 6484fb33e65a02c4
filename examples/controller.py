"""The least that a controller does: tell the topology, keep it fresh, and answer commands.

    python examples/controller.py [HOST [PORT [NETWORK]]]

A login comes from MQTT_USERNAME and MQTT_PASSWORD. Its network is a ring that weakens after a
few seconds, so that there is something to answer.
"""

import asyncio
import json
import os
import sys
from contextlib import suppress
from typing import Any

import aiomqtt

HEARTBEAT_SECONDS = 3


def ring(*steps: int) -> set[tuple[str, str]]:
    return {(f"n{i}", f"n{(i + step) % 24}") for i in range(24) for step in steps}


class Controller:
    def __init__(self, client: aiomqtt.Client, root: str) -> None:
        self.client, self.root = client, root
        self.links = ring(1, 2, 3, 4)
        self.knobs = {"beta": 0.16, "eta": 0.24}
        self.peers: set[tuple[str, str]] = set()
        self.last_overlay: str | None = None
        self.seq = 0

    async def send(self, kind: str, **content: Any) -> None:
        await self.client.publish(f"{self.root}/in/{kind}", json.dumps(content), qos=1)

    async def send_numbered(self, kind: str, **content: Any) -> None:
        self.seq += 1
        await self.send(kind, seq=self.seq, **content)

    async def tell_all(self) -> None:
        # The knobs go first, because the first topology fixes the baseline.
        await self.send("knobs", **self.knobs)
        await self.send_numbered("topology", links=sorted(self.links))

    async def watch(self) -> None:
        await asyncio.sleep(HEARTBEAT_SECONDS)
        self.links -= ring(4)
        await self.send_numbered("links", down=sorted(ring(4)))
        while True:
            await asyncio.sleep(HEARTBEAT_SECONDS)
            await self.send_numbered("links")

    async def answer(self, command: dict[str, Any]) -> None:
        """A command may come twice, so each is safe to carry out again."""
        print(command["action"], command.get("summary", ""), flush=True)
        match command:
            case {"action": "resync"}:
                await self.tell_all()
            case {"action": "retune", "beta": beta, "eta": eta}:
                self.knobs = {"beta": beta, "eta": eta}  # Apply them to your network here.
                await self.send("ack", id=command["id"], accepted=True)
            case {"action": "overlay"}:
                await self.change_peers(command)
            case {"action": "reconfigure", "plan": {"add_links": [_, *_] as links}}:
                self.links |= {(a, b) for a, b in links}  # And these, if you agree.
                await self.send("ack", id=command["id"], accepted=True)
                await self.send_numbered("links", up=links)
            case _:
                await self.send("ack", id=command["id"], accepted=False)

    async def change_peers(self, command: dict[str, Any]) -> None:
        missed = self.last_overlay not in (command["id"], command["previous"])
        if command["id"] != self.last_overlay:
            reset = set(command["reset"])
            self.peers = {pair for pair in self.peers if reset.isdisjoint(pair)}
            self.peers -= {(a, b) for a, b in command["remove"]}
            self.peers |= {(a, b) for a, b in command["add"]}  # Hand them to your entities here.
            self.knobs = {"beta": command["beta"], "eta": command["eta"]}
            self.last_overlay = command["id"]
            print(len(self.peers), "pairs of peers", flush=True)
        await self.send("ack", id=command["id"], accepted=True)
        if missed:
            await self.send("overlay")


async def main(host: str = "127.0.0.1", port: str = "1883", network: str = "default") -> None:
    username, password = os.environ.get("MQTT_USERNAME"), os.environ.get("MQTT_PASSWORD")
    client = aiomqtt.Client(host, int(port), username=username, password=password)
    async with client, asyncio.TaskGroup() as tasks:
        controller = Controller(client, f"brinkwatch/{network}")
        await client.subscribe(f"{controller.root}/out/command", qos=1)
        await controller.tell_all()
        # It keeps nothing on disk, so it asks for the overlay that it may have had before.
        await controller.send("overlay")
        tasks.create_task(controller.watch())
        async for message in client.messages:
            await controller.answer(json.loads(message.payload))


if __name__ == "__main__":
    try:
        with suppress(KeyboardInterrupt):
            asyncio.run(main(*sys.argv[1:]))
    except* aiomqtt.MqttError as errors:
        sys.exit(f"no broker: {errors.exceptions[0]}. Is `brinkwatch run` running?")
