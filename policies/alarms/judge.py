"""One step's judgement of the network: what holds, which alarms change, and why."""

from dataclasses import dataclass, field, replace

from ...monitor.assessment import Assessment
from ...monitor.baseline import Baseline
from ...monitor.state import NetworkState
from ...monitor.structure import Structure
from ..events import Condition, ServiceChange
from ..settings import PolicySettings
from ..step_context import StepContext
from . import Alarms, Readings
from .diagnosis import Diagnosis, Evidence, stale_diagnosis
from .fragility import Fragility, FragilitySearch
from .outages import Outage, Outages, Service

_SERVICE_EVENT_SECONDS = 10.0


@dataclass
class ServiceMemory:
    """`index` is the latest, and `least_index` what it must not fall under while `lost` holds.

    `announced` are the entities that the latest event named as missing.
    """

    outages: Outages = field(default_factory=Outages)
    fragility: Fragility = field(default_factory=Fragility)
    index: float | None = None
    least_index: float | None = None
    announced: tuple[str, ...] = ()
    announced_at: float | None = None


def index_conditions(
    alarms: Alarms, assessment: Assessment | None, level: float | None
) -> dict[Condition, bool]:
    if assessment is None:
        return {}
    return {
        "split": "split" in assessment.conditions,
        "saturated": assessment.budget >= alarms.bar("saturated") * assessment.total_cap,
        "exposure": level is not None and assessment.tei > alarms.bar("exposure") * level,
    }


class Judge:
    """Each step calls `observe`, if there is a graph, and then `decide`."""

    def __init__(
        self, state: NetworkState, alarms: Alarms, memory: ServiceMemory, policy: PolicySettings
    ) -> None:
        self._state = state
        self._alarms = alarms
        self._memory = memory
        self._policy = policy
        self._now = self._before = Service.of(state.graph, state.inventory)
        self._search = FragilitySearch(state.graph)
        self._new_outage: Outage | None = None
        self._had_outage = self._outage_unsearched = False
        self._rebased_at: float | None = None
        # The stored roles and graph may be newer than what was last judged.
        self._outdated = True

    def retire(self, entities: tuple[str, ...]) -> None:
        self._memory.outages.retire(self._state, entities)
        self._outdated = True

    def observe(self, step: StepContext, structure: Structure, may_take_baseline: bool) -> None:
        """Count who is served, and look for new single points of failure."""
        state, outages = self._state, self._memory.outages
        self._before, self._new_outage = self._now, None
        self._had_outage = bool(outages.standing)
        changed = self._now.graph is not state.graph or self._now.inventory is not state.inventory
        resumed, self._outdated = self._outdated, False
        changed = changed or resumed
        if changed:
            self._now = Service(state.graph, state.inventory, state.served(structure))
        missing = outages.baseline_served is None or state.reference is None
        if may_take_baseline and (missing or outages.wanted):
            outages.take_baseline(state, self._now, structure.lambda2)
            self._memory.fragility, self._memory.announced = Fragility(), ()
            self._rebased_at = step.now
        elif changed:
            self._new_outage = outages.follow(state, self._before, self._now, new_roles=resumed)
            if may_take_baseline and outages.was_taken_in_outage(self._now):
                outages.take_baseline(state, self._now, structure.lambda2)
                self._memory.fragility, self._new_outage = Fragility(), None
        waiting = self._outage_unsearched and self._memory.fragility.due is not None
        self._outage_unsearched = waiting or self._new_outage is not None
        if state.reference:
            self._search.update(step, self._memory.fragility, state.reference, self._now, changed)

    def decide(
        self,
        step: StepContext,
        structure: Structure | None,
        assessment: Assessment | None,
        baseline: Baseline | None,
        level: float | None,
        others: dict[Condition, Diagnosis | None],
    ) -> None:
        """`assessment` is None while warming up. `others` are conditions judged elsewhere."""
        alarms, memory, outages = self._alarms, self._memory, self._memory.outages
        lost = outages.is_lost(self._now.size, "lost" in alarms.raised)
        holds = index_conditions(alarms, assessment, level)
        holds |= {"lost": lost, "fragile": memory.fragility.point is not None}
        holds |= {name: found is not None for name, found in others.items()}
        shrank = lost and self._has_shrunk()
        self._hold_index(lost, shrank, assessment, baseline, level)
        alarms.judge(holds, self._maskable(shrank, level))

        evidence = self._evidence(structure, assessment, baseline, level, lost)
        readings = Readings(memory.index, level, self._now.inventory)
        due, beside, new = alarms.due(step, self._hold_seconds), None, self._new_outage
        if evidence and new and lost and "lost" in alarms.raised and outages.is_grave(new):
            beside = alarms.announce_further(step, evidence.diagnose("lost"), readings)
        if evidence and lost:
            self._end_mended_outages(step, readings)
        if evidence and "fragile" not in due:
            self._follow_fragility(step, evidence, readings)
        if due:

            def diagnose(name: Condition) -> Diagnosis:
                if found := others.get(name):
                    return found
                return evidence.diagnose(name) if evidence else stale_diagnosis(None)

            rebased_at = baseline.taken_at if baseline else self._rebased_at
            alarms.announce(step, due, diagnose, readings, rebased_at, beside)
        active = {alarm.incident for alarm in alarms.active}
        reset = self._rebased_at == step.now
        alarms.incidents.announce(step, active, self._policy.flap_seconds, reset)
        if evidence:
            self._announce_service(step, evidence, told="lost" in due or beside is not None)

    def shown(self, assessment: Assessment) -> Assessment:
        """What is left of a network is often tighter than the whole was: that is no improvement."""
        least = self._memory.least_index
        if least is None or assessment.tei >= least:
            return assessment
        return replace(
            assessment,
            tei=least,
            tei_upper_bound=max(least, assessment.tei_upper_bound),
            tei_ceiling=max(least, assessment.tei_ceiling),
        )

    def _end_mended_outages(self, step: StepContext, readings: Readings) -> None:
        """One gateway that is dead for weeks must not keep all later incidents open."""
        alarms, outages = self._alarms.of("lost"), self._memory.outages
        mended = [alarm for alarm in alarms if self._now.has_back(alarm.changes.cause)]
        named = {alarm.changes.cause for alarm in alarms if alarm not in mended}
        grave = {each.changes.cause for each in outages.standing if outages.is_grave(each)}
        if named and grave <= named:
            for alarm in mended:
                self._alarms.end(step, alarm, "This outage is over, but another stands.", readings)

    def _follow_fragility(self, step: StepContext, evidence: Evidence, readings: Readings) -> None:
        """The alarm names one point. If that is mended and another is left, it must name that."""
        alarms, fragility = self._alarms, self._memory.fragility
        alarm = alarms.raised.get("fragile")
        if not (alarm and fragility.point) or fragility.due or "lost" in alarms.holding:
            return
        if self._now.has_back(alarm.changes.cause):
            found = evidence.diagnose("fragile")
            if not self._now.has_back(found.changes.cause):
                alarms.end(
                    step, alarm, "This is mended, but another single point is left.", readings
                )
                alarms.raise_again(step, "fragile", found, readings)

    def _has_shrunk(self) -> bool:
        """Whether this step lost service, or lost entities that had none left to lose."""
        before, now = self._before.graph.entities, self._now.graph.entities
        return self._new_outage is not None or (before is not now and not {*before} <= {*now})

    def _hold_index(
        self,
        lost: bool,
        shrank: bool,
        assessment: Assessment | None,
        baseline: Baseline | None,
        level: float | None,
    ) -> None:
        memory = self._memory
        if not lost:
            memory.least_index = None
        elif memory.least_index is None:
            memory.least_index = memory.index
            if self._had_outage and baseline and level is not None:
                # The smaller losses before this one may have lowered it already.
                memory.least_index = max(memory.index or 0.0, min(baseline.index, level))
        elif shrank:
            memory.least_index = max(memory.least_index, memory.index or 0.0)
        if assessment is None or memory.least_index is None:
            memory.index = assessment and assessment.tei
        else:
            memory.index = max(assessment.tei, memory.least_index)

    def _maskable(self, shrank: bool, level: float | None) -> list[Condition]:
        alarms, least = self._alarms, self._memory.least_index
        names: list[Condition] = []
        if shrank:
            names.extend(alarms.raised.keys() - {"stale"})
        if self._outage_unsearched and "fragile" in alarms.raised:
            names.append("fragile")
        if least is not None and level is not None and "exposure" in alarms.raised:
            names.extend(["exposure"] if least > alarms.bar("exposure") * level else [])
        return names

    def _hold_seconds(self, condition: Condition) -> float:
        """Staleness has waited its own time, and a gateway's loss cannot wait."""
        urgent = condition == "lost" and self._memory.outages.failed
        return 0.0 if condition == "stale" or urgent else self._policy.hold_seconds

    def _evidence(
        self,
        structure: Structure | None,
        assessment: Assessment | None,
        baseline: Baseline | None,
        level: float | None,
        lost: bool,
    ) -> Evidence | None:
        if structure is None or assessment is None:
            return None
        reference, memory = self._state.reference, self._memory
        graphs = [self._before.graph, self._search.searched, reference and reference.graph]
        earlier = {id(graph): graph for graph in graphs if graph and graph is not self._now.graph}
        return Evidence(
            self._now,
            structure,
            assessment,
            baseline,
            level,
            memory.outages,
            self._new_outage,
            memory.fragility.point,
            list(earlier.values()),
            lost,
        )

    def _announce_service(self, step: StepContext, evidence: Evidence, told: bool) -> None:
        """Name the losses that no alarm names, at a pace that a mobile network cannot flood."""
        memory = self._memory
        changes = memory.outages.changes
        if told or changes.entities == memory.announced:
            memory.announced = changes.entities
            return
        last = memory.announced_at
        if last is not None and step.now < last + _SERVICE_EVENT_SECONDS:
            step.wake_by(last + _SERVICE_EVENT_SECONDS)
            return
        memory.announced, memory.announced_at = changes.entities, step.now
        change = ServiceChange(
            id=step.new_id(),
            ts=step.now,
            summary=evidence.of_outage(changes).summary,
            served=self._now.size,
            changes=changes,
        )
        step.events.append(change)
