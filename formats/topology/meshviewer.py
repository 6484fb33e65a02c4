"""Freifunk's meshviewer.json, as Yanic writes it."""

from typing import Any

from ..parsing.values import dig, each, leading, need
from .builder import Draft


def matches(content: Any) -> bool:
    return dig(leading(content, "nodes"), "node_id") is not None and "links" in content


def read(content: Any, draft: Draft, _layer: str | None) -> None:
    offline: set[str] = set()

    def add_node(node: Any) -> None:
        entity = draft.name(need(node, "node_id"))
        if node.get("is_online", True):
            draft.add(entity)
            draft.locate(entity, node.get("location"))
        else:
            offline.add(entity)

    def add_link(link: Any) -> None:
        ends = draft.name(need(link, "source")), draft.name(need(link, "target"))
        if offline.isdisjoint(ends):
            draft.link(*ends, link)

    each(content, "nodes", add_node)
    offline.difference_update(draft.numbers)
    each(content, "links", add_link)
