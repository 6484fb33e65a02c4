"""Reports as signed datagrams.

A datagram is a version, the first 8 bytes of the sender's public key, the episode, the round and
the value, in network order, and then an Ed25519 signature. That also covers the network's name and
schedule, so a report means nothing where its episode and round would stand for another time.
"""

import struct
from dataclasses import astuple
from typing import Literal

from nacl.exceptions import BadSignatureError
from nacl.signing import SigningKey, VerifyKey

from ..defence import Report
from .roster import Roster

_VERSION = 1
_BODY = struct.Struct("!B8sQHd")
DATAGRAM_BYTES = _BODY.size + 64

Fault = Literal["oversized", "malformed", "stranger", "forged"]


class Datagrams:
    """Signs one entity's reports, and checks everybody's."""

    def __init__(self, roster: Roster, key: SigningKey) -> None:
        self._key = key
        self._prefix = bytes(key.verify_key)[:8]
        schedule = struct.pack("!Hdd", *astuple(roster.schedule))
        self._context = b"brinkwatch report" + schedule + roster.network.encode()
        self._senders = {
            public[:8]: (entity, VerifyKey(public))
            for entity, member in roster.entities.items()
            for public in [bytes.fromhex(member.key)]
        }

    def encode(self, report: Report) -> bytes:
        body = _BODY.pack(_VERSION, self._prefix, report.episode, report.round, report.value)
        return body + self._key.sign(self._context + body).signature

    def decode(self, datagram: bytes) -> Report | Fault:
        if len(datagram) > DATAGRAM_BYTES:
            return "oversized"
        if len(datagram) < DATAGRAM_BYTES or datagram[0] != _VERSION:
            return "malformed"
        body, signature = datagram[: _BODY.size], datagram[_BODY.size :]
        _, prefix, episode, round_number, value = _BODY.unpack(body)
        if prefix not in self._senders:
            return "stranger"
        sender, key = self._senders[prefix]
        try:
            key.verify(self._context + body, signature)
        except BadSignatureError:
            return "forged"
        return Report(sender, episode, round_number, value)
