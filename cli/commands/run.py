"""`brinkwatch run`."""

import asyncio
import signal
import sys
from collections.abc import Callable
from contextlib import AsyncExitStack
from pathlib import Path
from typing import Annotated

import structlog
import typer

from ...config.load import Config, load_config
from ...config.sources import short_form
from ...daemon.logs import configure_logging
from ...monitor.errors import InputError
from ..options import ConfigFile

log = structlog.get_logger()


def run(
    config_file: ConfigFile = None,
    source: Annotated[
        list[str] | None,
        typer.Option(
            metavar="X",
            help="Fetch the network from a URL, a file, or a command in quotes. May be repeated.",
        ),
    ] = None,
    every: Annotated[
        float | None, typer.Option(metavar="S", help="Seconds between fetches of --source (10).")
    ] = None,
    record: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Append every update to FILE, for `brinkwatch replay`."),
    ] = None,
    watch_only: Annotated[
        bool, typer.Option("--watch-only", help="Alarm, but send no retune or plan.")
    ] = False,
) -> None:
    """Run the daemon: updates in from sources or over MQTT; alarms, commands and metrics out.

    With no `mqtt.url` it starts its own broker on loopback. SIGHUP reloads the configuration.

    Examples: `brinkwatch run --source 'birdc show ospf state'`, `brinkwatch run --config my.toml`
    """
    # While a thread works on a large graph, the event loop waits this long for each of its turns.
    sys.setswitchinterval(0.0005)
    if every is not None and not source:
        raise InputError("--every: only for --source; a [[sources]] table has every_seconds")
    added = [short_form(text, every) for text in source or ()]

    def load() -> Config:
        config = load_config(config_file, policy={"watch_only": watch_only or None})
        return config.model_copy(update={"sources": (*config.sources, *added)})

    raise typer.Exit(asyncio.run(_serve(load, record)))


async def _serve(load: Callable[[], Config], record: Path | None) -> int:
    loop, stop, reload = asyncio.get_running_loop(), asyncio.Event(), asyncio.Event()
    loop.add_signal_handler(signal.SIGHUP, reload.set)
    config = load()
    configure_logging(config.log_level)

    from ...daemon.service import Service

    loop.add_signal_handler(signal.SIGTERM, stop.set)
    loop.add_signal_handler(signal.SIGINT, stop.set)

    async def reload_on_request(service: Service) -> None:
        while await reload.wait():
            reload.clear()
            service.reload(load)

    async with AsyncExitStack() as stack:
        stopping = asyncio.create_task(stop.wait())
        starting = asyncio.create_task(stack.enter_async_context(Service(config, record)))
        stopping.add_done_callback(lambda _: starting.cancel())
        await asyncio.wait([starting])
        if starting.cancelled():
            log.info("stopped while starting")
            return 0
        service = starting.result()
        jobs = (stopping, service.wait(), reload_on_request(service))
        tasks = [asyncio.ensure_future(job) for job in jobs]
        done, pending = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        for task in pending:
            task.cancel()
        failures = [error for task in done if (error := task.exception())]
        for failure in failures:
            log.critical("stopping, because a part of the daemon died", exc_info=failure)
    log.info("stopped")
    return 1 if failures else 0
