"""Z-Wave JS UI's nodes with their `neighbors`: the answer to `getNodes`, or the list alone."""

from typing import Any

from ....monitor.errors import InputError
from ....monitor.inventory import RADIO
from ...parsing.values import dig, each, first_of, leading, listed, need
from ..builder import TopologyBuilder

_OWN_KEYS = ("isControllerNode", "isListening", "isRouting")
_DEAD = ("Dead", "dead", 3)
_FIRST_LONG_RANGE_ID = 256


def matches(content: Any) -> bool:
    node = leading(_listing(content), "nodes")
    if not isinstance(node, dict) or type(first_of(node, "nodeId", "id")) is not int:
        return False
    has_links = dig(content, "links") is not None or dig(content, "edges") is not None
    return not has_links and any(key in node for key in ("neighbors", *_OWN_KEYS))


def read(content: Any, builder: TopologyBuilder, _layer: str | None) -> None:
    listing = _listing(content)
    controllers: list[str] = []

    def id_of(node: Any) -> str:
        return builder.name(dig(node, "nodeId") or need(node, "id"))

    def add_node(node: Any) -> None:
        entity, is_controller = id_of(node), node.get("isControllerNode") is True
        builder.facts.add(
            entity,
            name=node.get("name"),
            gateway=is_controller,
            # `isRouting` is true of battery devices too: it says that they can use routes.
            end_device=not is_controller and (node.get("isListening") is False or _is_far(node)),
            traits={
                "model": node.get("productLabel"),
                "vendor": node.get("manufacturer"),
                "firmware": node.get("firmwareVersion"),
            },
        )
        if node.get("status") not in _DEAD:
            builder.add(entity)
            controllers.extend([entity] * is_controller)

    def add_links(node: Any) -> None:
        neighbours = controllers[:1] if _is_far(node) else listed(node, "neighbors")
        for ends in ((id_of(node), builder.name(other)) for other in neighbours):
            if all(end in builder.numbers for end in ends):
                builder.link(*ends, medium=RADIO)

    each(listing, "nodes", add_node)
    meshed = [node for node in listing["nodes"] if not _is_far(node)]
    if len(meshed) > 1 and not any(node.get("neighbors") for node in meshed):
        raise InputError("no Z-Wave node lists a neighbour; call refreshNeighbors first")
    each(listing, "nodes", add_links)


def _is_far(node: dict[str, Any]) -> bool:
    """A Long Range node has no neighbours: it talks straight to the controller."""
    number = first_of(node, "nodeId", "id")
    is_zwave = any(key in node for key in _OWN_KEYS)
    return is_zwave and type(number) is int and number >= _FIRST_LONG_RANGE_ID


def _listing(content: Any) -> dict[str, Any]:
    return {"nodes": first_of(content, "result", "nodes") if isinstance(content, dict) else content}
