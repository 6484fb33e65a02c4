"""A Bayesian attack graph: noisy AND and OR nodes that may share causes, inferred exactly.

It ranks by the chance that the entity with fewest neighbours is outvoted. It covers that one
neighbourhood, and takes no evidence.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

from .severity import exploit_chance
from .target import Target


class Node(NamedTuple):
    """Each parent that holds passes on with its own chance. "or" also holds by `prior` alone."""

    name: str
    kind: Literal["and", "or"]
    parents: dict[str, float]
    prior: float = 0.0

    def chance(self, holding: frozenset[str]) -> float:
        passed = [chance * (parent in holding) for parent, chance in self.parents.items()]
        if self.kind == "and":
            return math.prod(passed)
        return 1 - (1 - self.prior) * math.prod(1 - chance for chance in passed)


def marginal(nodes: Sequence[Node]) -> float:
    """The chance of the last node; parents come before their children.

    Variable elimination: a node is summed out of the joint once its last child is in.
    """
    last_use = {parent: place for place, node in enumerate(nodes) for parent in node.parents}
    last_use[nodes[-1].name] = len(nodes)
    joint = {frozenset[str](): 1.0}
    for place, node in enumerate(nodes):
        spent = {name for name in (node.name, *node.parents) if last_use.get(name, 0) <= place}
        following: dict[frozenset[str], float] = defaultdict(float)
        for holding, weight in joint.items():
            chance = node.chance(holding)
            for outcome, share in ((holding | {node.name}, chance), (holding, 1 - chance)):
                if share:
                    following[outcome - spent] += weight * share
        joint = following
    return joint.get(frozenset({nodes[-1].name}), 0.0)


def score(target: Target) -> float:
    """The chance that the entity with the fewest neighbours is outvoted."""
    return marginal(list(_nodes(target, min(target.degrees))))


def _nodes(target: Target, degree: int) -> Iterator[Node]:
    """Each neighbour depends on the one before. "k of n" holds once k of the first n fell."""
    exploit = exploit_chance(target.threat)
    yield Node("exploit 0", "or", {}, exploit)
    yield Node("0 of 0", "or", {}, 1.0)
    for n in range(1, degree + 1):
        yield Node(f"exploit {n}", "or", {}, exploit)
        yield Node(f"fallen {n}", "or", {f"exploit {n}": 1, f"exploit {n - 1}": 1 - target.fss})
        yield Node(f"0 of {n}", "or", {}, 1.0)
        for k in range(1, target.to_outvote(degree) + 1):
            yield Node(f"{n} makes {k}", "and", {f"{k - 1} of {n - 1}": 1, f"fallen {n}": 1})
            already = {f"{k} of {n - 1}": 1.0} if n > 1 else {}
            yield Node(f"{k} of {n}", "or", {f"{n} makes {k}": 1, **already})
