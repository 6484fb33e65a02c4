"""Makes an output fit the broker's limit by cutting its longest lists."""

import json
from collections.abc import Iterator
from typing import Any

from pydantic_core import to_json

# Part of an overlay would be another overlay.
_WHOLE_OR_NOTHING = ("overlay",)


def shortened(payload: bytes, most_bytes: int) -> bytes | None:
    """`payload` within `most_bytes`, or None if it cannot be.

    Lists keep their first items, and the field `shortened` gives the full length of each.
    """
    if len(payload) <= most_bytes:
        return payload
    content = json.loads(payload)
    if content.get("action") in _WHOLE_OR_NOTHING:
        return None
    lists = dict(_lists(content))
    full_lengths = content["shortened"] = {}
    while (excess := len(payload) - most_bytes) > 0:
        sizes = {name: len(to_json(items)) for name, items in lists.items() if items}
        if not sizes:
            return None
        name = max(sizes, key=lambda name: sizes[name])
        items = lists[name]
        full_lengths.setdefault(name, len(items))
        # At most half at a time, so that long lists share the cut and short ones are spared.
        share = max(1 - excess / sizes[name], 0.5)
        del items[int(len(items) * share) :]
        payload = to_json(content)
    return payload


def _lists(content: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, list[Any]]]:
    for name, value in content.items():
        if isinstance(value, list):
            yield f"{prefix}{name}", value
        elif isinstance(value, dict):
            yield from _lists(value, f"{prefix}{name}.")
