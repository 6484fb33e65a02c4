"""ONOS: the answer to `GET /onos/v1/links`."""

from typing import Any

from ..parsing.values import dig, each, leading, need
from .builder import TopologyBuilder


def matches(content: Any) -> bool:
    end = dig(leading(content, "links"), "src")
    return isinstance(end, dict) and ("device" in end or "host" in end)


def read(content: Any, builder: TopologyBuilder, _layer: str | None) -> None:
    def add_link(link: Any) -> None:
        to_host = dig(link, "src", "host") or dig(link, "dst", "host")
        if not to_host and dig(link, "state") in ("ACTIVE", None):
            builder.link(need(link, "src", "device"), need(link, "dst", "device"))

    each(content, "links", add_link)
