"""The `fragile` condition: a single point of failure that the baseline did not have."""

from dataclasses import dataclass

import numpy as np

from ...monitor.graph import Graph, Link
from ...monitor.service import Mask, SinglePoint, served, single_points
from ...monitor.service.changes import places_in
from ...monitor.updates import Reference
from ..step_context import StepContext
from .outages import Service

_SHARE, _MENDED_SHARE = 0.1, 0.08
_LEAST_NEWCOMERS = 3
_POINTS_RECOUNTED = 10
# In entities and links together: the search takes about a microsecond for each.
_SEARCHED_AT_ONCE = 5_000
_SEARCHED_A_SECOND = 100_000


@dataclass
class Fragility:
    """`point` is the worst new single point. A large graph's search waits until `due`."""

    point: SinglePoint | None = None
    due: float | None = None


class FragilitySearch:
    """`searched` is the graph of the last search but one: what changed since may be the cause."""

    def __init__(self, graph: Graph) -> None:
        self.searched = self._latest = graph
        self._reference: Reference | None = None
        self._at_baseline: dict[str | Link | None, int] = {}

    def update(
        self,
        step: StepContext,
        memory: Fragility,
        reference: Reference,
        now: Service,
        changed: bool,
    ) -> None:
        size = len(now.graph.entities) + len(now.graph.links)
        if changed and memory.due is None:
            wait = 0.0 if size <= _SEARCHED_AT_ONCE else max(1.0, size / _SEARCHED_A_SECOND)
            memory.due = step.now + wait
        if memory.due is None:
            return
        if step.now < memory.due:
            step.wake_by(memory.due)
            return
        self.searched, self._latest = self._latest, now.graph
        share = _MENDED_SHARE if memory.point else _SHARE
        memory.point, memory.due = self._worst_new(reference, now, share * now.size - 1e-9), None

    def _worst_new(self, reference: Reference, now: Service, least: float) -> SinglePoint | None:
        if now.graph is reference.graph and now.inventory.gateways == reference.inventory.gateways:
            return None
        points = [each for each in single_points(now.graph, now.inventory) if each.cut_off >= least]
        if not points:
            return None
        then = Service.of(reference.graph, reference.inventory)
        if reference is not self._reference:
            found = single_points(then.graph, then.inventory)
            self._reference = reference
            self._at_baseline = {each.entity or each.link: each.cut_off for each in found}
        served_then = np.append(then.served, False)[places_in(then.graph, now.graph.entities)]
        newcomers, recounts = int((now.served & ~served_then).sum()), _POINTS_RECOUNTED
        for point in points:
            before = self._at_baseline.get(point.entity or point.link, 0)
            more = point.cut_off - before
            if more <= 0 or before >= _SHARE * then.size - 1e-9:
                continue
            if more > newcomers or more >= max(_LEAST_NEWCOMERS, least):
                return point
            # A new leaf or two must not tip the scale, so count without them.
            recounts -= 1
            if recounts >= 0 and (behind(point, now) & served_then).sum() >= max(least, before + 1):
                return point
        return None


def behind(point: SinglePoint, now: Service) -> Mask:
    """The entities that the loss of `point` would leave unserved."""
    graph = now.graph
    ends = graph.mask_of(point.link or [point.entity or ""])
    hit = ends[graph.links].all(axis=1) if point.link else ends[graph.links].any(axis=1)
    lost = now.served & ~served(Graph(graph.entities, graph.links[~hit]), now.inventory)
    return lost if point.link else lost & ~ends
