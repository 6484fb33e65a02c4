"""Random numbers that depend on a run's seed alone, never on the batch that it runs in."""

from enum import IntEnum, auto

import numpy as np
from numpy.typing import NDArray

COUNTER_STEP = 0x9E3779B1
MIXERS = (0x85EBCA6B, 0xC2B2AE35)


class Stream(IntEnum):
    """What the numbers are for. New members go last, or every seed changes its meaning."""

    START = auto()
    NOISE = auto()
    PLACEMENT = auto()
    PROVIDERS = auto()
    SUBSTITUTES = auto()
    FORGERY = auto()
    JAMMING = auto()
    EPISODE = auto()


def generator(seed: int, stream: Stream) -> np.random.Generator:
    return np.random.default_rng([int(stream), int(seed)])


def uniform(seeds: NDArray[np.int64], stream: Stream, size: int) -> NDArray[np.float32]:
    """`size` numbers in [0, 1) for each of `seeds`."""
    distinct, rows = np.unique(seeds, return_inverse=True)
    return np.array([generator(seed, stream).random(size, np.float32) for seed in distinct])[rows]


def noise(keys: NDArray[np.uint32], counters: NDArray[np.uint32]) -> NDArray[np.float32]:
    """A hash in [−1, 1): any run's lie on any arc in any round, without the ones before it."""
    mixed = keys ^ (counters * np.uint32(COUNTER_STEP))
    for mixer in MIXERS:
        mixed = (mixed ^ (mixed >> np.uint32(16))) * np.uint32(mixer)
    return mixed.view(np.int32).astype(np.float32) * np.float32(2**-31)
