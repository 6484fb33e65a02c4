"""A plan against the worst strike, and the λ2 plan of the same cost beside it."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...monitor.inventory import Inventory
from ...monitor.service import served, weights_of
from ..analysis.assessed_network import AssessedNetwork
from ..analysis.strike import Goal, Strike, damage_of, default_goal, wording, worst_strike
from .against_search import AgainstSearch, Allowance, Changes
from .known_strikes import KnownStrikes
from .link_constraints import LinkConstraints, with_links
from .link_sequences import Links
from .plans import Plan, best_links, plan_of_links
from .settings import PlanSettings

# Within the search the attacker answers quickly. Every figure reported comes from its full effort.
_ROUNDS, _EFFORT = 600, 2.5
# On a graph of more entities and links than this, both shrink in proportion.
_FULL_SEARCH_UP_TO = 8_000


@dataclass(frozen=True)
class Threat:
    """A strike on `budget` entities, none of them `spared`."""

    budget: int
    goal: Goal | None = None
    spared: Collection[str] = ()


@dataclass(frozen=True)
class StrikeComparison:
    """The worst strike now, after the plan, and after `lambda2_links` in its place."""

    threat: Threat
    before: Strike
    after: Strike
    lambda2_links: Links
    lambda2: Strike
    weighted: bool

    @property
    def cases(self) -> dict[str, Strike]:
        """By their labels. A plan that changes nothing is left out."""
        planned = {"this plan": self.after} if self.after != self.before else {}
        rival = {"λ2 plan": self.lambda2} if self.lambda2_links else {}
        return {"now": self.before, **planned, **rival}

    @property
    def losses(self) -> str:
        """Such as `12% of the service, not 40%`."""
        what = "connected pairs" if self.before.goal == "pairs" else "service"
        before, after = (wording.percent(strike.share) for strike in (self.before, self.after))
        return f"{after} of the {what}, not {before}"

    def table(self, inventory: Inventory) -> tuple[list[str], list[list[str]]]:
        """Headings, and a row for each case."""
        pairs = self.before.goal == "pairs"
        left = "pairs left" if pairs else "weight served" if self.weighted else "served"
        rows = [
            [
                label,
                wording.targets(strike, inventory) or "none",
                f"{len(strike.unserved):,}",
                wording.amount(strike.remaining),
                wording.percent(strike.share),
            ]
            for label, strike in self.cases.items()
        ]
        return ["", "worst strike", "unserved", left, "lost"], rows

    def as_json(self) -> dict[str, Any]:
        return {
            "budget": self.threat.budget,
            "spared": sorted(self.threat.spared),
            "goal": self.before.goal,
            "before": self.before.as_json(),
            "after": self.after.as_json(),
            "lambda2_plan": {"add_links": self.lambda2_links, "strike": self.lambda2.as_json()},
        }


def plan_against(
    before: AssessedNetwork,
    threat: Threat,
    allowance: Allowance,
    settings: PlanSettings,
    reconnect: bool = False,
) -> tuple[Plan, StrikeComparison]:
    """The changes found that leave most after the worst strike, less any that add nothing.

    Links join entities that are served now; with `reconnect`, any entities.
    """
    attacker, graph = _Attacker(before, threat), before.state.graph
    constraints = LinkConstraints.of(before.state, np.ones(len(graph.entities), bool), settings)
    if not reconnect:
        inside = served(graph, before.state.inventory)
        constraints = replace(constraints, spare=constraints.spare * inside)
    rivals: dict[int, Changes] = {}

    def lambda2_plan(cost: float) -> Changes:
        count = int(min(cost / settings.link_cost + 1e-9, allowance.changes))
        if count not in rivals:
            ends = [
                graph.index_of(end) for link in best_links(before, count, settings) for end in link
            ]
            rivals[count] = Changes(np.array(ends, np.intp).reshape(-1, 2))
        return rivals[count]

    best = attacker.best_of(Changes(), lambda2_plan(allowance.cost))
    search = AgainstSearch(
        attacker.known, constraints, settings, allowance, attacker.answer, attacker.whole
    )
    share = max(0.05, min(1.0, _FULL_SEARCH_UP_TO / (1 + len(graph.entities) + len(graph.links))))
    for part in (share, share / 2, share / 2):
        kept = attacker.fully(best).remaining
        found = search.improved(best, kept, int(_ROUNDS * part), _EFFORT * part)
        hoped = attacker.known.outcomes(*found).remaining.min()
        best = attacker.best_of(best, found)
        # Search again only if the full effort found a strike that the quick one had missed.
        if attacker.known.outcomes(*found).remaining.min() >= hoped:
            break
    best = attacker.best_of(search.pruned(best, attacker.fully(best).remaining), best)
    while (better := attacker.best_of(best, lambda2_plan(best.cost(settings)))) is not best:
        best = better

    rival = lambda2_plan(best.cost(settings))
    plan = replace(
        plan_of_links(before, constraints.named(best.links), settings),
        cost=best.cost(settings),
        harden=tuple(graph.entities[index] for index in sorted(best.hardened)),
    )
    now, after, instead = map(attacker.fully, (Changes(), best, rival))
    return plan, StrikeComparison(
        threat, now, after, constraints.named(rival.links), instead, attacker.weighted
    )


class _Attacker:
    """Answers each plan anew, and remembers every strike that it has found."""

    def __init__(self, before: AssessedNetwork, threat: Threat) -> None:
        self._graph, self._inventory = before.state.graph, before.state.inventory
        if not weights_of(self._graph, self._inventory).any():
            # As in a mesh with no client just now. No plan could show a gain, so entities count.
            self._inventory = replace(self._inventory, weights={})
        self.weighted, self._threat = bool(self._inventory.weights), threat
        self._goal: Goal = threat.goal or default_goal(self._inventory)
        self._answers: dict[tuple[bytes, frozenset[int]], Strike] = {}
        self.known = KnownStrikes(self._graph, self._inventory, self._goal)
        size = len(self._graph.entities)
        weight = float(weights_of(self._graph, self._inventory).sum())
        self.whole = size * (size - 1) / 2 if self._goal == "pairs" else weight

    def answer(self, changes: Changes, effort: float) -> Strike:
        graph, names = with_links(self._graph, changes.links), self._graph.entities
        spared = [*self._threat.spared, *(names[index] for index in changes.hardened)]
        budget = self._threat.budget
        strike = worst_strike(
            graph, self._inventory, budget, goal=self._goal, spared=spared, effort=effort
        )
        self.known.add(np.flatnonzero(graph.mask_of(strike.entities)).tolist())
        return strike

    def fully(self, changes: Changes) -> Strike:
        """Where the search is not exact, a strike found against another plan may be worse."""
        key = changes.links.tobytes(), changes.hardened
        if key not in self._answers:
            self._answers[key] = self.answer(changes, effort=1.0)
        if self._answers[key].optimal:
            return self._answers[key]
        worst = self.known.strikes[int(self.known.outcomes(*changes).remaining.argmin())]
        names = [self._graph.entities[index] for index in worst - changes.hardened]
        graph = with_links(self._graph, changes.links)
        recalled = damage_of(graph, self._inventory, names, goal=self._goal)
        return min(self._answers[key], recalled, key=lambda strike: strike.remaining)

    def best_of(self, *rivals: Changes) -> Changes:
        """The first of those that keep most, once each has met the strikes on all of them."""
        for changes in rivals:
            self.fully(changes)
        return max(rivals, key=lambda changes: self.fully(changes).remaining)
