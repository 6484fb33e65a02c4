"""How many liars the consensus withstands along a drift. It owes nothing to the index."""

import math
from collections import OrderedDict, deque
from collections.abc import Iterable
from statistics import fmean
from typing import NamedTuple

from ..monitor.graph import Graph
from ..monitor.settings import Knobs
from ..policies.watcher import Watcher
from ..twin.settings import TwinSettings
from .result import Sample

LIAR_SHARES = (0.0, 0.05, 0.10, 0.15)
"""The attacks that every policy meets, in equal numbers of episodes."""

SAMPLES = 24
"""How often a run is measured, at even intervals: each time takes hundreds of episodes."""

_RESULTS_KEPT = 16


class Resilience(NamedTuple):
    """`threshold` is the worst attacker's. `agreement` is the share of episodes that end in valid
    agreement, against whichever attacker breaks most of them at each of `LIAR_SHARES`."""

    threshold: float
    agreement: float


class ResilienceMeter:
    """Every run meets the same seeds, so runs that share a graph and knobs share the result."""

    def __init__(self, settings: TwinSettings, seed: int) -> None:
        first = (settings.first_seed + seed * settings.seeds) % 2**31
        self._settings = settings.model_copy(update={"first_seed": first})
        self._results: OrderedDict[tuple[object, ...], Resilience] = OrderedDict()

    def measure(self, watcher: Watcher) -> Resilience | None:
        """Among the entities of the largest component; None if that is a single one."""
        structure = watcher.structure
        if structure is None or structure.largest_component < 2:
            return None
        core = structure.coordination.core
        expected = set(structure.core.entities) - watcher.memory.overlay.shut_out.keys()
        split = watcher.latest is not None and "split" in watcher.latest.conditions
        if split or not expected.issubset(core.entities):
            # Half a network may hold more liars than the whole, but the halves cannot agree.
            # Neither can an honest entity that has no peers yet.
            return Resilience(0.0, 0.0)
        key = core.entities, core.links.tobytes(), watcher.knobs
        if key not in self._results:
            self._results[key] = measure_resilience(core, watcher.knobs, self._settings)
            if len(self._results) > _RESULTS_KEPT:
                self._results.popitem(last=False)
        return self._results[key]


class Sampler:
    """Measures one run at given times, which are the same for every policy."""

    def __init__(self, meter: ResilienceMeter, times: Iterable[float]) -> None:
        self._meter, self._times = meter, deque(times)

    @property
    def due(self) -> float:
        return self._times[0] if self._times else math.inf

    def take(self, watcher: Watcher, samples: list[Sample]) -> None:
        """Add the sample that is due to `samples`, unless no two entities are linked."""
        time = self._times.popleft()
        if found := self._meter.measure(watcher):
            samples.append(Sample(time, *found))


def sample_times(start: float, step: float, intervals: int) -> list[float]:
    """Halfway through evenly spread steps: the policy has had half a step to answer the drift."""
    count = min(SAMPLES, intervals)
    return [start + (int((n + 0.5) * intervals / count) + 0.5) * step for n in range(count)]


def measure_resilience(core: Graph, knobs: Knobs, settings: TwinSettings) -> Resilience:
    """`core` is a connected coordination graph."""
    from ..twin.attacks import ALL_ATTACKERS, Attack, prepare_trials
    from ..twin.engine.kernel import run
    from ..twin.engine.peer_graph import PeerGraph
    from ..twin.worst import worst_threshold

    graph = PeerGraph.of(core)
    counts = [graph.count_of(share) for share in LIAR_SHARES]
    agreed = dict.fromkeys(counts, 1.0)
    for number, attacker in enumerate(ALL_ATTACKERS):
        # No attacker can do worse than to break every episode, and without liars all are alike.
        tried = [count for count, share in agreed.items() if share and (count or not number)]
        if tried:
            trials = prepare_trials(graph, Attack(attacker), tried, settings.seed_range, settings)
            shares = run(trials, knobs).succeeded.reshape(len(tried), -1).mean(axis=1).tolist()
            agreed |= {n: min(agreed[n], share) for n, share in zip(tried, shares, strict=True)}
    threshold = worst_threshold(graph, knobs, settings).threshold.value
    return Resilience(threshold, fmean(agreed[count] for count in counts))
