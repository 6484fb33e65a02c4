"""The search for the smallest attack that breaks one run."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..monitor.settings import Knobs
from .attacks import Attack, inflict, stage, turns_of
from .engine.kernel import run
from .engine.neighbourhoods import Arena
from .engine.trials import LANES, Mask, Outcome, Trials
from .executor import SERIAL, Executor
from .placement import PLACEMENTS
from .settings import TwinSettings
from .threshold import Case, attack_sizes, batches

# Pruning costs runs by the square of an attack's size.
_LARGEST_PRUNED = 32


@dataclass(frozen=True)
class Breach:
    """With this seed the run succeeds unattacked, and fails when these entities lie."""

    attacker: str
    entities: tuple[str, ...]
    seed: int


def replay(arena: Arena, knobs: Knobs, breach: Breach, settings: TwinSettings) -> Outcome:
    """Two runs with the breach's seed: unattacked, then attacked."""
    liars = arena.graph.mask_of(breach.entities)
    return _run_with(np.array([np.zeros_like(liars), liars]), arena, knobs, breach, settings)


def smallest_breach(
    arena: Arena,
    knobs: Knobs,
    attackers: Iterable[str],
    settings: TwinSettings,
    executor: Executor = SERIAL,
) -> Breach | None:
    """The smallest found over every placement and seed. A smaller one may exist."""
    attacks = [Attack(attacker, placement) for attacker in attackers for placement in PLACEMENTS]
    cases = [Case(arena, knobs, attack) for attack in attacks]
    found = executor.map(partial(_first_breach, settings=settings), cases, "Smallest attack")
    return min(filter(None, found), key=lambda breach: len(breach.entities), default=None)


def _first_breach(case: Case, settings: TwinSettings) -> Breach | None:
    arena, attack = case.arena, case.attack
    calm = run(Trials.unattacked(arena, settings.seed_range, settings), case.knobs)
    seeds: Sequence[int] = calm.trials.seeds[calm.succeeded].tolist()
    if not seeds:
        return None
    for counts in batches(arena.graph, attack_sizes(arena.size)[1:], len(seeds)):
        failed = ~run(stage(arena, attack, counts, seeds, settings), case.knobs).succeeded
        if failed.any():
            size, column = divmod(int(failed.argmax()), len(seeds))
            liars = turns_of(arena, attack, seeds[column]) < counts[size]
            breach = Breach(attack.attacker, _names(arena, liars), seeds[column])
            return _pruned(breach, arena, case.knobs, settings)
    return None


def _pruned(breach: Breach, arena: Arena, knobs: Knobs, settings: TwinSettings) -> Breach:
    """Drop entities, one at a time, for as long as the rest still break the run."""
    if not 1 < len(breach.entities) <= _LARGEST_PRUNED:
        return breach
    liars = arena.graph.mask_of(breach.entities)
    fewer = liars & (np.arange(arena.size) != np.flatnonzero(liars)[:, None])
    for first in range(0, len(fewer), LANES):
        tried = fewer[first : first + LANES]
        failed = ~_run_with(tried, arena, knobs, breach, settings).succeeded
        if failed.any():
            smaller = Breach(breach.attacker, _names(arena, tried[failed.argmax()]), breach.seed)
            return _pruned(smaller, arena, knobs, settings)
    return breach


def _run_with(
    liars: Mask, arena: Arena, knobs: Knobs, breach: Breach, settings: TwinSettings
) -> Outcome:
    trials = Trials.unattacked(arena, [breach.seed] * len(liars), settings)
    return run(inflict(trials, Attack(breach.attacker), liars), knobs)


def _names(arena: Arena, mask: Mask) -> tuple[str, ...]:
    return tuple(arena.graph.entities[index] for index in np.flatnonzero(mask))
