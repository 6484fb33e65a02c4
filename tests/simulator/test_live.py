import asyncio

import aiomqtt
from rich.console import Console

from brinkwatch.cli.views.live_log import LiveLog
from brinkwatch.policies.watcher import Rules
from brinkwatch.simulator.catalogue import load_scenario
from brinkwatch.simulator.live import Pace, Player
from brinkwatch.simulator.replay import LoopFactory
from brinkwatch.simulator.world import scenario_drift


async def test_one_cancellation_stops_a_player_that_is_busy_publishing(mosquitto):
    drift = scenario_drift(load_scenario("fss-erosion"), Rules())
    for _ in range(8):
        observer = LiveLog(Console(quiet=True), drift)
        player = Player(
            drift, LoopFactory(drift, Rules()).controller, "x", Pace(1e4, True, 300), observer
        )
        task = asyncio.create_task(player.play(lambda: aiomqtt.Client("127.0.0.1", mosquitto.port)))
        await asyncio.sleep(0.05)
        task.cancel()
        await asyncio.wait([task], timeout=30)
        assert task.cancelled()
