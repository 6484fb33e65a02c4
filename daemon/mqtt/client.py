"""An MQTT client from the `[mqtt]` table: address, login and TLS."""

import secrets
import socket
import ssl
from contextlib import suppress
from typing import Any, Self
from urllib.parse import unquote, urlsplit

import aiomqtt

from ...config.daemon import MqttSettings, host_and_port
from ...formats.parsing.text import read_text
from ...monitor.errors import InputError

_MESSAGES_A_TURN = 32


class _Client(aiomqtt.Client):
    """Mends two things in aiomqtt 2, through its paho client."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._received = 0
        self._read_packet = self._client.loop_read
        self._client.loop_read = self._read_waiting_messages

    def _on_message(self, *arguments: Any, **options: Any) -> None:
        self._received += 1
        super()._on_message(*arguments, **options)

    def _read_waiting_messages(self, max_packets: int = 1) -> Any:
        """It would read one message a turn of the event loop, at several system calls a turn."""
        for _ in range(_MESSAGES_A_TURN):
            before, outcome = self._received, self._read_packet(max_packets)
            if outcome or self._received == before:
                return outcome
        return 0

    async def __aenter__(self) -> Self:
        try:
            return await super().__aenter__()
        except BaseException:
            self.hang_up()
            raise

    async def __aexit__(self, *failure: Any) -> None:
        try:
            await super().__aexit__(*failure)
        finally:
            self.hang_up()

    def hang_up(self) -> None:
        """aiomqtt leaves the socket open when the broker never answers; each try would leak one."""
        if isinstance(connection := self._client.socket(), socket.socket):
            with suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)
        if self._disconnected.done() and not self._disconnected.cancelled():
            self._disconnected.exception()


def broker_address(settings: MqttSettings) -> str:
    """The broker's URL, without a login. With none configured, the embedded broker's."""
    host, port, secure = _endpoint(settings)
    return f"{'mqtts' if secure else 'mqtt'}://{f'[{host}]' if ':' in host else host}:{port}"


def login(settings: MqttSettings) -> tuple[str | None, str | None]:
    """The user name and password, from their own keys or else from the URL."""
    parts = urlsplit(settings.url or "")
    password = parts.password and unquote(parts.password)
    if settings.password:
        password = settings.password.get_secret_value()
    elif settings.password_file:
        password = read_text(settings.password_file).rstrip("\r\n")
    username = settings.username or (parts.username and unquote(parts.username))
    if password and not username:
        raise InputError("mqtt.username: a password needs a user name")
    return username or None, password or None


def tls_context(settings: MqttSettings) -> ssl.SSLContext | None:
    files = {name: getattr(settings, name) for name in ("ca_file", "cert_file", "key_file")}
    given = ", ".join(f"mqtt.{name} = {path}" for name, path in files.items() if path)
    if not _endpoint(settings)[2]:
        if given:
            raise InputError(f"{given}: certificates need an mqtt.url that starts with mqtts://")
        return None
    try:
        context = ssl.create_default_context(cafile=settings.ca_file)
        if settings.cert_file:
            # An empty passphrase: a daemon must fail on a locked key, not prompt for it.
            context.load_cert_chain(settings.cert_file, settings.key_file, password="")
    except OSError as error:
        raise InputError(f"{given}: cannot be loaded: {error.strerror or error}") from None
    if not settings.verify:
        context.check_hostname = False
        context.verify_mode = ssl.CERT_NONE
    return context


def client_id(settings: MqttSettings, role: str) -> str:
    """The configured id is the daemon's alone: a second client with it would evict the first."""
    if settings.client_id and role == "daemon":
        return settings.client_id
    return f"{settings.client_id or 'brinkwatch'}-{role}-{secrets.token_hex(4)}"


def open_client(settings: MqttSettings, role: str, **options: Any) -> aiomqtt.Client:
    """A new client to enter with `async with`. Make one for each attempt to connect."""
    host, port, _ = _endpoint(settings)
    username, password = login(settings)
    return _Client(
        host,
        port,
        username=username,
        password=password,
        identifier=client_id(settings, role),
        keepalive=settings.keepalive_seconds,
        timeout=settings.timeout_seconds,
        tls_context=tls_context(settings),
        socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
        **options,
    )


def _endpoint(settings: MqttSettings) -> tuple[str, int, bool]:
    if settings.url is None:
        host, port = host_and_port(settings.embedded_listen)
        return {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host), port, False
    parts = urlsplit(settings.url)
    secure = parts.scheme == "mqtts"
    return parts.hostname or "", parts.port or (8883 if secure else 1883), secure
