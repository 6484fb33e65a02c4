"""New function instances that are real substitutes."""

import heapq
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

from ...monitor.state import NetworkState
from ...monitor.threat.surface import Coordinate, Coordinates, substitutability
from ...monitor.updates import FunctionPlacement, Instance, NewInstance
from ..analysis.assessed_network import AssessedNetwork
from .settings import PlanSettings

_FUNCTIONS_TRIED = 32
_KINDS_TRIED = 8
_HOSTS_KEPT = 64
_ENOUGH_FSS = 0.995


class InstanceCandidate(NamedTuple):
    """A new instance, in a form that can be hashed and sorted."""

    function: str
    entity: str
    traits: tuple[tuple[str, str], ...]

    def instance(self) -> NewInstance:
        return NewInstance(function=self.function, entity=self.entity, traits=dict(self.traits))


Candidates = tuple[InstanceCandidate, ...]


def placements_with(state: NetworkState, added: Iterable[NewInstance]) -> list[FunctionPlacement]:
    """The placements that `added` changes, as they would then be."""
    changed: dict[str, FunctionPlacement] = {}
    for new in added:
        placement = changed.get(new.function) or state.surface.functions[new.function]
        instances = (*placement.instances, Instance(entity=new.entity, traits=new.traits))
        changed[new.function] = placement.model_copy(update={"instances": instances})
    return list(changed.values())


class InstanceSearch:
    """Offers the next instances worth adding, and says what they do to each FSS.

    No trait value is invented. An entity has those of the instances already on it, and those
    that the settings give it; where a trait that matters is unknown, it hosts nothing.
    """

    def __init__(self, assessed: AssessedNetwork, settings: PlanSettings) -> None:
        self._settings, self._structure = settings, assessed.structure
        self._surface, self._partitions = assessed.state.surface, assessed.state.model.partitions
        self._load: Counter[str] = Counter()
        self._known: dict[str, dict[str, set[str]]] = defaultdict(lambda: defaultdict(set))
        self._demand: dict[str, float] = defaultdict(float)
        for placement in self._surface.functions.values():
            for name in self._surface.partitions_of(placement):
                self._demand[name] += placement.demand
            for instance in placement.instances:
                self._load[instance.entity] += 1
                self._learn(instance.entity, instance.traits)
        for entity, traits in settings.entity_traits.items():
            self._learn(entity, traits)
        self._weights = {
            part.name: part.salience * part.exploitability * part.d0
            for part in assessed.assessment.partitions
        }
        self._fss: dict[tuple[str, Candidates], dict[str, float]] = {}
        self._steps: dict[tuple[str, Candidates, frozenset[str]], Candidates] = {}
        self._hosts: dict[str, list[str]] = {}
        wanted = [name for name, placement in self._surface.functions.items() if placement.demand]
        self._functions = heapq.nlargest(_FUNCTIONS_TRIED, sorted(wanted), key=self._need)

    def steps(self, chosen: Candidates) -> Iterator[Candidates]:
        """`chosen` plus the best next instance, for each set of partitions that functions serve."""
        added = Counter(candidate.entity for candidate in chosen)
        full = frozenset(entity for entity in added if not self._has_room(entity, added[entity]))
        best: dict[frozenset[str], tuple[float, Candidates]] = {}
        for function in self._functions:
            own = tuple(candidate for candidate in chosen if candidate.function == function)
            if (function, own, full) not in self._steps:
                self._steps[function, own, full] = self._step(function, own, full)
            if step := self._steps[function, own, full]:
                rises = self._rises(function, own, (*own, *step))
                gain = sum(self._weights[name] * rise for name, rise in rises.items()) / len(step)
                kind = frozenset(name for name, rise in rises.items() if rise > 0)
                if gain > best.get(kind, (0.0,))[0]:
                    best[kind] = gain, step
        for _, step in heapq.nlargest(_KINDS_TRIED, best.values()):
            yield tuple(sorted((*chosen, *step)))

    def applied(
        self, surface: Mapping[str, Coordinates], chosen: Candidates
    ) -> dict[str, Coordinates]:
        """`surface` with the FSS that `chosen` would give, without deriving every function anew."""
        changed = dict(surface)
        for function in dict.fromkeys(candidate.function for candidate in chosen):
            own = tuple(candidate for candidate in chosen if candidate.function == function)
            for name, rise in self._rises(function, (), own).items():
                fss = Coordinate(min(1.0, changed[name].fss.value + rise), "derived")
                changed[name] = replace(changed[name], fss=fss)
        return changed

    def _step(self, function: str, own: Candidates, full: frozenset[str]) -> Candidates:
        if min(self._fss_of(function, own).values(), default=1) > _ENOUGH_FSS:
            return ()
        step: Candidates = ()
        # The first instance of a function that has none left is no substitute yet; the second is.
        while len(step) < 2 and (candidate := self._best_candidate(function, (*own, *step), full)):
            step, full = (*step, candidate), full | {candidate.entity}
            if any(self._rises(function, own, (*own, *step)).values()):
                return step
        return ()

    def _best_candidate(
        self, function: str, own: Candidates, full: frozenset[str]
    ) -> InstanceCandidate | None:
        if function not in self._hosts:
            self._hosts[function] = self._shortlist(function)
        hosts = [entity for entity in self._hosts[function] if entity not in full]
        return max(self._offers(function, own, hosts), key=lambda o: o[0], default=(0, None))[1]

    def _shortlist(self, function: str) -> list[str]:
        """The best hosts, spread over trait values so that later instances can differ too."""
        settings, graph = self._settings, self._structure.graph
        in_use = self._traits_of(function)
        tied = any(in_use[trait] for trait in in_use.keys() - settings.portable_traits.keys())
        hosts = [
            entity
            for entity in (sorted(self._known) if tied else graph.entities)
            if self._has_room(entity, 0) and self._structure.reaches(entity)
        ]
        seen: Counter[object] = Counter()
        ranked = []
        for _, candidate in sorted(
            self._offers(function, (), hosts), key=lambda o: o[0], reverse=True
        ):
            ranked.append((seen[candidate.traits], len(ranked), candidate.entity))
            seen[candidate.traits] += 1
        return [entity for *_, entity in sorted(ranked)[: _HOSTS_KEPT + settings.max_changes]]

    def _offers(
        self, function: str, own: Candidates, hosts: Iterable[str]
    ) -> Iterator[tuple[tuple[float, ...], InstanceCandidate]]:
        """Each host that would add a distinct group, with its merit."""
        instances = self._instances(function, own)
        in_use, graph = self._traits_of(function), self._structure.graph
        taken = {trait: {new.traits.get(trait) for new in instances} for trait in in_use if trait}
        hosting = {instance.entity for instance in instances}
        for entity in hosts:
            traits, distinct = {}, 0
            for trait, used in in_use.items():
                values = self._values(entity, trait) if trait and used else []
                if trait and values:
                    fresh = [value for value in values if value not in taken[trait]]
                    traits[trait] = (fresh or values)[0]
                    distinct += bool(fresh)
                elif used:
                    break
                else:
                    distinct += entity not in hosting
            else:
                if merit := distinct * self._surface.trust_of(entity):
                    degree = graph.degrees[graph.index_of(entity)]
                    candidate = InstanceCandidate(function, entity, tuple(sorted(traits.items())))
                    yield (
                        (merit, entity not in hosting, -self._load[entity], float(degree)),
                        candidate,
                    )

    def _traits_of(self, function: str) -> dict[str | None, bool]:
        """What tells its instances apart, and whether any has it; if none does, entities do."""
        placement = self._surface.functions[function]
        names = self._surface.partitions_of(placement)
        return {
            trait: any(instance.traits.get(trait or "") for instance in placement.instances)
            for trait in (self._partitions[name].distinct_by for name in names)
        }

    def _values(self, entity: str, trait: str) -> list[str]:
        known = self._known[entity].get(trait, ()) if entity in self._known else ()
        return [*sorted(known), *filter(None, self._settings.portable_traits.get(trait, ()))]

    def _instances(self, function: str, own: Candidates) -> list[Instance]:
        placed = self._surface.functions[function].instances
        reachable = [instance for instance in placed if self._structure.reaches(instance.entity)]
        return [*reachable, *(candidate.instance() for candidate in own)]

    def _fss_of(self, function: str, own: Candidates) -> dict[str, float]:
        if (function, own) not in self._fss:
            instances, trust_of = self._instances(function, own), self._surface.trust_of
            self._fss[function, own] = {
                name: substitutability(instances, self._partitions[name].distinct_by, trust_of)
                for name in self._surface.partitions_of(self._surface.functions[function])
            }
        return self._fss[function, own]

    def _rises(self, function: str, before: Candidates, after: Candidates) -> dict[str, float]:
        """How far each partition's FSS, a mean weighted by demand, rises."""
        demand, earlier = self._surface.functions[function].demand, self._fss_of(function, before)
        return {
            name: (fss - earlier[name]) * demand / self._demand[name]
            for name, fss in self._fss_of(function, after).items()
        }

    def _need(self, function: str) -> float:
        demand = self._surface.functions[function].demand
        return sum(
            self._weights[name] * (1 - fss) * demand / self._demand[name]
            for name, fss in self._fss_of(function, ()).items()
        )

    def _has_room(self, entity: str, added: int) -> bool:
        capacity = self._settings.entity_capacity
        return capacity is None or self._load[entity] + added < capacity

    def _learn(self, entity: str, traits: Mapping[str, object]) -> None:
        for trait, value in traits.items():
            if value:
                self._known[entity][trait].add(str(value))
