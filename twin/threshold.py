"""The breakdown threshold, read from runs alone."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import partial

from scipy.special import bdtr

from ..monitor.graph import Graph
from ..monitor.settings import Knobs
from .attacks import Attack, prepare_trials
from .engine.kernel import run
from .engine.peer_graph import PeerGraph
from .engine.trials import Trials
from .executor import SERIAL, Executor
from .settings import TwinSettings

_FINEST_STEP = 1 / 60
_ERROR_EACH_SIDE = 0.025
_RUNS_A_BATCH = 80
_LINKS_A_BATCH = 1_000_000


@dataclass(frozen=True)
class Case:
    peer_graph: PeerGraph
    knobs: Knobs
    attack: Attack = field(default_factory=Attack)


@dataclass(frozen=True)
class Threshold:
    """`value` is the largest fraction up to which most seeds succeed, at most 0.5.

    Up to `low` a sign test is sure that most runs succeed, and at `high` that most fail (95%
    together). `curve` holds each fraction tried and its share of successes. If the graph does
    not converge unattacked, `converges` is false and all three fractions are 0.
    """

    value: float
    low: float
    high: float
    converges: bool
    curve: tuple[tuple[float, float], ...]


def attack_sizes(entities: int) -> list[int]:
    """The counts to try, up to half: every one on a small graph, and finest near 0 on a large."""
    counts, half = [0], entities // 2
    while counts[-1] < half:
        step = max(1, min(counts[-1] // 2, int(entities * _FINEST_STEP)))
        counts.append(min(half, counts[-1] + step))
    return counts


def batches(graph: Graph, counts: list[int], seeds: int) -> Iterator[list[int]]:
    """`counts` in groups: large enough to fill the lanes, and small enough to stop early.

    The first goes alone, since on most sparse networks the scan ends there.
    """
    group = max(1, min(_RUNS_A_BATCH, _LINKS_A_BATCH // len(graph.links)) // seeds)
    yield counts[:1]
    yield from (counts[first : first + group] for first in range(1, len(counts), group))


def successes(case: Case, settings: TwinSettings) -> Iterator[tuple[int, int]]:
    """Each attack size from 0 upward, and how many seeds withstand it."""
    for counts in batches(
        case.peer_graph.graph, attack_sizes(case.peer_graph.size), settings.seeds
    ):
        trials = prepare_trials(case.peer_graph, case.attack, counts, settings.seed_range, settings)
        succeeded = run(trials, case.knobs).succeeded.reshape(len(counts), -1)
        yield from zip(counts, succeeded.sum(axis=1).tolist(), strict=True)


def converges(peer_graph: PeerGraph, knobs: Knobs, settings: TwinSettings) -> bool:
    """Whether most seeds succeed with no attacker at all."""
    trials = Trials.unattacked(peer_graph, settings.seed_range, settings)
    return 2 * int(run(trials, knobs).succeeded.sum()) > settings.seeds


def holds(case: Case, liars: int, settings: TwinSettings) -> bool:
    """Whether most seeds succeed against this many."""
    trials = prepare_trials(case.peer_graph, case.attack, [liars], settings.seed_range, settings)
    return 2 * int(run(trials, case.knobs).succeeded.sum()) > settings.seeds


def find_threshold(case: Case, settings: TwinSettings) -> Threshold:
    """Scan upward. Success is not monotone in the fraction, so a bisection could mislead."""
    seeds = settings.seeds
    value, low, high = 0.0, 0.0, 0.5
    holding = surely_holding = True
    curve = []
    for count, good in successes(case, settings):
        fraction = count / case.peer_graph.size
        curve.append((fraction, good / seeds))
        holding = holding and 2 * good > seeds
        if not holding and not count:
            return Threshold(0.0, 0.0, 0.0, False, tuple(curve))
        surely_holding = surely_holding and _surely_under_half(seeds - good, seeds)
        value = fraction if holding else value
        low = fraction if surely_holding else low
        if _surely_under_half(good, seeds):
            high = fraction
            break
    return Threshold(value, low, high, True, tuple(curve))


def find_thresholds(
    cases: Iterable[Case],
    settings: TwinSettings,
    executor: Executor = SERIAL,
    label: str = "Thresholds",
) -> list[Threshold]:
    return executor.map(partial(find_threshold, settings=settings), cases, label)


def _surely_under_half(seen: int, seeds: int) -> bool:
    return bool(bdtr(seen, seeds, 0.5) <= _ERROR_EACH_SIDE)
