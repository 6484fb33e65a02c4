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
    r"(?:if|link|cable|port|interface|connection|edge|circuit|line|lifecycle)?"
    r"(?:oper|operational|admin|current)?(?:status|state)(?:value|[abz])?|oper|lineprotocol"
    r"|(?:is)?(?:up|active|enabled|connected|online|alive|operational|inservice)"
)
_OUTAGE = re.compile(r"(?:is)?(?:down|disabled|failed|offline|broken|inactive)")
# A number under one of these may be a speed or a count of packets.
_MAY_BE_AMOUNTS = ("down", "failed")
_QUALITY = frozenset(map(plain, QUALITY))
_MEDIUM = ("medium", "media")
_TYPE = ("type", "linktype", "cabletype", "technology")

# With `current`, these are all the values of the Topology Zoo's LinkStatus.
_UNBUILT = ("planned", "planning", "proposed", "future", "underconstruction", "underdevelopment")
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
    "unreachable", "unavailable", "fail", "failure", "notactive", "deactivated", "deleted",
    "operdown", "nocarrier", *_UNBUILT,
})  # fmt: skip


@dataclass(frozen=True)
class LinkKeys:
    """The keys that mean something. A `type` is a medium only if its value names one."""

    states: tuple[str, ...]
    outages: tuple[str, ...]
    qualities: tuple[str, ...]
    media: tuple[str, ...]
    types: tuple[str, ...]

    def all(self) -> tuple[str, ...]:
        return (*self.states, *self.outages, *self.qualities, *self.media, *self.types)


@lru_cache(maxsize=256)
def link_keys(keys: Iterable[str]) -> LinkKeys:
    names = {key: plain(key) for key in keys}
    return LinkKeys(
        states=tuple(key for key, name in names.items() if _STATE.fullmatch(name)),
        outages=tuple(key for key, name in names.items() if _OUTAGE.fullmatch(name)),
        qualities=tuple(key for key, name in names.items() if name in _QUALITY),
        media=tuple(key for key, name in names.items() if name in _MEDIUM),
        types=tuple(key for key, name in names.items() if name in _TYPE),
    )


def is_unbuilt(state: Any) -> bool:
    return isinstance(state, str) and plain(state) in _UNBUILT


def is_out(flag: Any, key: str) -> bool:
    """Whether a flag such as `disabled` is set."""
    word = str(flag)[:10].strip().lower()
    return word in ("true", "yes", "y") or (word == "1" and plain(key) not in _MAY_BE_AMOUNTS)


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
    if state.startswith("-"):
        return None  # -1 is not 1.
    # As in a router's `up/down` for line and protocol, and SNMP's `down(2)`.
    parts = re.sub(r"\(\d+\)$|\.0$", "", state).split("/")
    words = {re.sub(r"[\W_]+", "", part).removeprefix("link") for part in parts}
    if not _DOWN.isdisjoint(words):
        return False
    return True if words <= _UP else None
