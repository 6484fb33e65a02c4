"""The search for the smallest attack that breaks one run."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..monitor.settings import Knobs
from .attacks import Attack, inflict, prepare_trials, turns_of
from .engine.kernel import run
from .engine.peer_graph import PeerGraph
from .engine.trials import LANES, Mask, Outcome, Trials
from .executor import SERIAL, Executor
from .placement import PLACEMENTS
from .settings import TwinSettings
from .threshold import Case, attack_sizes, batches

# Pruning costs runs by the square of an attack's size.
_LARGEST_PRUNED = 32


@dataclass(frozen=True)
class SmallestAttack:
    """With this seed the run succeeds unattacked, and fails when these entities lie."""

    attacker: str
    entities: tuple[str, ...]
    seed: int


def replay(
    peer_graph: PeerGraph, knobs: Knobs, smallest: SmallestAttack, settings: TwinSettings
) -> Outcome:
    """Two runs with the attack's seed: unattacked, then attacked."""
    liars = peer_graph.graph.mask_of(smallest.entities)
    return _run_with(np.array([np.zeros_like(liars), liars]), peer_graph, knobs, smallest, settings)


def find_smallest_attack(
    peer_graph: PeerGraph,
    knobs: Knobs,
    attackers: Iterable[str],
    settings: TwinSettings,
    executor: Executor = SERIAL,
) -> SmallestAttack | None:
    """The smallest found over every placement and seed. A smaller one may exist."""
    attacks = [Attack(attacker, placement) for attacker in attackers for placement in PLACEMENTS]
    cases = [Case(peer_graph, knobs, attack) for attack in attacks]
    found = executor.map(partial(_first_breaking, settings=settings), cases, "Smallest attack")
    return min(filter(None, found), key=lambda smallest: len(smallest.entities), default=None)


def _first_breaking(case: Case, settings: TwinSettings) -> SmallestAttack | None:
    peer_graph, attack = case.peer_graph, case.attack
    calm = run(Trials.unattacked(peer_graph, settings.seed_range, settings), case.knobs)
    seeds: Sequence[int] = calm.trials.seeds[calm.succeeded].tolist()
    if not seeds:
        return None
    for counts in batches(peer_graph.graph, attack_sizes(peer_graph.size)[1:], len(seeds)):
        failed = ~run(
            prepare_trials(peer_graph, attack, counts, seeds, settings), case.knobs
        ).succeeded
        if failed.any():
            size, column = divmod(int(failed.argmax()), len(seeds))
            liars = turns_of(peer_graph, attack, seeds[column]) < counts[size]
            smallest = SmallestAttack(attack.attacker, _names(peer_graph, liars), seeds[column])
            return _pruned(smallest, peer_graph, case.knobs, settings)
    return None


def _pruned(
    smallest: SmallestAttack, peer_graph: PeerGraph, knobs: Knobs, settings: TwinSettings
) -> SmallestAttack:
    """Drop entities, one at a time, for as long as the rest still break the run."""
    if not 1 < len(smallest.entities) <= _LARGEST_PRUNED:
        return smallest
    liars = peer_graph.graph.mask_of(smallest.entities)
    fewer = liars & (np.arange(peer_graph.size) != np.flatnonzero(liars)[:, None])
    for first in range(0, len(fewer), LANES):
        tried = fewer[first : first + LANES]
        failed = ~_run_with(tried, peer_graph, knobs, smallest, settings).succeeded
        if failed.any():
            smaller = SmallestAttack(
                smallest.attacker, _names(peer_graph, tried[failed.argmax()]), smallest.seed
            )
            return _pruned(smaller, peer_graph, knobs, settings)
    return smallest


def _run_with(
    liars: Mask,
    peer_graph: PeerGraph,
    knobs: Knobs,
    smallest: SmallestAttack,
    settings: TwinSettings,
) -> Outcome:
    trials = Trials.unattacked(peer_graph, [smallest.seed] * len(liars), settings)
    return run(inflict(trials, Attack(smallest.attacker), liars), knobs)


def _names(peer_graph: PeerGraph, mask: Mask) -> tuple[str, ...]:
    return tuple(peer_graph.graph.entities[index] for index in np.flatnonzero(mask))
