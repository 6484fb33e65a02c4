"""Links that join the parts of a graph."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from .link_constraints import NO_PAIRS, Indices, LinkConstraints, Pairs, every_pair

_HUBS = 8


def bridges(
    constraints: LinkConstraints, labels: NDArray[np.int32], core: int
) -> Iterator[tuple[Pairs, int]]:
    """Join the components in `labels` to `core`, the largest that can be reached first.

    Yields the links so far and how many entities are joined. Well-linked entities are preferred
    as ends, since they are seldom far out in their component.
    """
    labels, chosen = labels.copy(), NO_PAIRS
    degrees, sizes = constraints.graph.degrees, np.bincount(labels)
    while len(pairs := _crossing(constraints, labels == core, sizes[labels], chosen)):
        inner, outer = pairs.T
        room = constraints.spare_after(chosen)
        # A part that can take further links comes before a dead end, which might use up the last.
        onward = np.bincount(labels, room)[labels[outer]] > 1
        best = np.lexsort((degrees[inner], degrees[outer], sizes[labels[outer]], onward))[-1]
        labels[labels == labels[outer[best]]] = core
        chosen = np.vstack([chosen, pairs[best]])
        yield chosen, int(np.sum(labels == core))


def _crossing(
    constraints: LinkConstraints, inside: NDArray[np.bool_], sizes: Indices, chosen: Pairs
) -> Pairs:
    """Allowed pairs of an entity inside and one outside, in that order."""
    spare = constraints.spare_after(chosen)
    inner, outer = np.flatnonzero(inside & (spare > 0)), np.flatnonzero(~inside & (spare > 0))
    if not len(inner) or not len(outer):
        return NO_PAIRS
    if (table := constraints.table) is None:
        degrees = constraints.graph.degrees
        inner = inner[np.argsort(degrees[inner])[-_HUBS:]]
        outer = outer[np.lexsort((degrees[outer], sizes[outer], spare[outer] > 1))[-_HUBS:]]
        pairs = every_pair(inner, outer)
        return pairs[constraints.allows(pairs, chosen)]
    pairs = np.vstack([table, table[:, ::-1]])
    pairs = pairs[inside[pairs[:, 0]] & ~inside[pairs[:, 1]]]
    if constraints.points is not None and constraints.listed is None:
        # The table may be a sample, which must not hide the one link that is short enough.
        nearest = KDTree(constraints.points[inner]).query(constraints.points[outer])[1]
        pairs = np.vstack([pairs, np.column_stack([inner[nearest], outer])])
    return pairs[constraints.allows(pairs, chosen)]
