"""From what routers advertise to the links that OSPF itself would use (RFC 2328, section 16.1)."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import combinations

from ....monitor.errors import InputError
from ....monitor.graph import Graph, Link
from ....monitor.limits import Limits
from ..builder import TopologyBuilder

_NAMED = 5


@dataclass
class Router:
    """What one router says it is joined to: routers, broadcast networks, and virtual links."""

    neighbours: set[str] = field(default_factory=set)
    networks: set[str] = field(default_factory=set)
    virtual: set[str] = field(default_factory=set)


@dataclass
class Area:
    """One router's copy of one area's database.

    `networks` holds each broadcast network's id and the routers that it lists. Two can share an
    id when a network has broken in two. `seen_from` is the router that was asked, if the
    database may hold routers that it can no longer reach.
    """

    routers: dict[str, Router] = field(default_factory=dict)
    networks: list[tuple[str, set[str]]] = field(default_factory=list)
    seen_from: str | None = None

    def mutual(self, kind: str) -> Iterator[Link]:
        """The pairs that list each other under `neighbours` or `virtual`."""
        for name, router in self.routers.items():
            for other in getattr(router, kind):
                if name < other and name in getattr(self.routers.get(other), kind, ()):
                    yield name, other

    def shared(self, limits: Limits) -> Iterator[Link]:
        """All routers on a broadcast network hear each other."""
        pairs = 0
        for network, listed in self.networks:
            known = listed & self.routers.keys()
            members = sorted(name for name in known if network in self.routers[name].networks)
            pairs += len(members) * (len(members) - 1) // 2
            limits.check("links", pairs)
            yield from combinations(members, 2)


def build(areas: Iterable[Area], builder: TopologyBuilder) -> None:
    advertised: set[str] = set()
    links: list[Link] = []
    virtual_links: list[Link] = []
    for area in areas:
        real = [*area.mutual("neighbours"), *area.shared(builder.limits)]
        virtual = list(area.mutual("virtual"))
        reached = _reached(area, real + virtual)
        advertised.update(area.routers)
        for router in sorted(reached):
            builder.add(router)
        links += [link for link in real if link[0] in reached]
        virtual_links += [link for link in virtual if link[0] in reached]
    if not builder.numbers:
        raise InputError("the OSPF database holds no router; is OSPF running on an interface?")
    # A virtual link runs over another area's links. It stands in for them where those are unseen.
    part = _parts(Graph.from_links(links, builder.numbers))
    for a, b in links + [(a, b) for a, b in virtual_links if part[a] != part[b]]:
        builder.link(a, b)
    if old := sorted(advertised - builder.numbers.keys()):
        more = f" and {len(old) - _NAMED} more" if len(old) > _NAMED else ""
        builder.note(
            f"Left out, as advertised but no longer reachable: {', '.join(old[:_NAMED])}{more}."
        )


def _reached(area: Area, links: list[Link]) -> set[str]:
    """Beyond a split, old advertisements agree with each other for an hour, dead or alive."""
    if area.seen_from is None:
        return set(area.routers)
    part = _parts(Graph.from_links(links, area.routers))
    return {router for router in area.routers if part[router] == part.get(area.seen_from)}


def _parts(graph: Graph) -> dict[str, int]:
    return dict(zip(graph.entities, graph.component_labels.tolist(), strict=True))
