"""The embedded broker's side of its worker process. It imports little, to start quickly."""

import asyncio
import json
import logging
import socket
import tempfile
import threading
import time

from iotcore import IotCoreBroker

from .front import Front

_CONFIG = """
id = 0
[router]
max_connections = 1000
max_outgoing_packet_count = 200
max_segment_size = 4194304
max_segment_count = 4
"""
_LISTENER = """
[v{version}.1]
name = "brinkwatch-{version}"
listen = "127.0.0.1:{port}"
next_connection_delay_ms = 1
[v{version}.1.connections]
connection_timeout_ms = 60000
max_payload_size = {packet_bytes}
max_inflight_count = 100
"""
_START_SECONDS = 20


def start(host: str, port: int, packet_bytes: int, login: tuple[str, str] | None) -> None:
    """Return once the broker listens; it runs on in threads of its own."""
    # It traces every packet as an error.
    logging.disable()
    outer = socket.create_server(
        (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET
    )
    with (
        socket.create_server(("127.0.0.1", 0)) as one,
        socket.create_server(("127.0.0.1", 0)) as two,
    ):
        ports = {4: one.getsockname()[1], 5: two.getsockname()[1]}
    config = _CONFIG
    for version, inner in ports.items():
        config += _LISTENER.format(version=version, port=inner, packet_bytes=packet_bytes)
        if login:
            username, password = (json.dumps(part, ensure_ascii=False) for part in login)
            config += f"auth = {{ {username} = {password} }}\n"
    # The file may hold a password: only we can read it, and it goes once the broker has.
    with tempfile.NamedTemporaryFile("w", encoding="utf-8", suffix=".toml") as file:
        file.write(config)
        file.flush()
        IotCoreBroker(config_path=file.name).start()
        for inner in ports.values():
            _wait_for(inner)
    serving = _serve(outer, Front(ports, packet_bytes))
    threading.Thread(target=asyncio.run, args=(serving,), daemon=True).start()


async def _serve(listener: socket.socket, front: Front) -> None:
    async def serve(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        writer.get_extra_info("socket").setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        await front.serve(reader, writer)

    await (await asyncio.start_server(serve, sock=listener)).serve_forever()


def _wait_for(port: int) -> None:
    deadline = time.monotonic() + _START_SECONDS
    while True:
        try:
            socket.create_connection(("127.0.0.1", port), timeout=1).close()
            return
        except OSError:
            if time.monotonic() > deadline:
                raise
            time.sleep(0.01)
