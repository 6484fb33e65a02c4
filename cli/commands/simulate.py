"""`brinkwatch simulate`."""

import asyncio
from functools import partial
from typing import Annotated

import typer

from ...config.load import load_config
from ...daemon.mqtt.client import broker_address, open_client
from ...formats.messages import topic_root
from ...formats.recording import is_recording
from ...monitor.errors import InputError
from ...simulator.catalogue import locate
from ...simulator.live import NoBrokerError, Pace, Player
from ...simulator.replay import LoopFactory
from ..options import ConfigFile, Range, drifts
from ..options.drifts import DriftFlags, load_drift, require_number
from ..output import complain, console, note
from ..stopping import until_stopped
from ..views.live_log import LiveLog


def simulate(
    source: Annotated[
        str | None,
        typer.Argument(
            metavar="SCENARIO-OR-TRACE",
            help="A bundled scenario, or a scenario or trace file. Without it, a list.",
            show_default=False,
        ),
    ] = None,
    config_file: ConfigFile = None,
    speed: Annotated[
        float | None,
        typer.Option(
            metavar="X",
            help="This many times real time. By default 1, and for a trace a step a second.",
        ),
    ] = None,
    loop: Annotated[bool, typer.Option("--loop", help="Start again at the end, for ever.")] = False,
    step: drifts.Step = None,
    window: drifts.Window = None,
    radio_range: Range = None,
    id_column: drifts.IdColumn = None,
    time_column: drifts.TimeColumn = None,
    date_order: drifts.Dates = None,
    warm_up: drifts.WarmUp = None,
    seed: drifts.Seed = None,
) -> None:
    """Play a network and its controller against the configured broker.

    It stands in for a real network: the daemon takes its baseline anew from it.

    Examples: `brinkwatch simulate ladder --speed 5`, `brinkwatch simulate mobility --loop`
    """
    config, path = load_config(config_file), locate(source)
    require_number("speed", speed)
    if is_recording(path):
        raise InputError(f"{path}: a recording cannot answer commands; use `brinkwatch replay`")
    flags = DriftFlags(step, window, radio_range, id_column, time_column, date_order, warm_up, seed)
    drift = load_drift(path, flags, config)
    speed = speed or (drift.step if drift.kind == "trace" else 1.0)
    pace = Pace(speed, loop, config.policy.stale_after_seconds)
    root, address = topic_root(config.network), broker_address(config.mqtt)
    factory = LoopFactory(drift, config.rules(), config.plan, config.twin)
    player = Player(drift, factory.controller, root, pace, LiveLog(console(), drift))
    note(f"Playing to {root}/in/ on {address}, at {speed:g} times real time.")
    try:
        asyncio.run(until_stopped(player.play(partial(open_client, config.mqtt, "simulator"))))
    except NoBrokerError as error:
        complain(
            f"no broker answers at {address}: {error}\n"
            "start one with `brinkwatch run`, or set mqtt.url"
        )
        raise typer.Exit(1) from None
