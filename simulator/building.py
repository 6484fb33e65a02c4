"""Which links the simulated controller could build."""

import math
from collections.abc import Sequence

from ..monitor.graph import Link
from ..policies.planning.link_constraints import end_devices_of
from ..policies.planning.link_range import lengths_of, physical_links, points_of
from .drift import Scene


def longest_link(scene: Scene) -> float:
    """In metres, tunnels aside; 0 if no link has a known length."""
    points = points_of(scene.graph, scene.positions)
    by_medium = physical_links(scene.graph, scene.inventory).values()
    return max((lengths_of(points, links).max(initial=0) for links in by_medium), default=0.0)


def within_reach(link: Link, scene: Scene, reach: float) -> bool:
    """True where the link's length or the reach is unknown."""
    first, second = map(scene.positions.get, link)
    return not (reach and first and second) or math.dist(first, second) <= reach * (1 + 1e-6)


def can_build(links: Sequence[Link], scene: Scene, reach: float) -> bool:
    """Every end is present and within `reach`, and no end device gets a second parent."""
    end_devices, orphans = end_devices_of(scene.graph, scene.inventory)
    for link in links:
        ends = scene.graph.mask_of(link)
        devices = ends & end_devices
        if ends.sum() < 2 or devices.sum() == 2 or not orphans[devices].all():
            return False
        if not within_reach(link, scene, reach):
            return False
        orphans[devices] = False
    return True
