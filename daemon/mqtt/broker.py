"""The embedded broker, for when no other is configured."""

import asyncio
import ipaddress
import socket
from collections.abc import Callable

import structlog

from ...config.daemon import host_and_port
from ...config.load import Config
from ...monitor.errors import InputError
from ..workers.worker import Worker
from . import rumqttd
from .client import broker_address, login

log = structlog.get_logger()

# Room above our limit, so that a payload just past it is refused with a reason, not a hang-up.
_PACKET_ALLOWANCE = 2**20


class EmbeddedBroker:
    """`settings` are the configured ones, with the address that it really has."""

    def __init__(self, config: Config, on_death: Callable[[], None]) -> None:
        self._on_death = on_death
        self._worker = Worker(on_death)
        self._packet_bytes = config.limits.payload_bytes + _PACKET_ALLOWANCE
        username, password = login(config.mqtt)
        self._login = (username, password) if username and password else None
        wanted = config.mqtt.embedded_listen
        host, port = host_and_port(wanted)
        try:
            family, *_, address = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0]
            self._host = str(address[0])
            if not (self._login or ipaddress.ip_address(self._host).is_loopback):
                raise InputError(
                    f"mqtt.embedded_listen: {wanted} is beyond loopback, so the embedded broker "
                    "needs mqtt.username and a password"
                )
            chosen = "embedded_listen" in config.mqtt.model_fields_set
            self._port = _free_port(family, self._host, port, or_another=not chosen)
        except OSError as error:
            raise InputError(f"mqtt.embedded_listen: {wanted}: {error.strerror}") from None
        real = f"[{self._host}]" if ":" in self._host else self._host
        settings = config.mqtt.model_copy(update={"embedded_listen": f"{real}:{self._port}"})
        self.settings = settings.model_copy(update={"url": broker_address(settings)})

    async def start(self) -> None:
        await self._worker.call(
            rumqttd.start, self._host, self._port, self._packet_bytes, self._login
        )
        log.info("embedded broker listening", url=self.settings.url)

    async def keep_alive(self) -> None:
        while True:
            await self._worker.ended()
            await self._worker.stop()
            self._on_death()
            await asyncio.sleep(1)
            await self.start()

    async def stop(self) -> None:
        await self._worker.stop()


def _free_port(family: socket.AddressFamily, host: str, port: int, or_another: bool) -> int:
    try:
        with socket.create_server((host, port), family=family) as probe:
            return probe.getsockname()[1]
    except OSError:
        if not or_another:
            raise
    log.warning(
        "the port is taken, so the embedded broker takes another; "
        "set mqtt.url to use a broker that is already running",
        port=port,
    )
    return _free_port(family, host, 0, or_another=False)
