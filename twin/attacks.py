"""What an attack does to a run. Nothing here knows the formula for f_max or its constants."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from .engine.peer_graph import PeerGraph
from .engine.rng import Stream, generator, uniform
from .engine.trials import Channel, Mask, Trials
from .placement import PLACEMENTS, site_by_site
from .settings import TwinSettings

ATTACKERS = {
    "noise": Channel.NOISE,
    "constant": Channel.CONSTANT,
    "split": Channel.SPLIT,
    "stealth": Channel.STEALTH,
}
"""The attackers whose lies do not depend on the defence, so that rival defences can face them."""

ALL_ATTACKERS = {**ATTACKERS, "dissensus": Channel.DISSENSUS, "spectral": Channel.SPECTRAL}
THREATS = ("byzantine", "pilot", "vnf", "jamming", "eavesdropping")

# Forgery on all of a victim's links would be plain lying, and jamming them all plain isolation.
_SHARE_OF_LINKS_REACHED = 0.5


@dataclass(frozen=True)
class Attack:
    """`attacker` is how lies are told, and `threat` what befalls a corrupted entity.

    - `byzantine`, and any name not listed here: it lies to every neighbour.
    - `pilot`: it stays honest, but half its neighbours hear a forger under its name.
    - `vnf`: it falls silent, and so do the others of its site.
    - `jamming`: it stays honest, but loses half its links.
    - `eavesdropping`: it has overheard every honest state, and so lies by `stealth`.

    Whoever depends on a corrupted entity shares its fate, unless it has a substitute, which it
    does with probability `fss`. With `relays_drop`, a corrupted entity also drops the honest
    messages that it should forward; the peer graph must then know its `relays`.
    """

    attacker: str = "noise"
    placement: str = "random"
    threat: str = "byzantine"
    fss: float = 1.0
    relays_drop: bool = False


def prepare_trials(
    peer_graph: PeerGraph,
    attack: Attack,
    counts: Sequence[int],
    seeds: Iterable[int],
    settings: TwinSettings,
) -> Trials:
    """One run for each count of corrupted entities and each seed; the seeds vary fastest."""
    seeds = list(seeds)
    turns = np.array([turns_of(peer_graph, attack, seed) for seed in seeds])
    corrupted = (turns < np.reshape(counts, (-1, 1, 1))).reshape(-1, peer_graph.size)
    return inflict(Trials.unattacked(peer_graph, seeds * len(counts), settings), attack, corrupted)


def turns_of(peer_graph: PeerGraph, attack: Attack, seed: int) -> NDArray[np.intp]:
    """How many entities the attacker takes before each one."""
    by_site = attack.threat == "vnf" and attack.placement == "random"
    place = site_by_site if by_site else PLACEMENTS[attack.placement]
    return np.argsort(place(peer_graph, generator(seed, Stream.PLACEMENT)))


def inflict(trials: Trials, attack: Attack, corrupted: Mask) -> Trials:
    """`trials` with this attack added, on the entities that `corrupted` marks in each run."""
    peer_graph = trials.peer_graph
    struck = _with_dependants(trials, corrupted, attack.fss)
    arcs, honest = struck[:, peer_graph.speakers], ~struck
    channel = ALL_ATTACKERS[attack.attacker]
    match attack.threat:
        case "pilot":
            forged = uniform(trials.seeds, Stream.FORGERY, len(peer_graph.speakers))
            arcs, honest = arcs & (forged < _SHARE_OF_LINKS_REACHED), True
        case "jamming":
            jammed = uniform(trials.seeds, Stream.JAMMING, len(peer_graph.graph.links))
            arcs |= struck[:, peer_graph.listeners]
            arcs &= (jammed < _SHARE_OF_LINKS_REACHED)[:, peer_graph.link_of_arc]
            channel, honest = Channel.LOST, True
        case "vnf":
            channel = Channel.LOST
        case "eavesdropping":
            channel = Channel.STEALTH
    # Where attacks meet on an arc the later `Channel` holds, so a lost link carries no lie.
    channels = np.maximum(trials.channels, arcs * np.uint8(channel))
    if attack.relays_drop:
        assert peer_graph.relays is not None
        crossed = (peer_graph.relays @ struck.T).T[:, peer_graph.link_of_arc]
        # Liars forward each other's lies.
        channels[crossed & ~arcs] = Channel.LOST
    return replace(trials, honest=trials.honest & honest, channels=channels)


def _with_dependants(trials: Trials, corrupted: Mask, fss: float) -> Mask:
    """Each entity depends on random neighbours. The fall goes one step and does not cascade."""
    peer_graph, needs = trials.peer_graph, trials.settings.dependencies
    if fss >= 1 or not needs:
        return corrupted
    choice, luck = (
        uniform(trials.seeds, stream, needs * peer_graph.size).reshape(-1, needs, peer_graph.size)
        for stream in (Stream.PROVIDERS, Stream.SUBSTITUTES)
    )
    providers = peer_graph.speakers[
        peer_graph.offsets[:-1] + (choice * peer_graph.graph.degrees).astype(np.intp)
    ]
    lost = np.take_along_axis(corrupted[:, None, :], providers, axis=2)
    return corrupted | (lost & (luck >= fss)).any(axis=1)
