"""What a link's attributes, or the cells of its row, say of its state, quality and medium."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from ..parsing.columns import QUALITY
from ..parsing.numerals import MISSING
from ..parsing.table import plain

_STATE = re.compile(
    r"(?:if|link|cable|port|interface|connection|edge|circuit)?(?:oper|operational|admin)?"
    r"(?:status|state)|(?:is)?(?:up|active|enabled|connected|online)"
)
_QUALITY = frozenset(map(plain, QUALITY))
_MEDIUM = ("medium", "media")
_TYPE = ("type", "linktype", "cabletype", "technology")

_UNBUILT = ("planned", "proposed", "future", "underconstruction")
_UP = frozenset({
    "up", "active", "connected", "online", "enabled", "ok", "on", "true", "yes", "y", "1", "good",
    "established", "operational", "running", "live", "alive", "inservice", "inuse", "full", "sym",
    "symmetric", "forwarding", "reachable", "degraded", "working", "current",
})  # fmt: skip
_DOWN = frozenset({
    "down", "inactive", "disconnected", "offline", "disabled", "failed", "off", "false", "no", "n",
    "0", "notconnected", "notconnect", "unplugged", "broken", "cut", "dead", "lost", "faulty",
    "decommissioning", "decommissioned", "removed", "retired", "shutdown", "admindown",
    "administrativelydown", "errdisabled", "lowerlayerdown", "notpresent", "outofservice",
    "unreachable", *_UNBUILT,
})  # fmt: skip


@dataclass(frozen=True)
class LinkKeys:
    """The keys that mean something. A `type` is a medium only if its value names one."""

    states: tuple[str, ...]
    qualities: tuple[str, ...]
    media: tuple[str, ...]
    types: tuple[str, ...]

    def all(self) -> tuple[str, ...]:
        return (*self.states, *self.qualities, *self.media, *self.types)


@lru_cache(maxsize=256)
def link_keys(keys: Iterable[str]) -> LinkKeys:
    names = {key: plain(key) for key in keys}
    return LinkKeys(
        states=tuple(key for key, name in names.items() if _STATE.fullmatch(name)),
        qualities=tuple(key for key, name in names.items() if name in _QUALITY),
        media=tuple(key for key, name in names.items() if name in _MEDIUM),
        types=tuple(key for key, name in names.items() if name in _TYPE),
    )


def is_unbuilt(state: Any) -> bool:
    return isinstance(state, str) and plain(state) in _UNBUILT


def is_up(state: Any, key: str = "") -> bool | None:
    """Whether a link in this state carries traffic; None if the word is unknown."""
    if state in (2, "2") and plain(key).endswith(("operstatus", "adminstatus")):
        return False  # SNMP's number for down.
    if isinstance(state, dict):
        state = state.get("value", state)
    return _is_up(str(state)[:100].strip().lower())


@lru_cache(maxsize=256)
def _is_up(state: str) -> bool | None:
    if state in MISSING:
        return True
    # As in a router's `up/down` for line and protocol, and SNMP's `down(2)`.
    parts = re.sub(r"\(\d+\)$|\.0$", "", state).split("/")
    words = {re.sub(r"[\W_]+", "", part).removeprefix("link") for part in parts}
    if not _DOWN.isdisjoint(words):
        return False
    return True if words <= _UP else None
