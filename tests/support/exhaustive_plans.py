"""The best plan against a strike, by trying every plan and every strike on sets of bits."""

from itertools import combinations


def remaining(neighbours, gateways, struck):
    """Entities that reach a gateway, or without gateways the connected pairs."""
    left, total = ((1 << len(neighbours)) - 1) & ~struck, 0
    while start := (gateways & left if gateways else left & -left):
        part = front = start
        while front:
            lowest = front & -front
            new = neighbours[lowest.bit_length() - 1] & left & ~part
            part, front = part | new, front ^ lowest | new
        size, left = part.bit_count(), left & ~part
        total += size if gateways else size * (size - 1) // 2
    return total


def best_remaining(graph, gateways, budget, allowed, mixes):
    """The most that any plan keeps. `mixes` are pairs: how many links, how many hardened."""
    size, best = len(graph.entities), -1
    gateways = sum(1 << graph.index_of(entity) for entity in gateways)
    strikes = [sum(1 << i for i in chosen) for chosen in combinations(range(size), budget)]
    for count, hardenings in mixes:
        for links in combinations(allowed, min(count, len(allowed))):
            neighbours = [0] * size
            for a, b in [*graph.links.tolist(), *links]:
                neighbours[a] |= 1 << b
                neighbours[b] |= 1 << a
            for hardened in combinations(range(size), hardenings):
                safe, least = sum(1 << i for i in hardened), size * size
                for place, strike in enumerate(strikes):
                    least = min(least, remaining(neighbours, gateways, strike & ~safe))
                    if least <= best:
                        # A strike that spoils one plan is likely to spoil the next.
                        strikes.insert(0, strikes.pop(place))
                        break
                best = max(best, least)
    return best
