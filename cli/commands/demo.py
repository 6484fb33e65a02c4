"""`brinkwatch demo`."""

import asyncio
import socket
import tempfile
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from ...config.daemon import MqttSettings, host_and_port
from ...config.load import Config, load_config
from ...daemon.logs import configure_logging
from ...daemon.mqtt.client import broker_address, open_client
from ...daemon.service import Service
from ...formats.messages import topic_root
from ...monitor.errors import InputError
from ...simulator.catalogue import bundled, load_scenario, vary
from ...simulator.live import Pace, Player
from ...simulator.replay import LoopFactory
from ...simulator.world import scenario_drift
from ..options import AsJson, ConfigFile, Layer, Range
from ..output import console, note, print_json
from ..stopping import until_stopped
from ..views.demo import DemoView
from ..views.replay import print_summary

SPEED = 7.5
# Short enough for each round of the scenario to have a plan of its own.
_COOL_DOWN_SECONDS = 30.0
_SCALED = ("hold_seconds", "retune_interval_seconds", "reconfigure_after_seconds")


def demo(
    topology: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Your network instead of the paper's graph.")
    ] = None,
    layer: Layer = None,
    radio_range: Range = None,
    keep_running: Annotated[
        bool, typer.Option("--keep-running", help="Repeat the drift until Ctrl-C.")
    ] = False,
    config_file: ConfigFile = None,
    as_json: AsJson = False,
) -> None:
    """Watch the daemon defend a simulated network, over a broker of its own.

    It takes about 20 seconds and leaves nothing behind.

    Example: `brinkwatch demo --topology mesh.json --keep-running`
    """
    if topology is None and (layer is not None or radio_range is not None):
        raise InputError("--layer and --range need --topology")
    config = load_config(config_file, policy={"warm_up_seconds": 0})
    network = {"topology": topology, "layer": layer, "range_metres": radio_range}
    scenario = vary(load_scenario(bundled()["ladder"]), network=network)
    if len(config.partitions) == 1:
        # Its FSS is derived from the functions, which leaves none to erode.
        scenario = vary(scenario, events=[one for one in scenario.events if one.kind != "erosion"])
    drift = scenario_drift(scenario, config.rules(), config.input)
    for sentence in drift.notes:
        note(sentence)
    factory = LoopFactory(drift, config.rules())
    view = DemoView(console(stderr=as_json), drift, factory)
    pace = Pace(SPEED, keep_running, config.policy.stale_after_seconds)
    player = Player(drift, factory.controller, topic_root(config.network), pace, view)
    configure_logging("error")
    asyncio.run(until_stopped(_perform(config, player, view)))
    result = view.result()
    if as_json:
        print_json(result.as_json())
    elif result.with_policy.timeline:
        console().print()
        print_summary(console(), result)


async def _perform(config: Config, player: Player, view: DemoView) -> None:
    with tempfile.TemporaryDirectory(prefix="brinkwatch-demo-") as folder:
        async with Service(_sandboxed(config, Path(folder))) as service:
            await service.connected()
            root = topic_root(config.network)
            with view.shown(service.http_url, broker_address(service.mqtt), root, SPEED):
                playing = player.play(partial(open_client, service.mqtt, "simulator"))
                tasks = [asyncio.create_task(work) for work in (playing, service.wait())]
                try:
                    done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
                    done.pop().result()
                finally:
                    while running := [task for task in tasks if task.cancel()]:
                        await asyncio.wait(running, timeout=1)


def _sandboxed(config: Config, folder: Path) -> Config:
    """The user's model and policy, on the demo's fast clock and away from their broker and state.

    The twin is off, so that the daemon and the runs that it is compared with aim at the same knobs.
    """
    timers = {name: getattr(config.policy, name) / SPEED for name in _SCALED}
    timers["cool_down_seconds"] = _COOL_DOWN_SECONDS / SPEED
    listen = config.http.listen if _is_free(config.http.listen) else "127.0.0.1:0"
    tables = {
        "mqtt": MqttSettings(embedded_listen="127.0.0.1:0"),
        "http": config.http.model_copy(update={"listen": listen}),
        "state": config.state.model_copy(update={"dir": folder, "history_interval_seconds": 0.1}),
        "policy": config.policy.model_copy(update=timers),
        "twin": config.twin.model_copy(update={"enabled": False}),
    }
    return config.model_copy(update=tables)


def _is_free(address: str) -> bool:
    host, port = host_and_port(address)
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        socket.create_server((host, port), family=family).close()
    except OSError:
        return False
    return True
