"""Neighbour reports, and how many of them make one graph."""

from collections.abc import Iterable, Sequence
from typing import Any

from pydantic import Field

from ....monitor.updates import Part
from ..builder import TopologyBuilder

UNNAMED = "local"
"""Stands for the author of a report that does not name it."""


class Report(Part):
    """What `entity` says on one `subject`. It replaces what it last said on that subject.

    `complete` says that it lists every neighbour, so that leaving one out denies the link.
    `attributes` describe the entity itself. `at` and `lifetime` are given if the format has them.
    """

    entity: str
    subject: str = "neighbours"
    neighbours: frozenset[str] = frozenset()
    complete: bool = False
    medium: str | None = None
    attributes: dict[str, Any] = Field(default_factory=dict)
    at: float | None = None
    lifetime: float | None = None

    @property
    def lists_neighbours(self) -> bool:
        return self.subject == "neighbours"


def current(reports: Iterable[Report], now: float | None = None) -> list[Report]:
    """Each entity's latest on each subject, unless it had expired by `now`.

    Without `now`, that is the time of the newest report.
    """
    latest: dict[tuple[str, str], Report] = {}
    for report in reports:
        known = latest.get((report.entity, report.subject))
        if known is None or report.at is None or (known.at or 0) <= report.at:
            latest[report.entity, report.subject] = report
    if now is None:
        now = max((one.at or 0 for one in latest.values() if one.lists_neighbours), default=0)
    return [
        report
        for report in latest.values()
        if report.at is None or report.lifetime is None or now <= report.at + report.lifetime
    ]


def build(reports: Sequence[Report], builder: TopologyBuilder) -> None:
    """A link counts if one end lists it, unless the other's complete report leaves it out."""
    views = {report.entity: report for report in reports if report.lists_neighbours}
    complete = {entity: view.neighbours for entity, view in views.items() if view.complete}
    denied = []
    for entity, view in views.items():
        builder.add(entity)
        agreed = [other for other in view.neighbours if entity in complete.get(other, (entity,))]
        for other in agreed:
            builder.link(entity, other, medium=view.medium)
        if view.neighbours and not agreed:
            denied.append(entity)
    for report in reports:
        if report.attributes and report.entity in builder.numbers:
            builder.describe(report.entity, report.attributes)
            builder.facts.add(report.entity, end_device=bool(report.attributes.get("end_device")))
    if denied:
        builder.note(
            f"No neighbour lists {', '.join(sorted(denied)[:5])} in return: "
            "it is gone, or they know it by another name."
        )
