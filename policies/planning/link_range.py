"""How long a new link may be, judged by the links that the network already has."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from ...monitor.graph import Graph, Link, Positions, pack
from ...monitor.inventory import TUNNEL, Inventory
from ...monitor.state import NetworkState
from ...monitor.threat.payoff import Vector
from ..analysis.findings import counted
from .settings import PlanSettings

PERCENTILE = 95
_UNSTATED = "unstated"
_HOW_TO_LIFT = 'plan.max_distance_metres sets another limit, or "unlimited".'

Basis = Literal["network", "configured", "unlimited", "candidates", "unknown"]


@dataclass(frozen=True)
class NewLink:
    """`metres` and `medium` are None where the topology does not tell."""

    ends: Link
    names: tuple[str, str]
    metres: float | None
    medium: str | None

    @property
    def details(self) -> list[str]:
        """Its length and medium in words, as far as they are known."""
        length = None if self.metres is None else distance(self.metres)
        return [word for word in (length, self.medium) if word]


@dataclass(frozen=True, eq=False)
class LinkRange:
    """`points` has each entity's position or NaN, and `reach` the longest link that it takes.

    `usual` is the length that `PERCENTILE` per cent of each medium's links keep within, and
    `users` masks the entities that have that medium. `coarse` means that most links of every
    medium have both ends at one position, as when a map rounds positions for privacy.
    """

    graph: Graph
    inventory: Inventory
    points: NDArray[np.float64]
    reach: Vector
    basis: Basis
    usual: dict[str, float]
    users: dict[str, NDArray[np.bool_]]
    coarse: bool

    @classmethod
    def of(cls, state: NetworkState, settings: PlanSettings) -> "LinkRange":
        graph, limit = state.graph, settings.max_distance_metres
        points = points_of(graph, state.positions)
        by_medium = physical_links(graph, state.inventory) if state.positions else {}
        measured = {medium: lengths_of(points, links) for medium, links in by_medium.items()}
        measured = {medium: found for medium, found in measured.items() if len(found)}
        usual = {name: float(np.percentile(found, PERCENTILE)) for name, found in measured.items()}
        users = _users({medium: by_medium[medium] for medium in usual}, len(points))
        coarse = bool(measured) and not any(np.median(found) for found in measured.values())
        basis, reach = _basis(settings, bool(state.positions), bool(usual)), math.inf
        if basis == "network":
            reach = np.max([users[medium] * metres for medium, metres in usual.items()], axis=0)
        elif basis == "configured":
            reach = float(limit or 0)
        # So that rounding does not part two entities exactly one range apart.
        reach = np.full(len(points), 1 + 1e-9) * reach
        return cls(graph, state.inventory, points, reach, basis, usual, users, coarse)

    @property
    def limits(self) -> bool:
        return self.basis in ("network", "configured")

    @property
    def unplaced(self) -> NDArray[np.bool_]:
        return np.isnan(self.points[:, 0])

    @property
    def needs_positions(self) -> bool:
        """Whether entities without a position get no link, lest every long link go to them.

        Where they are the majority, that would leave too little of the network to plan with.
        """
        return self.basis == "configured" or (self.limits and self.unplaced.mean() <= 0.5)

    def describe(self, links: Sequence[Link]) -> tuple[NewLink, ...]:
        return tuple(map(self._described, links))

    def notes(self) -> Iterator[str]:
        """What limited the links, and what could not be checked."""
        unplaced = int(self.unplaced.sum())
        some = counted(unplaced, "entity", "entities")
        if unplaced == len(self.points):
            yield "No position is known, so lengths were not checked: a link may be too long."
            return
        if self.coarse:
            yield (
                "Positions are too coarse to give lengths: most links have both ends at one "
                "position. Check each link on site."
            )
        if self.basis == "unknown":
            yield "No link has a position at both ends, so nothing says how long one can be."
        elif self.basis == "network" and not any(self.usual.values()):
            yield f"New links join only entities that share a position; {_HOW_TO_LIFT}"
        elif self.basis == "network":
            unstated = " (unknown medium)" if len(self.usual) > 1 else ""
            limits = ", ".join(
                distance(metres) + (unstated if medium == _UNSTATED else f" ({medium})")
                for medium, metres in self.usual.items()
            )
            yield (
                f"No new link is longer than {PERCENTILE}% of this network's are: {limits}; "
                f"{_HOW_TO_LIFT}"
            )
        if unplaced and self.needs_positions:
            yield f"No link is proposed for the {some} with no position."
        elif unplaced:
            yield f"Links of the {some} with no position may be of any length."

    def as_json(self) -> dict[str, Any]:
        return {
            "basis": self.basis,
            "usual_metres": self.usual,
            "coarse": self.coarse,
            "unplaced": int(self.unplaced.sum()),
        }

    def _described(self, link: Link) -> NewLink:
        names = self.inventory.name(link[0]), self.inventory.name(link[1])
        ends = np.flatnonzero(self.graph.mask_of(link))
        metres = math.dist(*self.points[ends].tolist())
        if math.isnan(metres) or (self.coarse and not metres):
            return NewLink(link, names, None, None)
        # A medium that both ends have needs no new kind of equipment.
        fitting = [
            (-int(self.users[medium][ends].sum()), usual, medium)
            for medium, usual in self.usual.items()
            if metres <= usual * (1 + 1e-9) and self.users[medium][ends].any()
        ]
        medium = min(fitting)[-1] if fitting else _UNSTATED
        return NewLink(link, names, metres, None if medium == _UNSTATED else medium)


def distance(metres: float) -> str:
    """`420 m`, `2.3 km`, `2,300 km`."""
    if metres < 999.5:
        return f"{metres:.0f} m" if metres >= 10 else f"{metres:.2g} m"
    return f"{metres / 1000:,.{1 if metres < 100_000 else 0}f} km"


def points_of(graph: Graph, positions: Positions) -> NDArray[np.float64]:
    """Each entity's position, or NaN."""
    if not positions:
        return np.full((len(graph.entities), 2), np.nan)
    unknown = (np.nan, np.nan)
    return np.array([positions.get(name, unknown) for name in graph.entities]).reshape(-1, 2)


def lengths_of(points: NDArray[np.float64], links: NDArray[np.int32]) -> Vector:
    """Of those links that have a position at both ends."""
    lengths = np.hypot(*(points[links[:, 0]] - points[links[:, 1]]).T)
    return lengths[~np.isnan(lengths)]


def physical_links(graph: Graph, inventory: Inventory) -> dict[str, NDArray[np.int32]]:
    """The links by medium. A tunnel rides on another network, so its length says nothing."""
    keys, masks = pack(graph.links), {}
    index = {name: place for place, name in enumerate(graph.entities)} if inventory.media else {}
    for medium, links in sorted(inventory.media.items()):
        pairs = [(index[a], index[b]) for a, b in links if a in index and b in index]
        masks[medium] = np.isin(keys, pack(np.array(pairs, np.intp).reshape(-1, 2)))
    masks[_UNSTATED] = ~np.any([np.zeros(len(keys), bool), *masks.values()], axis=0)
    return {medium: graph.links[mask] for medium, mask in masks.items() if medium != TUNNEL}


def _basis(settings: PlanSettings, placed: bool, measured: bool) -> Basis:
    if settings.max_distance_metres == "unlimited":
        return "unlimited"
    if settings.max_distance_metres:
        return "configured" if placed else "unknown"
    if settings.candidate_links is not None:
        # Whoever listed them knows better what can be built.
        return "candidates"
    return "network" if measured else "unknown"


def _users(by_medium: dict[str, NDArray[np.int32]], size: int) -> dict[str, NDArray[np.bool_]]:
    """The entities that have each medium. One that has none is taken to have the commonest."""
    users = {
        medium: np.bincount(links.ravel(), minlength=size) > 0
        for medium, links in by_medium.items()
    }
    if _UNSTATED in users:
        for medium in users.keys() - {_UNSTATED}:
            users[_UNSTATED] &= ~users[medium]
    if users:
        commonest = max(by_medium, key=lambda medium: len(by_medium[medium]))
        users[commonest] |= ~np.any([*users.values()], axis=0)
    return users
