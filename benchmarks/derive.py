"""Whether derived scores order the real topologies as simulated attacks do (Kendall's τ).

It needs BRINKWATCH_CORPUS. A partition's score at breakdown is a multiple of its exploitability.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.stats import kendalltau

from brinkwatch.monitor.graph import Link
from brinkwatch.monitor.service import served, weights_of
from brinkwatch.monitor.state import NetworkState
from brinkwatch.monitor.structure import Analyser
from brinkwatch.monitor.threat.derivation import derive, radio_links
from brinkwatch.monitor.threat.payoff import exploitability
from brinkwatch.monitor.updates import Snapshot
from brinkwatch.policies.analysis.strike import damage_of, worst_strike

from . import graphs
from .row import Row

_STRUCK = 0.05
_LEAST_ENTITIES = 10


def rows(quick: bool) -> Iterator[Row]:
    networks = [x for x in graphs.corpus().values() if len(x.graph.entities) >= _LEAST_ENTITIES]
    draws = 30 if quick else 200
    dropping, jamming = partial(_dropping, draws=draws), partial(_jamming, draws=draws)
    attacks = [
        ("byzantine, a random 5% of the relays drop traffic", dropping, networks),
        (
            "byzantine, the same with gateways drawn at random",
            dropping,
            [*map(_with_random_gateways, networks)],
        ),
        ("byzantine, the worst 5% of the relays drop traffic", _worst_dropping, networks),
        ("jamming, a random 5% of the radios are jammed", jamming, networks),
        ("vnf, all gateways of one model or firmware fail", _common_fault, networks),
    ]
    for attack, simulate, states in attacks:
        name, figures = attack.partition(",")[0], []
        for state in states:
            found = derive(state.graph, state.inventory, state.model.partitions)
            if (name, "fss") in found:
                dwpr = found.get((name, "dwpr"), state.model.partitions[name].dwpr)
                score = exploitability(found[name, "fss"], dwpr, state.model.settings)
                lambda2 = Analyser(state.model, state.limits).analyse(state.graph).lambda2
                figures.append((score, 1 / lambda2, simulate(state)))
        if len(figures) > 2:
            scores, inverse, damage = np.array(figures).T
            ours, peer = kendalltau(scores, damage), kendalltau(inverse, damage)
            yield Row(
                work=f"{attack}: 1 − τ over {len(figures)} networks",
                peer_name="the least agreement wanted",
                ours=1 - ours.statistic,
                peer=1 - 0.6,
                goal="at most",
                target=1,
                unit="",
                details={
                    "τ": round(float(ours.statistic), 2),
                    "p": round(float(ours.pvalue), 4),
                    "τ of 1/λ2": round(float(peer.statistic), 2),
                },
            )


def _with_random_gateways(state: NetworkState) -> NetworkState:
    """Few real files name gateways, so make 3% of the entities gateways in each."""
    graph, other = state.graph, NetworkState(state.model)
    drawn = np.random.default_rng(0).choice(
        graph.entities, math.ceil(0.03 * len(graph.entities)), False
    )
    other.apply(
        Snapshot(graph, inventory=replace(state.inventory, gateways=frozenset(drawn.tolist())))
    )
    return other


def _unserved(
    state: NetworkState, entities: Iterable[str] = (), links: Iterable[Link] = ()
) -> float:
    """The share of the weight that the attack leaves standing but without service."""
    graph, inventory = state.graph, state.inventory
    strike = damage_of(graph, inventory, entities, links, "service")
    standing = weights_of(graph, inventory) * ~graph.mask_of(strike.entities)
    return 1 - strike.remaining / standing.sum() if standing.any() else 1.0


def _dropping(state: NetworkState, draws: int) -> float:
    graph, random = state.graph, np.random.default_rng(0)
    relays = np.array(graph.entities)[~graph.mask_of(state.inventory.gateways)]
    struck = random.random((draws, len(relays))) < _STRUCK
    return float(np.mean([_unserved(state, relays[each].tolist()) for each in struck]))


def _worst_dropping(state: NetworkState) -> float:
    graph, inventory = state.graph, state.inventory
    budget = max(1, round(_STRUCK * served(graph, inventory).sum()))
    spared = inventory.gateways
    strike = worst_strike(graph, inventory, budget, goal="service", spared=spared, effort=0.05)
    return _unserved(state, strike.entities)


def _jamming(state: NetworkState, draws: int) -> float:
    graph, random = state.graph, np.random.default_rng(0)
    radio, links = radio_links(graph, state.inventory), np.array(graph.named_links())
    struck = random.random((draws, len(graph.entities))) < _STRUCK
    taken = (links[radio & each[graph.links].any(axis=1)].tolist() for each in struck)
    return float(np.mean([_unserved(state, links=each) for each in taken]))


def _common_fault(state: NetworkState) -> float:
    """The mean over each gateway's model and firmware. Those that state none are alike."""
    traits = {x: state.inventory.traits.get(x, {}) for x in state.inventory.gateways}
    faults = [
        [other for other in traits if traits[other].get(trait) == traits[gateway].get(trait)]
        for gateway in traits
        for trait in ("model", "firmware")
    ]
    return float(np.mean([_unserved(state, fault) for fault in faults]))
