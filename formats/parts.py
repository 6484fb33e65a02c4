"""A payload too large for the broker, as parts that apply whole or not at all.

The pieces go to `in/parts/<kind>/1`, `/2` and so on. A manifest on `in/<kind>` then takes the
payload's place: in the order of messages, and as the topic's retained message.
"""

import gzip
import hashlib
import json
import re
from typing import NamedTuple

from ..monitor.errors import InputError
from ..monitor.updates import Snapshot

# Passes the strictest common broker, AWS IoT with 128 KiB, with room for the topic.
PART_BYTES = 120_000
MOST_PARTS = 100_000

_MANIFEST_BYTES = 512


class Manifest(NamedTuple):
    parts: int
    sha256: str

    def describes(self, payload: bytes) -> bool:
        return hashlib.sha256(payload).hexdigest() == self.sha256


def split(kind: str, payload: bytes, most_bytes: int = PART_BYTES) -> list[tuple[str, bytes]]:
    """The messages that carry `payload`, each with its topic below `in/`."""
    if len(payload) > most_bytes and kind == Snapshot.kind:
        payload = gzip.compress(payload, compresslevel=4, mtime=0)
    if len(payload) <= most_bytes:
        return [(kind, payload)]
    parts = [
        (f"parts/{kind}/{number}", payload[start : start + most_bytes])
        for number, start in enumerate(range(0, len(payload), most_bytes), 1)
    ]
    manifest = Manifest(len(parts), hashlib.sha256(payload).hexdigest())
    return [*parts, (kind, json.dumps(manifest._asdict()).encode())]


def manifest_in(payload: bytes) -> Manifest | None:
    """None if `payload` is an ordinary message; `InputError` if it is a faulty manifest."""
    if len(payload) > _MANIFEST_BYTES or b'"parts"' not in payload:
        return None
    try:
        content = json.loads(payload)
    except ValueError:
        return None
    if not (isinstance(content, dict) and content.keys() >= set(Manifest._fields)):
        return None
    parts, digest = content["parts"], content["sha256"]
    if type(parts) is not int or not 1 <= parts <= MOST_PARTS:
        raise InputError(f"parts: expected a whole number from 1 to {MOST_PARTS:,}")
    if not (isinstance(digest, str) and re.fullmatch("[0-9a-fA-F]{64}", digest)):
        raise InputError("sha256: expected 64 hexadecimal digits")
    return Manifest(parts, digest.lower())
