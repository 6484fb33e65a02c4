"""The monitor's own form: `{"entities": ["a", "b"], "links": [["a", "b"]]}`."""

import re
from itertools import chain
from typing import Any

import numpy as np

from ...monitor.errors import InputError
from ...monitor.limits import Limits
from ..parsing.text import json_brackets
from ..parsing.values import each, listed, need, shown
from .builder import TopologyBuilder

_BLOCK = 2**16


def matches(content: Any) -> bool:
    return isinstance(content, dict) and "links" in content


def check_size(data: bytes, limits: Limits) -> None:
    """Refuse a list of links that is far too long before it is parsed into objects."""
    # Each link may come in both directions, and each entity may have a position.
    most = 2 * limits.links + limits.entities + 1000
    may_be = len(data) > 2 * most and data.count(b"[") > most
    if may_be and re.search(rb'"links"\s*:\s*\[\s*\[', data):
        lists = json_brackets(data).count(b"[]")
        if lists > most:
            limits.check("links", lists)


def read(content: Any, builder: TopologyBuilder, _layer: str | None) -> None:
    def link(ends: Any) -> None:
        if not isinstance(ends, list) or len(ends) != 2:
            raise InputError(f"a link is a list of two ids; found {shown(ends)}")
        builder.link(*ends)

    need(content, "links")
    each(content, "entities", builder.add)
    if not _link_in_bulk(listed(content, "links"), builder):
        each(content, "links", link)
    positions = content.get("positions")
    if positions is not None and not isinstance(positions, dict):
        raise InputError("positions: expected an object from ids to [x, y]")
    for entity, point in (positions or {}).items():
        numbers = isinstance(point, list) and [type(part) in (int, float) for part in point]
        if numbers != [True, True] or not builder.place(entity, *point):
            raise InputError(f"positions: {shown(entity)}: expected [x, y] in metres")


def _link_in_bulk(links: list[Any], builder: TopologyBuilder) -> bool:
    """Add the links with no Python code run for each. False if one needs a closer look."""
    for start in range(0, len(links), _BLOCK):
        block = links[start : start + _BLOCK]
        if set(map(type, block)) != {list} or set(map(len, block)) != {2}:
            return False
        ends = list(chain.from_iterable(block))
        kinds = set(map(type, ends))
        if not kinds <= {str, int}:
            return False
        names = map(str, ends) if int in kinds else ends
        try:
            numbers = np.fromiter(map(builder.numbers.__getitem__, names), np.intc, len(ends))
        except InputError as error:
            if error.reason == "limit":
                raise
            return False
        builder.link_numbers(numbers)
    return True
