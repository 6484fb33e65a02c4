"""Zigbee2MQTT's raw network map: the bridge's whole response, or the map alone."""

from typing import Any

from ....monitor.errors import InputError
from ....monitor.inventory import RADIO
from ...parsing.values import dig, each, finite, first_of, leading, need, shown
from ..builder import TopologyBuilder

# Unused rows of a neighbour table: no device, and a false hub if taken for one.
_NO_DEVICE = ("0x0000000000000000", "0xffffffffffffffff")
_BEST_QUALITY = 255


def matches(content: Any) -> bool:
    network = _unwrapped(content)
    if network is not content:
        return True
    return dig(leading(network, "nodes"), "ieeeAddr") is not None


def read(content: Any, builder: TopologyBuilder, _layer: str | None) -> None:
    network = _unwrapped(content)
    if not isinstance(network, dict):
        raise InputError(f'expected a network map of type "raw"; found {shown(network)}')
    if not network.get("nodes"):
        raise InputError("the network map has no nodes, not even the coordinator")

    def add_node(node: Any) -> None:
        entity = need(node, "ieeeAddr")
        builder.add(entity)
        builder.facts.add(
            entity,
            name=node.get("friendlyName"),
            gateway=node.get("type") == "Coordinator",
            end_device=node.get("type") in ("EndDevice", "GreenPower"),
            traits={
                "model": dig(node, "definition", "model") or node.get("modelID"),
                "vendor": dig(node, "definition", "vendor") or node.get("manufacturerName"),
            },
        )

    def add_link(link: Any) -> None:
        a, b = (
            dig(link, f"{end}IeeeAddr") or need(link, end, "ieeeAddr")
            for end in ("source", "target")
        )
        if a not in _NO_DEVICE and b not in _NO_DEVICE:
            quality = finite(first_of(link, "lqi", "linkquality"))
            builder.link(a, b, {"quality": quality and quality / _BEST_QUALITY}, RADIO)

    need(network, "links")
    each(network, "nodes", add_node)
    each(network, "links", add_link)


def _unwrapped(content: Any) -> Any:
    for data in (dig(content, "data"), content):
        if dig(data, "type") in ("raw", "graphviz", "plantuml") and "value" in data:
            return data["value"]
    return content
