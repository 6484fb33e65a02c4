"""Local search that gives targets up and takes the most harmful others in their place.

It sees at once every node that others hang on, so it suits sparse networks.
"""

import numpy as np

from .counting import Values, count, scan
from .problem import Mask, Problem

# A step may be worse by about this share of what remains for each target; at the end, not at all.
_HEAT = 0.1


def exchange(problem: Problem, best: Mask, budget: int, scans: int, seed: int) -> None:
    """Fill `best` greedily up to `budget`, then improve it in place."""
    np.random.seed(seed)
    size = len(best)
    current, trial = np.empty(budget, np.int32), np.empty(budget, np.int32)
    removed, barred = np.empty(size, np.bool_), np.empty(size, np.bool_)
    after, kept = np.empty(size, np.float64), 0
    for node in range(size):
        removed[node], barred[node] = best[node], False
        if best[node]:
            trial[kept] = node
            kept += 1
    blind = 0.3 if problem.scannable else 0.6
    value, least, spent = np.inf, np.inf, 0
    while True:
        found = scan(problem, removed, after) if kept == budget else np.inf
        for place in range(kept, budget):
            scan(problem, removed, after)
            node = most_harmful(problem, removed, barred, after)
            # A blind choice can open a cut that the next one closes, or outdo a wrong estimate.
            if value < np.inf and (place < budget - 1 or not problem.scannable):
                drawn = problem.candidates[int(np.random.random() * len(problem.candidates))]
                if not removed[drawn] and np.random.random() < blind:
                    node = drawn
            trial[place] = node
            removed[node], found = True, after[node]
            spent += 1
        if not problem.scannable:
            found = count(problem, removed)
            spent += 1
        if found < least - problem.tolerance:
            least = found
            for node in range(size):
                best[node] = removed[node]
        if spent >= scans or least <= problem.tolerance:
            return
        heat = _HEAT * least / budget * (1 - spent / scans)
        if found <= value - heat * np.log(1 - np.random.random()):
            value, current, trial = found, trial, current
        for node in range(size):
            removed[node] = barred[node] = False
        for place in range(budget):
            trial[place], removed[current[place]] = current[place], True
        kept = budget
        while kept == budget or (kept > 0 and np.random.random() < 0.3):
            place = int(np.random.random() * kept)
            kept -= 1
            node, trial[place] = trial[place], trial[kept]
            removed[node], barred[node] = False, True


def most_harmful(problem: Problem, removed: Mask, barred: Mask, after: Values) -> int:
    """Drawn among equals. A barred node is taken only if there is no other."""
    choice, least, equals = -1, np.inf, 0
    for place in range(len(problem.candidates)):
        node = problem.candidates[place]
        value = 1e300 if barred[node] else after[node]
        if not removed[node] and value <= least + problem.tolerance:
            equals = 1 if value < least - problem.tolerance else equals + 1
            if equals == 1 or np.random.random() * equals < 1:
                choice, least = node, value
    return choice
