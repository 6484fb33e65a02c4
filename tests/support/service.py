"""The daemon inside the test's own process: much cheaper than starting one."""

import asyncio
import json
import time
from contextlib import asynccontextmanager

from brinkwatch.config.load import Config
from brinkwatch.daemon.service import Service


@asynccontextmanager
async def running(url, **tables):
    """`tables` are those of the configuration, such as `mqtt={"retain": False}`."""
    settings = {
        "http": {"listen": "127.0.0.1:0"},
        "twin": {"enabled": False},
        "strike": {"entities": 0},
        "policy": {"plan": False},
        "mqtt": {"url": url, "embedded_listen": "127.0.0.1:0", "reconnect_max_seconds": 0.05},
    }
    for name, table in tables.items():
        settings[name] = settings[name] | table if name in settings else table
    async with Service(Config(**settings)) as service:
        yield service


async def until(check, what="the condition", seconds=60):
    """The first true value of `check()`. The limit only stops a hang; it measures nothing."""
    deadline = time.monotonic() + seconds
    while not (value := check()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        await asyncio.sleep(0.01)
    return value


async def hears(peer, on, **fields):
    return (await until(lambda: peer.heard(on, **fields), f"{on} {json.dumps(fields)}"))[0]
