import asyncio

import aiomqtt
from rich.console import Console

from brinkwatch.cli.views.live_log import Commentary
from brinkwatch.policies.watcher import Rules
from brinkwatch.simulator.catalogue import load_scenario
from brinkwatch.simulator.live import Pace, Player
from brinkwatch.simulator.replay import Bench
from brinkwatch.simulator.world import scenario_drift


async def test_one_cancellation_stops_a_player_that_is_busy_publishing(mosquitto):
    drift = scenario_drift(load_scenario("fss-erosion"), Rules())
    for _ in range(8):
        audience = Commentary(Console(quiet=True), drift)
        player = Player(
            drift, Bench(drift, Rules()).controller, "x", Pace(1e4, True, 300), audience
        )
        task = asyncio.create_task(player.play(lambda: aiomqtt.Client("127.0.0.1", mosquitto.port)))
        await asyncio.sleep(0.05)
        task.cancel()
        await asyncio.wait([task], timeout=30)
        assert task.cancelled()
