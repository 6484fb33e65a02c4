"""Who has lost service since the baseline: the `lost` condition, and smaller losses."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

from ...monitor.errors import InputError
from ...monitor.graph import EMPTY, Graph
from ...monitor.inventory import Inventory
from ...monitor.service import Mask, served
from ...monitor.service.changes import TopologyChanges, loss_of_service
from ...monitor.state import NetworkState
from ...monitor.updates import Reference

LOST_SHARE = 0.1
_RECOVERED_SHARE = 0.08
_OUTAGES_KEPT = 8


class Service(NamedTuple):
    """A graph, and who is served in it."""

    graph: Graph
    inventory: Inventory
    served: Mask

    @classmethod
    def of(cls, graph: Graph, inventory: Inventory) -> "Service":
        return cls(graph, inventory, served(graph, inventory))

    @property
    def size(self) -> int:
        return int(self.served.sum())

    def serves(self, entity: str) -> bool:
        index = self.graph.index_of(entity)
        return index is not None and bool(self.served[index])

    def has_back(self, cause: tuple[str, ...]) -> bool:
        """Whether the entity or link that `TopologyChanges.cause` blamed works again."""
        graph, indices = self.graph, [self.graph.index_of(entity) for entity in cause]
        if not cause or None in indices:
            return False
        if len(cause) == 2:
            return bool(graph.mask_of(cause)[graph.links].all(axis=1).any())
        linked = bool(graph.degrees[graph.mask_of(cause)].all())
        return linked and self.serves(cause[0]) and cause[0] not in self.inventory.former_gateways

    def working(self) -> set[str]:
        """The gateways and vital entities that do their job. A gateway without links does not."""
        graph, inventory = self.graph, self.inventory
        indices = {each: graph.index_of(each) for each in inventory.gateways | inventory.vital}
        return {
            entity
            for entity, index in indices.items()
            if index is not None and self.served[index] and graph.degrees[index]
        }


@dataclass
class Outage:
    """One fall of service that still stands: by `size` entities, from `served_before`."""

    changes: TopologyChanges
    size: int
    served_before: int


@dataclass
class Outages:
    """The baseline of service, and what is missing from it.

    It is apart from the baseline of the index, so that a change of the model cannot make an
    outage the normal state. `expected` are the gateways and vital entities that have worked
    since the baseline, and `failed` those of them that do not now. `accepted_unserved` is the
    share that was unserved, if the operator asked for this baseline. `configured` is
    `inventory.gateways` as the baseline was last counted with it.
    """

    baseline_served: int | None = None
    baseline_entities: int = 0
    baseline_lambda2: float = 0.0
    accepted_unserved: float = 0.0
    wanted: bool = False
    expected: list[str] = field(default_factory=list)
    failed: list[str] = field(default_factory=list)
    retired: list[str] = field(default_factory=list)
    standing: list[Outage] = field(default_factory=list)
    configured: list[str] | None = None

    @property
    def changes(self) -> TopologyChanges:
        return TopologyChanges.joined([outage.changes for outage in self.standing])

    def take_baseline(self, state: NetworkState, now: Service, lambda2: float) -> None:
        self.baseline_served, self.baseline_entities = now.size, len(now.graph.entities)
        self.accepted_unserved = 1 - now.size / self.baseline_entities if self.wanted else 0.0
        self.baseline_lambda2, self.wanted = lambda2, False
        self.expected, self.failed, self.standing = sorted(now.working()), [], []
        self.retired, self.configured = [], sorted(state.model.inventory.gateways)
        state.apply(Reference.of(now.graph, now.inventory))

    def was_taken_in_outage(self, now: Service) -> bool:
        """Whether the baseline is of a broken network that nobody accepted, and that has healed.

        Counted against it, the same outage would raise nothing the next time.
        """
        then = self.baseline_served
        if not then:
            return now.size > 0
        whole = 1 - LOST_SHARE
        broken = not self.accepted_unserved and then < whole * self.baseline_entities
        healed = now.size >= whole * max(self.baseline_entities, len(now.graph.entities))
        return broken and healed and now.working().issuperset(self.expected)

    def baseline(self, state: NetworkState) -> Service:
        """Who was served at the baseline, less those who have been retired."""
        reference = state.reference or Reference(EMPTY)
        then = Service.of(reference.graph, reference.inventory)
        return then._replace(served=then.served & ~then.graph.mask_of(self.retired))

    def is_lost(self, count: int, was_lost: bool) -> bool:
        """Once raised, the network must come a little further back."""
        share = _RECOVERED_SHARE if was_lost else LOST_SHARE
        return bool(self.failed) or self._exceeds((self.baseline_served or 0) - count, share)

    def is_grave(self, outage: Outage) -> bool:
        """Whether it would raise `lost` by itself."""
        return self._exceeds(outage.size, LOST_SHARE) or self._has_failed(outage)

    def follow(
        self, state: NetworkState, before: Service, now: Service, new_roles: bool = False
    ) -> Outage | None:
        """Take in a change of the graph or the roles, and return the outage that it brought."""
        if self.baseline_served is None or state.reference is None:
            return None
        if now.inventory.has_gateways != state.reference.inventory.has_gateways:
            before = self._count_anew(state, state.reference, before, now.inventory)
        elif self.configured not in (None, sorted(state.model.inventory.gateways)):
            # Those that the source has withdrawn since were still gateways then.
            withdrawn = now.inventory.former_gateways & state.reference.inventory.gateways
            roles = replace(now.inventory, gateways=now.inventory.gateways | withdrawn)
            self._count_anew(state, state.reference, before, roles)
        self.configured = sorted(state.model.inventory.gateways)
        working, known = now.working(), self.failed
        roles = now.inventory.gateways | now.inventory.former_gateways | now.inventory.vital
        expected = working.union(roles.intersection(self.expected))
        if new_roles:
            # An entity may have been given its role only after it failed.
            expected |= self.baseline(state)._replace(inventory=now.inventory).working()
        self.expected = sorted(expected)
        self.failed = [entity for entity in self.expected if entity not in working]
        self.standing = [outage for outage in self.standing if self._stands(outage, now)]
        new = None
        if now.size < before.size or any(map(before.serves, set(self.failed) - set(known))):
            new = self._outage(before, now, max(0, before.size - now.size))
            self.standing.append(new)
        self.standing.sort(key=self._rank)
        del self.standing[_OUTAGES_KEPT:]
        unexplained = self.baseline_served - now.size - sum(each.size for each in self.standing)
        if unexplained > 0 or (self.failed and not self.standing):
            # Part of an outage has healed, or there were too many to keep apart.
            self.standing.append(self._outage(self.baseline(state), now, max(0, unexplained)))
            self.standing.sort(key=self._rank)
        return new

    def retire(self, state: NetworkState, words: tuple[str, ...]) -> None:
        """Stop expecting these entities; or raise `InputError` and change nothing."""
        reference, now = state.reference, Service.of(state.graph, state.inventory)
        if reference is None or self.baseline_served is None:
            raise InputError("retire: there is no baseline yet")
        missing, entities = {*self.failed, *self.changes.entities}, set()
        for word in words:
            found = [
                entity
                for entity in now.inventory.ids_of(word, now.graph) or [word]
                if entity in missing
                or (reference.graph.index_of(entity) is not None and not now.serves(entity))
            ]
            if not found:
                raise InputError(f"retire: {word!r:.80} is not missing; switch it off first")
            entities.update(found)
        # Only they are let off: whoever hung on them is still missing.
        gone = int(self.baseline(state).served[reference.graph.mask_of(entities)].sum())
        self.baseline_served -= gone
        self.baseline_entities -= gone
        self.expected = [entity for entity in self.expected if entity not in entities]
        self.standing = [
            outage for outage in self.standing if entities.isdisjoint(outage.changes.entities)
        ]
        self.retired = sorted(entities.union(self.retired))

    def _exceeds(self, entities: int, share: float) -> bool:
        return entities > share * (self.baseline_served or 0) + 1e-9

    def _rank(self, outage: Outage) -> tuple[int, bool]:
        return -outage.size, not self._has_failed(outage)

    def _has_failed(self, outage: Outage) -> bool:
        return not set(self.failed).isdisjoint(outage.changes.entities)

    def _stands(self, outage: Outage, now: Service) -> bool:
        """It ends when its cause or a victim is back, or newcomers take the victims' place."""
        failed = set(self.failed)
        if now.has_back(outage.changes.cause):
            return False
        if any(now.serves(each) and each not in failed for each in outage.changes.entities):
            return False
        return now.size < outage.served_before or self._has_failed(outage)

    def _outage(self, before: Service, now: Service, size: int) -> Outage:
        gateways = before.inventory.gateways.intersection(self.failed)
        changes = loss_of_service(before.graph, before.served, now.graph, now.served, gateways)
        return Outage(changes, size, before.size)

    def _count_anew(
        self, state: NetworkState, reference: Reference, before: Service, roles: Inventory
    ) -> Service:
        """Gateways are named for the first time, or anew, so the past is counted by them too."""
        state.apply(Reference.of(reference.graph, roles))
        self.baseline_served = self.baseline(state).size or self.baseline_served
        return Service.of(before.graph, roles)
