"""What a broker allows. In MQTT 3.1.1 it can only hang up, so we ask it in MQTT 5."""

import re
from contextlib import suppress
from dataclasses import dataclass
from urllib.parse import urlsplit

import aiomqtt

from ...config.daemon import MqttSettings
from .aiomqtt_fixes import ExplainedError
from .client import open_client

_ASKING_SECONDS = 3
# A packet also holds its topic and a header.
_TOPIC_BYTES = 256
_AWS_IOT = re.compile(r".+\.iot\.[a-z0-9-]+\.amazonaws\.com(\.cn)?\.?")


@dataclass(frozen=True)
class Capabilities:
    """`message_bytes` is the largest payload that may be sent; None if no limit is known."""

    retain: bool
    message_bytes: int | None
    acknowledges: bool = True

    @classmethod
    def configured(cls, settings: MqttSettings) -> "Capabilities":
        return cls(settings.retain, settings.max_message_bytes)

    def require_acknowledgements(self) -> None:
        if not self.acknowledges:
            raise ExplainedError("the broker allows only QoS 0, and brinkwatch needs QoS 1")


async def ask_broker(settings: MqttSettings, role: str) -> Capabilities:
    """The configured capabilities, less what the broker says that it lacks, if it says."""
    announced = None
    brief = {"timeout_seconds": min(settings.timeout_seconds, _ASKING_SECONDS)}
    with suppress(aiomqtt.MqttError):
        async with open_client(
            settings.model_copy(update=brief), role, protocol=aiomqtt.ProtocolVersion.V5
        ) as client:
            announced = client.announced
    packet_bytes = getattr(announced, "MaximumPacketSize", None)
    sizes = (settings.max_message_bytes, packet_bytes and max(packet_bytes - _TOPIC_BYTES, 1))
    return Capabilities(
        retain=settings.retain and bool(getattr(announced, "RetainAvailable", True)),
        message_bytes=min(filter(None, sizes), default=None),
        acknowledges=getattr(announced, "MaximumQoS", 1) > 0,
    )


def needs_exact_subscriptions(settings: MqttSettings) -> bool:
    """AWS IoT sends a retained message only to a subscription without wildcards."""
    if settings.exact_subscriptions is not None:
        return settings.exact_subscriptions
    return bool(_AWS_IOT.fullmatch(urlsplit(settings.url or "").hostname or ""))
