"""The inner loops of the search, written so that they run both interpreted and under numba.

A small search is over before numba would have loaded, so it is interpreted. All loops share this
file because numba's cache notices changes to one file only.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .problem import DEVICE, GATEWAY, GATEWAYS, LARGEST, LINK, PAIRS, RELAY, Problem

Mask = NDArray[np.bool_]
Values = NDArray[np.float64]


def scan(problem: Problem, removed: Mask, after: Values) -> float:
    """What remains, and in `after` what would remain without each further node (Tarjan).

    Unless the problem is scannable these are estimates: an end device counts with one parent.
    """
    starts, others, kind, mass, _, measure, _, _ = problem
    size = len(mass)
    rank = np.where(removed, size + 1, -1).astype(np.int32)
    low, arc = np.empty(size, np.int32), np.empty(size, np.int32)
    order, path = np.empty(size, np.int32), np.empty(size, np.int32)
    # Of each node: its subtree, the parts that hang on it alone, their pairs, and the largest.
    below, hanging, pairs, largest = mass.copy(), np.zeros(size), np.zeros(size), np.zeros(size)
    loss, part = np.zeros(size), np.zeros(size)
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
            at, end, lowest, child = arc[node], starts[node + 1], low[node], -1
            while at < end:
                other = others[at]
                at += 1
                if rank[other] < 0:
                    child = other
                    break
                lowest = min(lowest, rank[other])
            arc[node], low[node] = at, lowest
            if child >= 0:
                depth, node = depth + 1, child
                continue
            if kind[node] == DEVICE:
                # No path leads on from here, so its other parents must not see a way back.
                rank[node] = size
            if depth == 0:
                break
            depth -= 1
            child, node = node, path[depth]
            below[node] += below[child]
            if lowest >= rank[node]:
                hanging[node] += below[child]
                pairs[node] += _pairs(below[child])
                largest[node] = max(largest[node], below[child])
            low[node] = min(low[node], lowest)
        whole = below[root]
        total += whole if measure == GATEWAYS else _pairs(whole)
        first, second = max(first, whole), max(second, min(first, whole))
        for node in order[begin:seen]:
            rest = whole - mass[node] - hanging[node]
            loss[node] = whole - rest
            if measure != GATEWAYS:
                loss[node] = _pairs(whole) - pairs[node] - _pairs(rest)
                part[node], largest[node] = whole, max(largest[node], rest)
    if measure != LARGEST:
        after[:] = total - loss
        return total
    # Pairs break ties, or two equal parts would leave the search without a direction.
    scale = 0.5 / max(mass.sum(), 1.0) ** 2
    for node in range(size):
        biggest = max(largest[node], second) if part[node] == first else first
        after[node] = biggest + scale * (total - loss[node])
    return first + scale * total


def _pairs(mass: float) -> float:
    return mass * (mass - 1) / 2


def count(problem: Problem, removed: Mask) -> float:
    """What remains, exactly as `damage` counts it, for any problem."""
    starts, others, kind, mass, _, measure, _, _ = problem
    size = len(mass)
    part, queue = np.full(size, -1, np.int32), np.empty(size, np.int32)
    # End devices that are in several parts, listed once for each.
    shared, shared_in = np.empty(len(others), np.int32), np.empty(len(others), np.int32)
    listed, total, most_relays, most_arcs = 0, 0.0, 0, 0
    for root in range(size):
        if part[root] >= 0 or removed[root]:
            continue
        if kind[root] > (GATEWAY if measure == GATEWAYS else RELAY):
            continue
        label = 0 if measure == GATEWAYS else root
        part[root], queue[0] = label, root
        done, found, whole, relays, arcs = 0, 1, 0.0, 0, 0
        while done < found:
            node = queue[done]
            done += 1
            whole += mass[node]
            if kind[node] == DEVICE:
                if starts[node + 1] - starts[node] > 1:
                    shared[listed], shared_in[listed] = node, root
                    listed += 1
                continue
            relays += kind[node] <= RELAY
            for other in others[starts[node] : starts[node + 1]]:
                if not removed[other]:
                    arcs += kind[node] <= LINK and kind[other] <= LINK
                    if part[other] != label:
                        part[other], queue[found] = label, other
                        found += 1
        if measure != LARGEST:
            total += whole if measure == GATEWAYS else _pairs(whole)
        elif relays > most_relays or (relays == most_relays and arcs > most_arcs):
            total, most_relays, most_arcs = whole, relays, arcs
    if measure == PAIRS:
        total -= _counted_twice(shared[:listed], shared_in[:listed], size)
    return total


def _counted_twice(devices: NDArray[np.int32], parts: NDArray[np.int32], size: int) -> int:
    """Two end devices that share several parts are still one pair."""
    times = np.zeros(size, np.int32)
    for device in devices:
        times[device] += 1
    several = times[devices] > 1
    devices, parts = devices[several], parts[several]
    met = [
        int(min(devices[i], devices[j])) * size + int(max(devices[i], devices[j]))
        for i in range(len(devices))
        for j in range(i + 1, np.searchsorted(parts, parts[i], side="right"))
    ]
    return len(met) - len(set(met))


def enumerate_all(problem: Problem, budget: int) -> Mask:
    """The best of all sets of exactly `budget` candidates."""
    candidates, size = problem.candidates, len(problem.mass)
    # One scan tries every last node at once.
    fixed = budget - 1 if problem.scannable else budget
    chosen, after = np.arange(fixed), np.empty(size)
    best, least = np.zeros(size, np.bool_), np.inf
    while True:
        removed = np.zeros(size, np.bool_)
        removed[candidates[chosen]] = True
        if problem.scannable:
            scan(problem, removed, after)
            later = candidates[chosen[-1] + 1 if fixed else 0 :]
            last = later[np.argmin(after[later])]
            removed[last], value = True, after[last]
        else:
            value = count(problem, removed)
        if value < least - problem.tolerance:
            best, least = removed, value
        place = fixed - 1
        while place >= 0 and chosen[place] == len(candidates) - budget + place:
            place -= 1
        if place < 0:
            return best
        chosen[place:] = np.arange(fixed - place) + chosen[place] + 1


def swap(problem: Problem, start: Mask, budget: int, scans: int, seed: int) -> Mask:
    """Fill `start` greedily up to `budget`, then exchange targets for the best other ones."""
    np.random.seed(seed)
    removed, after = start.copy(), np.empty(len(start))
    barred = np.zeros(len(start), np.bool_)
    value = _fill(problem, removed, barred, budget - removed.sum(), after)
    best, least, spent = removed.copy(), value, 0
    while spent < scans and least > problem.tolerance:
        trial, targets = removed.copy(), np.flatnonzero(removed)
        barred[:] = False
        taken = 0
        while taken == 0 or np.random.random() < 0.3:
            node = targets[np.random.randint(len(targets))]
            taken += trial[node]
            trial[node], barred[node] = False, True
        found = _fill(problem, trial, barred, budget - trial.sum(), after)
        spent += taken
        heat = 0.3 * least / budget * (1 - spent / scans)
        if found <= value - heat * np.log(1 - np.random.random()):
            removed, value = trial, found
            if value < least - problem.tolerance:
                best, least = removed, value
    return best


def _fill(problem: Problem, removed: Mask, barred: Mask, more: int, after: Values) -> float:
    """Remove the most harmful node `more` times, drawing among equals. Returns what remains."""
    value = scan(problem, removed, after) if more <= 0 else np.inf
    for _ in range(more):
        value = scan(problem, removed, after)
        choice, least, equals = -1, np.inf, 0
        for node in problem.candidates:
            if after[node] > least + problem.tolerance or removed[node] or barred[node]:
                continue
            equals = 1 if after[node] < least - problem.tolerance else equals + 1
            if equals == 1 or np.random.randint(equals) == 0:
                choice, least = node, after[node]
        if choice < 0:
            break
        removed[choice], value = True, least
    return value if problem.scannable else count(problem, removed)


@cache
def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """`function` as machine code, which is kept on disk where there is a folder to write to."""
    numba = _numba()
    try:
        return numba.njit(nogil=True, cache=True)(function)
    except RuntimeError:
        return numba.njit(nogil=True)(function)


@cache
def _numba() -> Any:
    import numba
    from numba.extending import register_jitable

    for helper in (scan, count, _pairs, _counted_twice, _fill):
        register_jitable(helper)
    return numba
