"""Ryu and os-ken: the answer to `GET /v1.0/topology/links`."""

from typing import Any

from ..parsing.values import dig, each, leading, need
from .builder import TopologyBuilder


def matches(content: Any) -> bool:
    return dig(leading(content, "links"), "src", "dpid") is not None


def read(content: Any, builder: TopologyBuilder, _layer: str | None) -> None:
    def add_link(link: Any) -> None:
        builder.link(need(link, "src", "dpid"), need(link, "dst", "dpid"))

    each(content, "links", add_link)
