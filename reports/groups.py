"""A large graph as a few hundred groups of neighbours."""

import zlib
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import csgraph

Indices = NDArray[np.intp]

_BUNDLES_KEPT = 3


def name_hashes(names: Sequence[str]) -> NDArray[np.float64]:
    """A number from 0 to 1 for each name, the same whatever else is in the graph."""
    sums = np.array([zlib.crc32(name.encode(errors="replace")) for name in names], np.uint64)
    # Similar names have similar checksums; a multiplication scatters them.
    return (sums * np.uint64(0x9E3779B97F4A7C15)) / 2.0**64


def matrix(pairs: Indices, size: int, weights: NDArray | None = None) -> sparse.csr_array:
    """One entry for each pair, for SciPy's undirected searches."""
    values = np.ones(len(pairs)) if weights is None else weights
    return sparse.csr_array((values, tuple(pairs.T.astype(np.int32))), shape=(size, size))


def leaders_of(links: Indices, roles: Indices, hashes: NDArray[np.float64], count: int) -> Indices:
    """Each entity's leader: the nearest of the `count` with the lowest hashes, within its role.

    Entities that reach no leader make one more group for each role.
    """
    within = links[roles[links[:, 0]] == roles[links[:, 1]]]
    *_, leaders = csgraph.dijkstra(
        matrix(within, len(roles)),
        directed=False,
        indices=np.argsort(hashes)[:count],
        return_predecessors=True,
        min_only=True,
    )
    for role in np.unique(roles[leaders < 0]):
        left = np.flatnonzero((leaders < 0) & (roles == role))
        leaders[left] = left[hashes[left].argmin()]
    return leaders.astype(np.intp)


def bundles(pairs: Indices) -> tuple[Indices, Indices]:
    """The distinct pairs of different groups, and how many links each stands for."""
    pairs = np.sort(pairs[pairs[:, 0] != pairs[:, 1]], axis=1)
    keys, counts = np.unique(pairs[:, 0] << 32 | pairs[:, 1], return_counts=True)
    return np.column_stack([keys >> 32, keys & 0xFFFFFFFF]), counts


def thickest(pairs: Indices, counts: Indices, size: int) -> Indices:
    """Each group's few thickest bundles, and enough others to keep connected what was."""
    both, weights = np.concatenate([pairs, pairs[:, ::-1]]), np.tile(counts, 2)
    both = both[np.lexsort((-weights, both[:, 0]))]
    place = np.arange(len(both)) - np.searchsorted(both[:, 0], both[:, 0])
    tree = csgraph.minimum_spanning_tree(matrix(pairs, size, 1 / counts))
    return bundles(np.concatenate([both[place < _BUNDLES_KEPT], np.transpose(tree.nonzero())]))[0]
