"""Ever larger sets of links, for each graph that a partition is judged on."""

import numpy as np
from numpy.typing import NDArray

from ...monitor.graph import Link
from ...monitor.state import NetworkState
from ...monitor.updates import LinkChange
from ..analysis.assessed_network import Outlook
from .joining import bridges
from .link_constraints import Openings
from .links import LinkSearch
from .settings import PlanSettings

Links = tuple[Link, ...]

_MOST_LADDERS = 4


class Ladder:
    """Rung 0 adds nothing. Rung 1 joins the members if they are apart; each other adds a link."""

    def __init__(
        self, state: NetworkState, members: NDArray[np.bool_], settings: PlanSettings, moves: int
    ) -> None:
        self._rungs: list[Links] = [()]
        self._refined: set[int] = set()
        self._joins = _joins(state, members, settings)
        self._search, self._climb = None, iter(())
        if self._joins is not None:
            if self._joins:
                self._rungs.append(self._joins)
                state = state.copy()
                state.apply(LinkChange(up=self._joins))
            self._search = LinkSearch(state, members, settings)
            self._climb = self._search.ladder(moves)

    def rung(self, number: int) -> Links | None:
        """None where no more links are possible."""
        while len(self._rungs) <= number and (links := next(self._climb, None)):
            self._rungs.append((*(self._joins or ()), *links))
        return self._rungs[number] if number < len(self._rungs) else None

    def refine(self, number: int, moves: int) -> None:
        """Search one rung harder, once."""
        joins = self._joins or ()
        free = self._rungs[number][len(joins) :]
        if self._search and free and number not in self._refined:
            self._refined.add(number)
            self._rungs[number] = (*joins, *self._search.best(len(free), moves, free))


def ladders_of(outlook: Outlook, settings: PlanSettings, moves: int) -> list[Ladder]:
    """For the largest component and for partitions with entities of their own, by rank."""
    state = outlook.state
    if settings.candidate_links == ():
        return []
    ranked = (state.model.partitions[part.name] for part in outlook.assessment.partitions)
    scopes = dict.fromkeys(part.entities for part in ranked if part.salience)
    masks = (
        outlook.structure.members if entities is None else state.graph.mask_of(entities)
        for entities in list(scopes)[:_MOST_LADDERS]
    )
    return [Ladder(state, members, settings, moves) for members in masks if members.sum() > 1]


def _joins(state: NetworkState, members: NDArray[np.bool_], settings: PlanSettings) -> Links | None:
    """The links that make `members` one piece; None if no plan can hold them."""
    widened = state.graph.within_hops(state.model.settings.hops, state.limits)
    labels = widened.subgraph(members).component_labels
    if not labels.any():
        return ()
    if labels.max() > settings.max_changes:
        return None
    openings = Openings.of(state.graph, members, state.positions, settings)
    for pairs, joined in bridges(openings, labels, int(np.bincount(labels).argmax())):
        if joined == len(labels):
            return openings.named(pairs)
    return None
