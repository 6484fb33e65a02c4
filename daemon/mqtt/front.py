"""The embedded broker's one port, for MQTT 3.1.1 and MQTT 5 alike.

rumqttd wants a port for each version, and drops a 3.1.1 subscriber when it must hand it a
message with MQTT 5 properties. So we relay each client to its port, and take those off.
"""

import asyncio
import sys
from contextlib import suppress

from paho.mqtt.exception import MalformedPacket, MQTTException
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties, VariableByteIntegers

_CONNECT_SECONDS = 60
_CONNECT_BYTES = 2**19
_WILL_FLAG, _QOS_BITS = 0x04, 0x06
_WRONG_VERSION = bytes([PacketTypes.CONNACK << 4, 2, 0, 0x01])
_TOO_LARGE = bytes([PacketTypes.DISCONNECT << 4, 2, 0x95, 0])
# A client that leaves, or does not speak MQTT.
_ENDINGS = (OSError, EOFError, LookupError, ValueError, MalformedPacket, MQTTException)


class Front:
    """`ports` are rumqttd's own on loopback, by MQTT's number for the version."""

    def __init__(self, ports: dict[int, int], packet_bytes: int) -> None:
        self._ports = ports
        self._packet_bytes = packet_bytes

    async def serve(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        with suppress(*_ENDINGS):
            await self._relay(reader, writer)
        writer.close()

    async def _relay(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        async with asyncio.timeout(_CONNECT_SECONDS):
            first, length = await _read_header(reader)
            if first >> 4 != PacketTypes.CONNECT or length > _CONNECT_BYTES:
                return
            body = await reader.readexactly(length)
        version = body[_after_text(body, 0)]
        if version not in self._ports:
            print(f"embedded broker: refused MQTT level {version}; use 3.1.1 or 5", file=sys.stderr)
            writer.write(_WRONG_VERSION)
            return
        answers, inner = await asyncio.open_connection("127.0.0.1", self._ports[version])
        inner.write(_packet(first, _without_will_properties(body) if version == 5 else body))
        back = asyncio.create_task(_copy(answers, writer))
        try:
            await (self._strip(reader, inner, writer) if version == 5 else _copy(reader, inner))
        finally:
            inner.close()
            await back

    async def _strip(
        self, reader: asyncio.StreamReader, inner: asyncio.StreamWriter, back: asyncio.StreamWriter
    ) -> None:
        aliases: dict[int, bytes] = {}
        while True:
            first, length = await _read_header(reader)
            if length > self._packet_bytes:
                back.write(_TOO_LARGE)
                return
            body = await reader.readexactly(length)
            if first >> 4 == PacketTypes.PUBLISH:
                body = _without_properties(body, bool(first & _QOS_BITS), aliases)
            inner.write(_packet(first, body))
            await inner.drain()


async def _copy(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
    with suppress(OSError):
        while piece := await reader.read(2**18):
            writer.write(piece)
            await writer.drain()
    writer.close()


async def _read_header(reader: asyncio.StreamReader) -> tuple[int, int]:
    """A packet's first byte, and the length of its body."""
    header = await reader.readexactly(2)
    while header[-1] & 0x80 and len(header) < 5:
        header += await reader.readexactly(1)
    return header[0], VariableByteIntegers.decode(header[1:])[0]


def _packet(first: int, body: bytes) -> bytes:
    return bytes([first]) + VariableByteIntegers.encode(len(body)) + body


def _after_text(body: bytes, start: int) -> int:
    return start + 2 + int.from_bytes(body[start : start + 2])


def _after_properties(body: bytes, start: int) -> int:
    return start + sum(VariableByteIntegers.decode(body[start : start + 4]))


def _without_will_properties(connect: bytes) -> bytes:
    version_at = _after_text(connect, 0)
    if not connect[version_at + 1] & _WILL_FLAG:
        return connect
    # After the version: flags, keepalive, properties, the client's id, the will's properties.
    start = _after_text(connect, _after_properties(connect, version_at + 4))
    return connect[:start] + b"\0" + connect[_after_properties(connect, start) :]


def _without_properties(publish: bytes, has_id: bool, aliases: dict[int, bytes]) -> bytes:
    topic_end = _after_text(publish, 0)
    start = topic_end + 2 * has_id
    if publish[start] == 0:
        return publish
    end, topic = _after_properties(publish, start), publish[:topic_end]
    properties = Properties(PacketTypes.PUBLISH)
    properties.unpack(publish[start:end])
    if alias := getattr(properties, "TopicAlias", None):
        topic = aliases[alias] = topic if topic_end > 2 else aliases[alias]
    return topic + publish[topic_end:start] + b"\0" + publish[end:]
