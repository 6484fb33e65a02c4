"""How many ways lead from each entity to a gateway, no two through the same relay."""

import numpy as np
from numpy.typing import NDArray

from . import Graph

Mask = NDArray[np.bool_]


def disjoint_ways(graph: Graph, gateways: Mask, relays: Mask, most: int) -> NDArray[np.intp]:
    """The count for each entity, up to `most`; 0 at the gateways. Ways may share their gateway.

    An entity has k ways if k disjoint paths lead to entities known to have k (Menger). So each
    search ends at the nearest of those, and in a shuffled order they soon stand everywhere.
    """
    size = len(graph.entities)
    arcs = graph.adjacency
    starts, others = np.asarray(arcs.indptr).tolist(), np.asarray(arcs.indices).tolist()
    passable = (relays & ~gateways).tolist()
    onward = [[x for x in others[starts[i] : starts[i + 1]] if passable[x]] for i in range(size)]
    direct = [int(count) for count in arcs @ gateways.astype(float)]
    shuffled: list[int] = np.random.default_rng(0).permutation(size).tolist()
    ways, left = np.zeros(size, np.intp), [entity for entity in shuffled if not gateways[entity]]
    for wanted in range(1, most + 1):
        ends, failed = [count > 0 for count in direct], set()
        for entity in left:
            needed = wanted - direct[entity]
            if len(onward[entity]) < needed:
                failed.add(entity)
            elif entity not in failed:
                behind_cut = _fan(onward, ends, entity, needed)
                failed.update(behind_cut)
                ends[entity] = ends[entity] or not behind_cut
        left = [entity for entity in left if entity not in failed]
        ways[left] = wanted
    return ways


def _fan(onward: list[list[int]], ends: list[bool], source: int, paths: int) -> list[int]:
    """Look for disjoint paths to distinct `ends`. If too few exist, all that lie behind the cut."""
    entered_from: dict[int, int] = {}
    for _ in range(paths):
        # Breadth first. Meeting a path, the search takes over its rest and goes on from behind.
        came, queue, last = {source: (source, source)}, [source], None
        for here in queue:
            for there in [*onward[here], here] if here in entered_from else onward[here]:
                if ends[there] and there not in entered_from and there != source:
                    last = here, there
                    break
                if (following := entered_from.get(there, there)) not in came:
                    came[following] = here, there
                    queue.append(following)
            if last:
                break
        if not last:
            return queue
        while last != (source, source):
            here, there = last
            if here == there:
                del entered_from[here]
            else:
                entered_from[there] = here
            last = came[here]
    return []
