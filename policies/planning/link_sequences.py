"""Ever larger sets of links, for each graph that a partition is judged on."""

import numpy as np
from numpy.typing import NDArray

from ...monitor.graph import Link
from ...monitor.state import NetworkState
from ...monitor.updates import LinkChange
from ..analysis.assessed_network import AssessedNetwork
from .joining import bridges
from .link_constraints import LinkConstraints
from .links import LinkSearch
from .settings import PlanSettings

Links = tuple[Link, ...]

_MOST_SEQUENCES = 4


class LinkSequence:
    """Level 0 adds nothing. Level 1 joins the members if they are apart; each other adds a link."""

    def __init__(
        self, state: NetworkState, members: NDArray[np.bool_], settings: PlanSettings, moves: int
    ) -> None:
        self._levels: list[Links] = [()]
        self._refined: set[int] = set()
        self._joins = _joins(state, members, settings)
        self._search, self._grow = None, iter(())
        if self._joins is not None:
            if self._joins:
                self._levels.append(self._joins)
                state = state.copy()
                state.apply(LinkChange(up=self._joins))
            self._search = LinkSearch(state, members, settings)
            self._grow = self._search.sequence(moves)

    def level(self, number: int) -> Links | None:
        """None where no more links are possible."""
        while len(self._levels) <= number and (links := next(self._grow, None)):
            self._levels.append((*(self._joins or ()), *links))
        return self._levels[number] if number < len(self._levels) else None

    def refine(self, number: int, moves: int) -> None:
        """Search one level harder, once."""
        joins = self._joins or ()
        free = self._levels[number][len(joins) :]
        if self._search and free and number not in self._refined:
            self._refined.add(number)
            self._levels[number] = (*joins, *self._search.best(len(free), moves, free))


def link_sequences_of(
    assessed: AssessedNetwork, settings: PlanSettings, moves: int
) -> list[LinkSequence]:
    """For the largest component and for partitions with entities of their own, by rank."""
    state = assessed.state
    if settings.candidate_links == ():
        return []
    ranked = (state.model.partitions[part.name] for part in assessed.assessment.partitions)
    scopes = dict.fromkeys(part.entities for part in ranked if part.salience)
    masks = (
        assessed.structure.members if entities is None else state.graph.mask_of(entities)
        for entities in list(scopes)[:_MOST_SEQUENCES]
    )
    return [LinkSequence(state, members, settings, moves) for members in masks if members.sum() > 1]


def _joins(state: NetworkState, members: NDArray[np.bool_], settings: PlanSettings) -> Links | None:
    """The links that make `members` one piece; None if no plan can hold them."""
    widened = state.graph.within_hops(state.model.settings.hops, state.limits)
    labels = widened.subgraph(members).component_labels
    if not labels.any():
        return ()
    if labels.max() > settings.max_changes:
        return None
    constraints = LinkConstraints.of(state, members, settings)
    for pairs, joined in bridges(constraints, labels, int(np.bincount(labels).argmax())):
        if joined == len(labels):
            return constraints.named(pairs)
    return None
