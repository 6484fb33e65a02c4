"""The graph.json of HopGlass, Yanic and ffmap-backend. Links name nodes by their position."""

from typing import Any

from ....monitor.errors import InputError
from ....monitor.inventory import TUNNEL
from ...parsing.values import dig, each, finite, need, shown
from ..builder import TopologyBuilder


def matches(content: Any) -> bool:
    return isinstance(dig(content, "batadv"), dict)


def read(content: Any, builder: TopologyBuilder, _layer: str | None) -> None:
    entities: list[str] = []

    def add_node(node: Any) -> None:
        entities.append(builder.name(dig(node, "node_id") or need(node, "id")))
        builder.add(entities[-1])

    def entity_at(position: Any) -> str:
        if type(position) is not int or not 0 <= position < len(entities):
            raise InputError(f"expected a position in the list of nodes, found {shown(position)}")
        return entities[position]

    def add_link(link: Any) -> None:
        a, b = entity_at(need(link, "source")), entity_at(need(link, "target"))
        # Unlike Meshviewer's, this `tq` is a cost: 1 is best, and 0 is written for no quality.
        cost = finite(link.get("tq"))
        attributes = {"quality": 1 / cost if cost else cost, "type": link.get("type")}
        builder.link(a, b, attributes, TUNNEL if link.get("vpn") is True else None)

    each(content["batadv"], "nodes", add_node)
    each(content["batadv"], "links", add_link)
