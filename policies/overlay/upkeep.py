"""The slow half of keeping an overlay: its next links, checked by the count."""

import zlib
from collections.abc import Sequence

from ...monitor.counting import predict
from ...monitor.graph import Graph
from ...monitor.overlay import difference
from ...monitor.settings import Knobs
from ...monitor.updates import OverlayPlan, OverlayResult
from ..events import OverlayWanted
from .design import HOLD, design_overlay, knobs_for
from .mend import mend

# With more newcomers than this share, mending changes about as many links as a new design.
_MOST_NEWCOMERS = 0.5
# A new design changes nearly every link, so it must be worth that.
_FAR_BETTER = 1.25


def plan_overlay(request: OverlayWanted) -> OverlayResult:
    """The smallest change that gives every member peers, unless the count says that it is worse
    than what they run now. Raises `InputError` if the overlay would pass `limits.links`.
    """
    members, planned = request.members, request.planned
    request.limits.check("links", len(members) * min(request.degree, len(members) - 1) // 2)
    running = _among(request.running, members)
    graph, knobs = _next_overlay(request)
    held = _threshold(running, members, request.knobs)
    if _threshold(graph, members, knobs or request.knobs) < held:
        if not len(planned.links):
            return OverlayResult(id=request.id)
        graph, knobs = running, None
    links = [*graph.named_links(), *_stranded_links(request)]
    remove, add = difference(planned, Graph.from_links(links))
    plan = OverlayPlan(remove=tuple(remove), add=tuple(add))
    return OverlayResult(id=request.id, plan=plan, knobs=knobs)


def _next_overlay(request: OverlayWanted) -> tuple[Graph, Knobs | None]:
    """The mended overlay, or else a new design with its own knobs."""
    members, degree, planned = request.members, request.degree, request.planned
    seed = zlib.crc32("\n".join(members).encode())
    stays = int(_among(planned, members).largest_component().sum())
    # The knobs suit one number of peers, which a very small network cannot give.
    same_degree = planned.degrees.max(initial=0) == degree < len(members)
    if not same_degree or stays < (1 - _MOST_NEWCOMERS) * len(members):
        return _design(request, seed)
    mended = mend(planned, request.physical, members, degree, seed)
    held = _threshold(mended, members, request.knobs)
    before = planned.subgraph(planned.largest_component())
    if held and (held >= HOLD or held >= predict(before, request.knobs).threshold):
        return mended, None
    graph, knobs = _design(request, seed)
    far_better = _threshold(graph, members, knobs) > _FAR_BETTER * held
    return (graph, knobs) if far_better else (mended, None)


def _design(request: OverlayWanted, seed: int) -> tuple[Graph, Knobs]:
    design, members = design_overlay(request.physical, request.degree, seed), request.members
    if design.graph.entities == members:
        return design.graph, design.knobs
    # Those who are shut out still relay, so the design had to see them.
    degree = min(request.degree, len(members) - 1)
    graph = mend(design.graph, request.physical, members, degree, seed)
    return graph, knobs_for(graph)


def _stranded_links(request: OverlayWanted) -> list[tuple[str, str]]:
    """Peers that are cut off together keep each other, and so can go on agreeing."""
    physical = request.physical
    outside = ~physical.largest_component() & ~physical.mask_of(request.shut_out)
    stranded = physical.subgraph(outside)
    part = dict(zip(stranded.entities, physical.component_labels[outside].tolist(), strict=True))
    links = _among(request.planned, stranded.entities).named_links()
    return [(a, b) for a, b in links if part[a] == part[b]]


def _among(graph: Graph, entities: Sequence[str]) -> Graph:
    return graph.subgraph(graph.mask_of(entities))


def _threshold(graph: Graph, members: Sequence[str], knobs: Knobs) -> float:
    """0 unless `graph` connects all the members."""
    if len(graph.entities) < len(members) or graph.component_labels.any():
        return 0.0
    return predict(graph, knobs).threshold
