"""A logical attack graph in the style of MulVAL: rules applied to facts up to a fixed point.

It ranks by the share of entities outvoted, over 20 random scans. Unlike MulVAL's, the four rules
are ground, and there is no vulnerability database.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .severity import exploit_chance
from .target import Target

Fact = tuple[str, int]

_SCANS = 20


class Rule(NamedTuple):
    """`head` follows from any `needed` of the facts in `body`."""

    head: Fact
    body: tuple[Fact, ...]
    needed: int


def derive(facts: Iterable[Fact], rules: Sequence[Rule]) -> set[Fact]:
    """All that follows. Each new fact visits only the rules that mention it."""
    mentions: dict[Fact, list[int]] = defaultdict(list)
    for number, rule in enumerate(rules):
        for fact in rule.body:
            mentions[fact].append(number)
    known, met = set(facts), Counter[int]()
    fresh = list(known)
    while fresh:
        for number in mentions[fresh.pop()]:
            met[number] += 1
            head, _, needed = rules[number]
            if met[number] >= needed and head not in known:
                known.add(head)
                fresh.append(head)
    return known


def score(target: Target, random: np.random.Generator) -> float:
    """The share of entities that end up outvoted, over several scans for vulnerable ones."""
    size, outvoted = target.peer_graph.size, 0
    odds = {"vulnerable": exploit_chance(target.threat), "irreplaceable": 1 - target.fss}
    for _ in range(_SCANS):
        facts = [
            (predicate, entity)
            for predicate, chance in odds.items()
            for entity in np.flatnonzero(random.random(size) < chance).tolist()
        ]
        derived = derive(facts, list(_rules(target, random)))
        outvoted += sum(predicate == "outvoted" for predicate, _ in derived)
    return outvoted / (_SCANS * size)


def _rules(target: Target, random: np.random.Generator) -> Iterator[Rule]:
    peer_graph = target.peer_graph
    for entity, degree in enumerate(target.degrees):
        neighbours = peer_graph.speakers[
            peer_graph.offsets[entity] : peer_graph.offsets[entity + 1]
        ].tolist()
        provider = neighbours[random.integers(degree)]
        misleads, heard = ("misleads", entity), tuple(("misleads", each) for each in neighbours)
        yield Rule(misleads, (("vulnerable", entity),), 1)
        yield Rule(misleads, (("vulnerable", provider), ("irreplaceable", provider)), 2)
        yield Rule(("outvoted", entity), heard, target.to_outvote(degree))
        yield Rule(misleads, (("outvoted", entity),), 1)
