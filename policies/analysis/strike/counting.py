"""What remains after a removal, counted on arrays. These are the search's innermost loops.

They run interpreted or under numba (see `compiler`), and keep to plain loops, which compile in a
fraction of the time of array expressions.
"""

import numpy as np
from numpy.typing import NDArray

from .problem import DEVICE, GATEWAY, GATEWAYS, LARGEST, LINK, PAIRS, RELAY, Mask, Problem

Values = NDArray[np.float64]


def pairs_of(mass: float) -> float:
    return mass * (mass - 1) / 2


def scan(problem: Problem, removed: Mask, after: Values) -> float:
    """What remains, and in `after` what would remain without each further node (Tarjan).

    Unless the problem is scannable these are estimates: an end device counts with one parent.
    """
    starts, others, kind, mass, _, measure, _, _ = problem
    size = len(mass)
    rank, low, arc = np.empty(size, np.int32), np.empty(size, np.int32), np.empty(size, np.int32)
    order, path = np.empty(size, np.int32), np.empty(size, np.int32)
    # Of each node: its subtree, the parts that hang on it alone, their pairs, the largest of
    # them, and its component.
    below, hanging = np.empty(size, np.float64), np.empty(size, np.float64)
    pairs, largest = np.empty(size, np.float64), np.empty(size, np.float64)
    part = np.empty(size, np.float64)
    for node in range(size):
        rank[node], below[node] = size if removed[node] else -1, mass[node]
        hanging[node] = pairs[node] = largest[node] = part[node] = after[node] = 0.0
    seen, total, first, second = 0, 0.0, 0.0, 0.0
    for root in range(size):
        if rank[root] >= 0 or kind[root] > (GATEWAY if measure == GATEWAYS else RELAY):
            continue
        begin, depth, node = seen, 0, root
        while True:
            if rank[node] < 0:
                rank[node], order[seen], path[depth] = seen, node, node
                low[node] = -1 if measure == GATEWAYS and kind[node] == GATEWAY else seen
                arc[node] = starts[node + 1] if kind[node] == DEVICE else starts[node]
                seen += 1
            at, end, lowest = arc[node], starts[node + 1], low[node]
            while at < end and rank[others[at]] >= 0:
                lowest = min(lowest, rank[others[at]])
                at += 1
            arc[node], low[node] = at + 1, lowest
            if at < end:
                depth, node = depth + 1, others[at]
                continue
            if kind[node] == DEVICE:
                # No path leads on from here, so its other parents must not see a way back.
                rank[node] = size
            if depth == 0:
                break
            depth -= 1
            subtree, node = below[node], path[depth]
            below[node] += subtree
            if lowest >= rank[node]:
                hanging[node] += subtree
                pairs[node] += pairs_of(subtree)
                largest[node] = max(largest[node], subtree)
            low[node] = min(low[node], lowest)
        whole = below[root]
        total += whole if measure == GATEWAYS else pairs_of(whole)
        first, second = max(first, whole), max(second, min(first, whole))
        for place in range(begin, seen):
            node = order[place]
            rest = whole - mass[node] - hanging[node]
            after[node] = rest - whole
            if measure != GATEWAYS:
                after[node] = pairs[node] + pairs_of(rest) - pairs_of(whole)
                part[node], largest[node] = whole, max(largest[node], rest)
    # For the largest part, pairs break ties: two equal parts would leave no direction to search.
    scale = 0.5 / (size * size) if measure == LARGEST else 1.0
    for node in range(size):
        after[node] = scale * (total + after[node])
        if measure == LARGEST:
            after[node] += max(largest[node], second) if part[node] == first else first
    return scale * total + (first if measure == LARGEST else 0.0)


def count(problem: Problem, removed: Mask) -> float:
    """What remains, exactly, whether or not the problem is scannable."""
    starts, others, kind, mass, _, measure, _, _ = problem
    size = len(mass)
    part, queue = np.empty(size, np.int32), np.empty(size, np.int32)
    for node in range(size):
        part[node] = -1
    total, most_relays, most_arcs = 0.0, 0, 0
    for root in range(size):
        if part[root] >= 0 or removed[root]:
            continue
        if kind[root] > (GATEWAY if measure == GATEWAYS else RELAY):
            continue
        # An end device may be in several parts, but is served only once.
        label = 0 if measure == GATEWAYS else root
        part[root], queue[0] = label, root
        done, found, whole, relays, arcs = 0, 1, 0.0, 0, 0
        while done < found:
            node = queue[done]
            done += 1
            whole += float(mass[node])
            relays += kind[node] <= RELAY
            for at in range(
                starts[node], starts[node] if kind[node] == DEVICE else starts[node + 1]
            ):
                other = others[at]
                if not removed[other]:
                    arcs += kind[node] <= LINK and kind[other] <= LINK
                    if part[other] != label:
                        part[other], queue[found] = label, other
                        found += 1
        if measure != LARGEST:
            total += whole if measure == GATEWAYS else pairs_of(whole)
        elif relays > most_relays or (relays == most_relays and arcs > most_arcs):
            total, most_relays, most_arcs = whole, relays, arcs
    return total - (counted_twice(problem, part) if measure == PAIRS else 0)


def counted_twice(problem: Problem, part: NDArray[np.int32]) -> int:
    """The surplus from end devices that share several parts, and are still only one pair."""
    starts, others, kind = problem.starts, problem.others, problem.kind
    spanning, mark = np.empty(len(kind), np.int32), np.empty(len(kind), np.int32)
    listed = surplus = 0
    for node in range(len(kind)):
        mark[node] = -1
        if kind[node] == DEVICE and part[node] >= 0:
            for at in range(starts[node], starts[node + 1]):
                if kind[others[at]] != DEVICE and 0 <= part[others[at]] != part[node]:
                    spanning[listed] = node
                    listed += 1
                    break
    for first in range(listed):
        for second in range(first):
            shared = 0
            # The first's parts are marked 1, and counted and cleared where the second has them.
            for step in range(3):
                device = spanning[second if step == 1 else first]
                for at in range(starts[device], starts[device + 1]):
                    label = part[others[at]]
                    if label >= 0 and kind[others[at]] != DEVICE:
                        shared += step == 1 and mark[label] == 1
                        mark[label] = 1 if step == 0 else -1
            surplus += max(shared - 1, 0)
    return surplus


def try_all(problem: Problem, budget: int, best: Mask) -> None:
    """Set `best` to the best of all sets of exactly `budget` candidates."""
    candidates, size = problem.candidates, len(best)
    # One scan tries every last node at once.
    fixed = budget - 1 if problem.scannable else budget
    chosen, after = np.empty(budget, np.int32), np.empty(size, np.float64)
    removed, least = np.empty(size, np.bool_), np.inf
    chosen[0], place = -1, 0
    while place >= 0:
        chosen[place] += 1
        for later in range(place + 1, budget):
            chosen[later] = chosen[later - 1] + 1
        for node in range(size):
            removed[node] = False
        for each in range(fixed):
            removed[candidates[chosen[each]]] = True
        if problem.scannable:
            scan(problem, removed, after)
            last = candidates[chosen[fixed]]
            for each in range(chosen[fixed], len(candidates)):
                if after[candidates[each]] < after[last] - problem.tolerance:
                    last = candidates[each]
            removed[last], value = True, after[last]
        else:
            value = count(problem, removed)
        if value < least - problem.tolerance:
            least = value
            for node in range(size):
                best[node] = removed[node]
        place = fixed - 1
        while place >= 0 and chosen[place] == len(candidates) - budget + place:
            place -= 1
