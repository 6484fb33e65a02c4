"""Cytoscape's JSON: node-link data, with each node and edge wrapped in `data`."""

from typing import Any

from ...parsing.values import dig, listed
from ..builder import TopologyBuilder
from . import nodelink


def matches(content: Any) -> bool:
    return isinstance(dig(content, "elements"), dict | list)


def read(content: Any, builder: TopologyBuilder, layer: str | None) -> None:
    elements = content["elements"]
    if isinstance(elements, dict):
        elements = [*listed(elements, "nodes"), *listed(elements, "edges")]
    items = [dig(element, "data") for element in elements]
    edges = [item for item in items if dig(item, "source") is not None]
    # A compound node is a box around others.
    boxes = {str(dig(item, "parent")) for item in items if dig(item, "parent") is not None}
    nodes = [
        item for item in items if dig(item, "source") is None and str(dig(item, "id")) not in boxes
    ]
    # networkx writes ids as text, but leaves the ends of edges as numbers.
    links = [edge | {end: _text(edge.get(end)) for end in ("source", "target")} for edge in edges]
    nodelink.read({"nodes": nodes, "links": links}, builder, layer)


def _text(end: Any) -> Any:
    return str(end) if type(end) is int else end
