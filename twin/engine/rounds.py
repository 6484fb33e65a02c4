"""The compiled rounds of the defence. Every 2-D array has a column for each of eight runs."""

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
import numpy as np

from . import simd
from .rng import COUNTER_STEP, MIXERS
from .simd import least, load, most, noise, spread_out, store, where
from .trials import Channel

Array = Any
Lanes = Any

_NOISE, _CONSTANT, _SPLIT = int(Channel.NOISE), int(Channel.CONSTANT), int(Channel.SPLIT)
_STEALTH, _LOST = int(Channel.STEALTH), int(Channel.LOST)

_inner: Callable[..., Any] = numba.njit(forceinline=True)


def _compiled(function: Callable[..., None]) -> Callable[..., None]:
    # numba's cache watches this file alone, so the name carries what else is compiled in.
    constants = repr([*Channel, COUNTER_STEP, MIXERS, simd.LANES])
    compiled_in = Path(simd.__file__).read_bytes() + constants.encode()
    function.__qualname__ += f"_{zlib.crc32(compiled_in):08x}"
    try:
        return numba.njit(nogil=True, cache=True)(function)
    except RuntimeError:  # No folder is writable, so each process compiles for itself.
        return numba.njit(nogil=True)(function)


@_inner
def _tanh_of_size(z: Lanes) -> Lanes:
    """tanh|z| to within 1e-5, by Lambert's continued fraction cut after nine terms."""
    z = least(most(z, 0 - z), 6.25)
    s = z * z
    above = (((s + 990) * s + 135135) * s + 4729725) * s + 34459425
    below = (((45 * s + 13860) * s + 945945) * s + 16216200) * s + 34459425
    return z * above / below


@_inner
def _honest_range(states: Array, honest: Array) -> tuple[Lanes, Lanes]:
    low, high = spread_out(np.inf), spread_out(-np.inf)
    for entity in range(len(states)):
        counts, state = load(honest, entity) > 0, load(states, entity)
        low = where(counts, least(state, low), low)
        high = where(counts, most(state, high), high)
    return where(low <= high, low, 0), where(low <= high, high, 0)


@_inner
def _trimmed_mean(
    values: Array, ordered: Array, trust: Array, first: int, degree: int, cut: Lanes, top: Lanes
) -> Lanes:
    """The weighted mean of the values whose ranks are `cut` to `top`; the own value is last."""
    lowest = highest = rank = spread_out(0)
    for place in range(degree + 1):
        lowest = where(rank == cut, load(ordered, place), lowest)
        highest = where(rank == top, load(ordered, place), highest)
        rank = rank + 1
    # Values equal to an end take consecutive ranks, from just after those below that end.
    low_rank = high_rank = spread_out(0)
    for place in range(degree + 1):
        low_rank = where(load(ordered, place) < lowest, low_rank + 1, low_rank)
        high_rank = where(load(ordered, place) < highest, high_rank + 1, high_rank)
    total = weights = spread_out(0)
    for place in range(degree + 1):
        value = load(values, place)
        weight = load(trust, first + place) if place < degree else spread_out(1)
        at_low, at_high = value == lowest, value == highest
        kept = (lowest < value) | (at_low & (cut <= low_rank))
        kept = kept & ((value < highest) | (at_high & (high_rank <= top)))
        low_rank = where(at_low, low_rank + 1, low_rank)
        high_rank = where(at_high, high_rank + 1, high_rank)
        total = where(kept, total + weight * value, total)
        weights = where(kept, weights + weight, weights)
    return total / weights


@_compiled
def play(
    graph: tuple[Array, Array, Array],
    sorters: tuple[Array, Array],
    runs: tuple[Array, Array, Array, Array, Array],
    constants: tuple[float, float, float],
    results: tuple[Array, Array, Array],
    scratch: tuple[Array, Array, Array],
) -> None:
    """Advance the states and the trust in place, one round for each spread after the first."""
    offsets, speakers, sides = graph
    comparators, comparators_from = sorters
    keys, honest, channels, cuts, tops = runs
    eta, floor, bound = constants
    states, trust, spreads = results
    following, values, ordered = scratch

    low, high = _honest_range(states, honest)
    store(spreads, 0, high - low)
    for round_number in range(len(spreads) - 1):
        for entity in range(len(states)):
            first, degree = offsets[entity], offsets[entity + 1] - offsets[entity]
            own = load(states, entity)
            pull = where(own > (low + high) * 0.5, high, low)
            split = spread_out(bound * sides[entity])
            for place in range(degree):
                arc = first + place
                channel, value = load(channels, arc), load(states, speakers[arc])
                lie = bound * noise(keys, 0, round_number * len(speakers) + arc)
                value = where(channel == _NOISE, lie, value)
                value = where(channel == _CONSTANT, bound, value)
                value = where(channel == _SPLIT, split, value)
                value = where(channel == _STEALTH, pull, value)
                value = where(channel == _LOST, np.inf, value)
                store(values, place, value)
                store(ordered, place, value)
            store(values, degree, own)
            store(ordered, degree, own)

            for step in range(comparators_from[degree], comparators_from[degree + 1]):
                left, right = comparators[step, 0], comparators[step, 1]
                a, b = load(ordered, left), load(ordered, right)
                store(ordered, left, least(a, b))
                store(ordered, right, most(a, b))
            cut, top = load(cuts, entity), load(tops, entity)
            mean = _trimmed_mean(values, ordered, trust, first, degree, cut, top)
            store(following, entity, mean)

            for place in range(degree):
                value, arc = load(values, place), first + place
                penalty = where(value < np.inf, _tanh_of_size(value - mean), 0)
                store(trust, arc, most(load(trust, arc) * (1 - eta * penalty), floor))
        for entity in range(len(states)):
            store(states, entity, load(following, entity))
        low, high = _honest_range(states, honest)
        store(spreads, round_number + 1, high - low)
