"""The routes that messages between peers take over the physical links.

Both graphs have the same entities, and the physical one is connected.
"""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from . import Graph

_DISTANCES_MEASURED = 4_000_000


def mean_hops(peers: Graph, physical: Graph) -> tuple[float, float]:
    """The physical length of a link of `peers`, and that of a pair picked at random.

    Beyond 2,000 entities both are means over a fixed sample of the entities.
    """
    size = len(physical.entities)
    sources = np.random.default_rng(0).permutation(size)[: _DISTANCES_MEASURED // size]
    hops = csgraph.dijkstra(physical.adjacency, indices=sources, unweighted=True)
    linked = hops[peers.adjacency[sources].nonzero()]
    return float(linked.mean()), float(hops.mean()) * size / (size - 1)


def relays_of(peers: Graph, physical: Graph) -> sparse.csr_array:
    """A row for each link of `peers`, true at the entities inside one shortest route for it."""
    size = len(peers.entities)
    starts = np.searchsorted(peers.links[:, 0], np.arange(size + 1)).tolist()
    targets, relays, ends = peers.links[:, 1].tolist(), [], [0]
    for source in np.unique(peers.links[:, 0]).tolist():
        _, tree = csgraph.breadth_first_order(physical.adjacency, source)
        before = memoryview(tree)
        for entity in targets[starts[source] : starts[source + 1]]:
            while (entity := before[entity]) != source:
                relays.append(entity)
            ends.append(len(relays))
    return sparse.csr_array((np.ones(len(relays), bool), relays, ends), shape=(len(targets), size))
