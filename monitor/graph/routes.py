"""The routes that messages between peers take over the physical links."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from . import Graph


def relays_of(peers: Graph, physical: Graph) -> sparse.csr_array:
    """A row for each link of `peers`, true at the entities inside one shortest route for it.

    Both graphs have the same entities, and `physical` is connected.
    """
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
