"""The embedded broker's side of its worker process. It imports little, to start quickly."""

import json
import logging
import socket
import tempfile
import time

from iotcore import IotCoreBroker

_CONFIG = """
id = 0
[router]
max_connections = 1000
max_outgoing_packet_count = 200
max_segment_size = 4194304
max_segment_count = 4
[v4.1]
name = "brinkwatch"
listen = {address}
next_connection_delay_ms = 1
[v4.1.connections]
connection_timeout_ms = 60000
max_payload_size = {packet_bytes}
max_inflight_count = 100
"""
_START_SECONDS = 20


def start(host: str, port: int, packet_bytes: int, login: tuple[str, str] | None) -> None:
    """Return once the broker listens; it runs on in threads of its own."""
    # It traces every packet as an error.
    logging.disable()
    address = f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
    config = _CONFIG.format(address=json.dumps(address), packet_bytes=packet_bytes)
    if login:
        username, password = (json.dumps(part, ensure_ascii=False) for part in login)
        config += f"auth = {{ {username} = {password} }}\n"
    # The file may hold a password: only we can read it, and it goes once the broker has.
    with tempfile.NamedTemporaryFile("w", encoding="utf-8", suffix=".toml") as file:
        file.write(config)
        file.flush()
        IotCoreBroker(config_path=file.name).start()
        deadline = time.monotonic() + _START_SECONDS
        while True:
            try:
                socket.create_connection((host, port), timeout=1).close()
                return
            except OSError:
                if time.monotonic() > deadline:
                    raise
                time.sleep(0.01)
