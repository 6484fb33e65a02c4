"""Why an alarm is raised, and what to do first."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ...monitor.assessment import Assessment
from ...monitor.baseline import Baseline, most_to_blame
from ...monitor.graph import Graph
from ...monitor.service import SinglePoint
from ...monitor.service.changes import (
    LISTED,
    NO_CHANGES,
    TopologyChanges,
    loss_of_connection,
    places_in,
)
from ...monitor.structure import Structure
from ..analysis.findings import counted, some
from ..events import Condition
from ..wording import restore, what_is_down
from .fragility import behind
from .outages import Outage, Outages, Service

Cause = tuple[str, ...]
"""A kind, then its ids: `("entity", id)`, `("link", a, b)`, `("partition", name)`, `("stale",)`."""

_NOTABLE_FALL = 0.02


@dataclass(frozen=True)
class Diagnosis:
    """Names in the sentences are not escaped. Only a partition's own weakness gives `tags`."""

    cause: Cause
    summary: str
    remedy: str | None = None
    changes: TopologyChanges = NO_CHANGES
    partition: str | None = None
    tags: tuple[str, ...] = ()

    @property
    def is_of_topology(self) -> bool:
        return self.cause[0] in ("entity", "link", "growth")


def stale_diagnosis(source_failure: str | None) -> Diagnosis:
    summary = "No recent topology: the figures may be out of date."
    remedy = "Check that the source of the topology is running."
    return Diagnosis(("stale",), f"{source_failure or ''} {summary}".lstrip(), remedy)


@dataclass
class Evidence:
    """One step's view of the network. `earlier` are graphs to compare it with, the oldest last."""

    now: Service
    structure: Structure
    assessment: Assessment
    baseline: Baseline | None
    level: float | None
    outages: Outages
    new_outage: Outage | None
    point: SinglePoint | None
    earlier: list[Graph]
    lost: bool

    def diagnose(self, condition: Condition) -> Diagnosis:
        if condition == "lost":
            return self.of_outage(self._grave_outage or self.outages.changes)
        if condition == "fragile" and self.point:
            return self._fragile(self.point)
        found = self._split if "split" in self.assessment.conditions else self._weakened
        assessment = self.assessment
        if condition == "split":
            effect = (
                f"The network has split: its largest part holds {assessment.largest_component:,} "
                f"of {assessment.entities:,} entities."
            )
        elif condition == "saturated":
            effect = "The attacker's budget can bring every partition to breakdown."
        else:
            led = f", led by {found.partition}" if found.partition else ""
            effect = f"The index is {assessment.tei:.1f}, over the level {self.level:.1f}{led}."
        return replace(found, summary=f"{found.summary} {effect}".lstrip())

    def of_outage(self, changes: TopologyChanges) -> Diagnosis:
        found = self._blaming(changes, "lost")
        sentences = [found.summary, *service_sentences(changes, self.outages, self.now)]
        return replace(found, summary=" ".join(filter(None, sentences)))

    @property
    def _grave_outage(self) -> TopologyChanges | None:
        """This step's outage comes first, if it is enough for the alarm."""
        new = self.new_outage
        if new is None or not self.outages.is_grave(new):
            return None
        return TopologyChanges.joined([new.changes, self.outages.changes])

    def _blaming(self, changes: TopologyChanges, otherwise: str) -> Diagnosis:
        inventory, cause = self.now.inventory, changes.cause
        if not cause:
            return Diagnosis((otherwise,), "", None, changes)
        key = ("link" if len(cause) == 2 else "entity", *cause)
        return Diagnosis(key, what_is_down(changes, inventory), restore(cause, inventory), changes)

    def _across(
        self, values: NDArray[np.float64], first: list[str]
    ) -> tuple[TopologyChanges, float]:
        return loss_of_connection(self.earlier, self.now.graph, values, first)

    def _fragile(self, point: SinglePoint) -> Diagnosis:
        now = self.now
        sides = np.where(now.served, behind(point, now), np.nan)
        sides[now.graph.mask_of([point.entity] if point.entity else [])] = np.nan
        changes = self._grave_outage or self._across(sides, self.outages.failed)[0]
        found, name = self._blaming(changes, "growth"), point.name(now.inventory)
        effect = f"The loss of {name} would now cut off {point.cut_off:,} of {now.size:,} entities."
        remedy = found.remedy or f"Give the entities behind {name} a second path."
        return replace(found, summary=f"{found.summary} {effect}".lstrip(), remedy=remedy)

    @cached_property
    def _split(self) -> Diagnosis:
        if grave := self._grave_outage:
            return self._blaming(grave, "split")
        changes = self._across(self.structure.members.astype(float), [])[0]
        if not changes.cause:
            changes = self.outages.changes
        graph = self.now.graph
        unserved = [graph.entities[index] for index in np.flatnonzero(~self.now.served)[:LISTED]]
        cut_off = TopologyChanges(unserved=tuple(sorted({*unserved} - {*changes.lost})))
        return self._blaming(TopologyChanges.joined([changes, cut_off]), "split")

    @cached_property
    def _weakened(self) -> Diagnosis:
        """Links weaken all partitions alike, so they are no reason to name an attack."""
        if grave := self._grave_outage:
            return self._blaming(grave, "index")
        structure, outages = self.structure, self.outages
        blamed = most_to_blame(self.assessment, self.baseline)
        own = Diagnosis(("partition", blamed.name), "", partition=blamed.name, tags=blamed.tags)
        fall = outages.baseline_lambda2 - structure.lambda2
        fell = fall > _NOTABLE_FALL * outages.baseline_lambda2
        if self.new_outage and not fell:
            return self._blaming(self.new_outage.changes, "index")
        if self._own_loss(blamed.name) > max(_NOTABLE_FALL, fall / (outages.baseline_lambda2 or 1)):
            return own
        if not fell:
            return self._blaming(outages.changes, "index") if self.lost else own
        vector = np.full(len(structure.members), np.nan)
        if len(structure.fiedler.vector) == structure.largest_component:
            vector[structure.members] = structure.fiedler.vector
        changes, worth = self._across(vector, [])
        grown = len(structure.graph.entities) - outages.baseline_entities
        if grown > 0 and (worth < fall / 2 or self._gave_way_to_newcomers(changes.cause)):
            summary = (
                f"The network has grown by {counted(grown, 'entity', 'entities')}, and that is "
                "why the index rose: agreement takes longer in a larger network."
            )
            remedy = "If the growth is as planned, take a new baseline."
            return Diagnosis(("growth",), summary, remedy, changes.model_copy(update={"cause": ()}))
        return self._blaming(changes if changes.cause else outages.changes, "index")

    def _gave_way_to_newcomers(self, link: tuple[str, ...]) -> bool:
        """Whether both ends now have new neighbours, as when a ring is opened to take in more."""
        graph = self.now.graph
        if len(link) != 2:
            return False
        newcomers = places_in(self.earlier[-1], graph.entities) < 0
        return bool((graph.adjacency @ newcomers)[graph.mask_of(link)].all())

    def _own_loss(self, partition: str) -> float:
        """The share by which it has fallen behind the other partitions."""
        return self.baseline.fallen_behind(partition, self.assessment) if self.baseline else 0.0


def service_sentences(changes: TopologyChanges, outages: Outages, now: Service) -> list[str]:
    """How many are served, and who is not, apart from the cause."""
    inventory, baseline = now.inventory, outages.baseline_served
    count = counted(now.size, "entity is", "entities are")
    sentences = [f"{count} served, of {baseline:,} at the baseline."]
    failed = [entity for entity in outages.failed if (entity,) != changes.cause]
    for role, entities in (
        ("Gateways out of service", [each for each in failed if each not in inventory.vital]),
        ("Vital and out of service", [each for each in failed if each in inventory.vital]),
    ):
        if entities:
            sentences.append(f"{role}: {some([inventory.name(each) for each in entities])}.")
    others = [each for each in changes.entities if (each,) != changes.cause and each not in failed]
    if others:
        complete = max(len(changes.lost), len(changes.unserved)) < LISTED
        names = [inventory.name(entity) for entity in others]
        sentences.append(f"Not served: {some(names, complete)}.")
    return sentences
