"""An attack tree: chances at the leaves, carried up through AND and OR gates.

It ranks by the chance of outvoting an entity, or of taking a function with no way round. Unlike a
real one it comes from one template, with independent leaves and no costs. It sees each entity's
degree, where the paper's is only a proxy for size.
"""

import math
from dataclasses import dataclass
from typing import Literal

from .severity import exploit_chance
from .target import Target


@dataclass(frozen=True)
class Gate:
    kind: Literal["and", "or"]
    children: "list[Gate | float]"


def chance(node: Gate | float) -> float:
    """Every leaf counts as independent of the others."""
    if not isinstance(node, Gate):
        return node
    if node.kind == "and":
        return math.prod(map(chance, node.children))
    return 1 - math.prod(1 - chance(child) for child in node.children)


def score(target: Target) -> float:
    """The chance of outvoting some entity, or of taking a function that has no way round."""
    exploit = exploit_chance(target.threat)
    falls = Gate("or", [exploit, Gate("and", [exploit, 1 - target.fss])])

    def outvoted(degree: int) -> Gate:
        # AND and OR cannot count, so the neighbours form groups and one of each must fall.
        needed = target.to_outvote(degree)
        sizes = [len(range(group, degree, needed)) for group in range(needed)]
        return Gate("and", [Gate("or", [falls] * size) for size in sizes])

    no_way_round = Gate("and", [exploit, 1 - target.fss, 1 - target.dwpr])
    return chance(Gate("or", [no_way_round, *map(outvoted, target.degrees)]))
