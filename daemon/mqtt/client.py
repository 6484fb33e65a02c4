"""An MQTT client from the `[mqtt]` table: address, login and TLS."""

import secrets
import socket
import ssl
from typing import Any
from urllib.parse import unquote, urlsplit

from ...config.daemon import MqttSettings, host_and_port
from ...formats.parsing.text import read_text
from ...monitor.errors import InputError
from .aiomqtt_fixes import Client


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
    if not settings.strict_certificates:
        context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    if not settings.verify:
        context.check_hostname = False
        context.verify_mode = ssl.CERT_NONE
    return context


def client_id(settings: MqttSettings, role: str) -> str:
    """The configured id is the daemon's alone: a second client with it would evict the first."""
    if settings.client_id and role == "daemon":
        return settings.client_id
    return f"{settings.client_id or 'brinkwatch'}-{role}-{secrets.token_hex(4)}"


def open_client(settings: MqttSettings, role: str, **options: Any) -> Client:
    """A new client to enter with `async with`. Make one for each attempt to connect."""
    host, port, _ = _endpoint(settings)
    username, password = login(settings)
    return Client(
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
