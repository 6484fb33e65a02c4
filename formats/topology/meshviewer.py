"""Freifunk's meshviewer.json, as Yanic writes it."""

from typing import Any

from ..parsing.values import dig, each, leading, need
from .builder import TopologyBuilder


def matches(content: Any) -> bool:
    return dig(leading(content, "nodes"), "node_id") is not None and "links" in content


def read(content: Any, builder: TopologyBuilder, _layer: str | None) -> None:
    offline: set[str] = set()

    def add_node(node: Any) -> None:
        entity = builder.name(need(node, "node_id"))
        if node.get("is_online", True):
            builder.add(entity)
            builder.locate(entity, node.get("location"))
        else:
            offline.add(entity)

    def add_link(link: Any) -> None:
        ends = builder.name(need(link, "source")), builder.name(need(link, "target"))
        if offline.isdisjoint(ends):
            builder.link(*ends, link)

    each(content, "nodes", add_node)
    offline.difference_update(builder.numbers)
    each(content, "links", add_link)
