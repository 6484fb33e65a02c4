"""The defence at speed: the same runs as `reference.run`, eight at a time."""

from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache

import numpy as np
from numpy.typing import DTypeLike, NDArray

from ...monitor.settings import Knobs
from .trials import LANES, Outcome, Trials

_CACHE_LINE = 64


def run(trials: Trials, knobs: Knobs, threads: int = 1) -> Outcome:
    """A run's result depends neither on `threads` nor on the other runs of its batch."""
    from .rounds import play

    peer_graph, settings = trials.peer_graph, trials.settings
    fiedler = peer_graph.fiedler.astype(np.float32)
    graph = peer_graph.offsets, peer_graph.speakers, peer_graph.sides, fiedler
    sorters = _sorters(tuple(np.unique(peer_graph.graph.degrees).tolist()))
    constants = tuple(map(np.float32, (knobs.eta, settings.trust_floor, settings.report_bound)))
    cuts = trials.trimmed(knobs.beta)
    inputs = (
        (trials.noise_keys[:, None], np.uint32),
        (trials.honest, np.uint8),
        (trials.channels, np.uint8),
        (cuts, np.float32),
        (trials.heard - cuts, np.float32),
    )
    count, widest = len(trials.seeds), peer_graph.graph.degrees.max() + 1
    outputs = (
        trials.start.copy(),
        np.ones(trials.channels.shape, np.float32),
        np.zeros((count, settings.rounds + 1), np.float32),
    )

    def block(array: NDArray, dtype: DTypeLike, first: int) -> NDArray:
        """Eight rows as columns. Spare lanes repeat the first."""
        part, lanes = array[first : first + LANES], _aligned(array.shape[1], LANES, dtype)
        lanes[:, : len(part)], lanes[:, len(part) :] = part.T, part[:1].T
        return lanes

    def work(firsts: range) -> None:
        scratch = tuple(
            _aligned(rows, LANES, np.float32) for rows in (peer_graph.size, widest, widest)
        )
        for first in firsts:
            runs = tuple(block(array, dtype, first) for array, dtype in inputs)
            results = tuple(block(array, np.float32, first) for array in outputs)
            play(graph, sorters, runs, constants, results, scratch)
            for array, lanes in zip(outputs, results, strict=True):
                array[first : first + LANES] = lanes.T[: count - first]

    firsts = range(0, count, LANES)
    if threads == 1:
        work(firsts)
    else:
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(work, [firsts[thread::threads] for thread in range(threads)]))
    states, trust, spreads = outputs
    return Outcome(trials, states, spreads, trust)


def sorting_network(size: int) -> NDArray[np.int32]:
    """Pairs of places that sort any `size` values when each pair is put in order in turn.

    Batcher's merge exchange. It takes no branch on the values, so all lanes sort together.
    """
    places, passes = np.arange(size, dtype=np.int32), [np.empty((0, 2), np.int32)]
    powers = [1 << bit for bit in reversed(range((size - 1).bit_length()))]
    for p in powers:
        for distance, bit in [(p, 0), *((q - p, p) for q in powers if q > p)]:
            left = np.flatnonzero(places[: size - distance] & p == bit).astype(np.int32)
            passes.append(np.column_stack([left, left + distance]))
    return np.concatenate(passes)


@lru_cache(maxsize=8)
def _sorters(degrees: tuple[int, ...]) -> tuple[NDArray[np.uint32], NDArray[np.uintp]]:
    """The networks for these degrees end to end, and where each degree's starts."""
    networks = [sorting_network(degree + 1) for degree in degrees]
    lengths = np.zeros(degrees[-1] + 2, np.uintp)
    lengths[np.add(degrees, 1)] = [len(network) for network in networks]
    return np.concatenate(networks).astype(np.uint32), np.cumsum(lengths)


def _aligned(rows: int, columns: int, dtype: DTypeLike) -> NDArray:
    """An empty array whose rows do not straddle cache lines."""
    size = rows * columns * np.dtype(dtype).itemsize
    memory = np.empty(size + _CACHE_LINE, np.uint8)
    skip = -memory.ctypes.data % _CACHE_LINE
    return memory[skip : skip + size].view(dtype).reshape(rows, columns)
