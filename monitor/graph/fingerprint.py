"""Tells whether two graphs are much the same, without keeping either."""

import zlib

import numpy as np
from pydantic import BaseModel, ConfigDict

from . import Graph

_SAMPLE = 256
_MOST_LINKS_CHANGED = 0.1
_MOST_LAMBDA2_RATIO = 1.25


class Fingerprint(BaseModel):
    """The smallest hashes of a graph's links (a bottom-k sample), and its λ2."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    links: tuple[int, ...]
    lambda2: float

    @classmethod
    def of(cls, graph: Graph, lambda2: float) -> "Fingerprint":
        names = np.array([zlib.crc32(name.encode()) for name in graph.entities], np.uint64)
        mixed = names[graph.links[:, 0]] << np.uint64(32) | names[graph.links[:, 1]]
        for _ in range(2):
            mixed *= np.uint64(0x9E3779B97F4A7C15)
            mixed ^= mixed >> np.uint64(29)
        # 48 bits survive any JSON reader.
        return cls(links=np.sort(mixed >> np.uint64(16))[:_SAMPLE].tolist(), lambda2=lambda2)

    def resembles(self, other: "Fingerprint") -> bool:
        """At most a tenth of the links differ, and λ2 by at most a quarter.

        λ2 is compared too because one link can make a bottleneck.
        """
        ours, theirs = set(self.links), set(other.links)
        sample = sorted(ours | theirs)[:_SAMPLE]
        changed = sum((link in ours) != (link in theirs) for link in sample)
        low, high = sorted((self.lambda2, other.lambda2))
        return changed <= _MOST_LINKS_CHANGED * len(sample) and high <= _MOST_LAMBDA2_RATIO * low
