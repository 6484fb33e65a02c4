"""One consensus episode under the equilibrium attack, and what its agents would report."""

import math
import zlib
from dataclasses import dataclass

import numpy as np

from ..monitor.assessment import Assessment, PartitionAssessment
from ..monitor.graph import Graph
from ..monitor.settings import Knobs, Model
from ..monitor.state import NetworkState
from ..monitor.structure import coordination_graph
from ..monitor.updates import AgentReport, AgentReports
from .attacks import Attack, inflict, turns_of
from .engine.kernel import run
from .engine.peer_graph import PeerGraph
from .engine.rng import Stream, generator
from .engine.trials import LANES, Channel, Outcome, Trials
from .settings import TwinSettings


@dataclass(frozen=True)
class Episode:
    """`disagreement` is the final spread of the honest states in the largest component.

    `service_level` is the honest entities' mean achieved over target service, from 0 to 1; a
    stranded entity achieves nothing. Both are means of eight runs, and `agents` is the first's.
    """

    disagreement: float
    service_level: float
    agents: AgentReports


def run_episode(
    state: NetworkState,
    assessment: Assessment,
    settings: TwinSettings,
    seed: int,
    core: Graph | None = None,
) -> Episode:
    """All partitions attack at once. The same `seed` takes entities in the same order.

    `core` is the coordination graph, where an overlay sets it.
    """
    core = core or coordination_graph(state.graph, state.model.settings.hops, state.limits)
    if not len(core.links):
        return Episode(0.0, 0.0, AgentReports(agents=()))
    # The kernel makes a run in each lane for the price of one.
    seeds = generator(seed % 2**64, Stream.EPISODE).integers(2**31, size=LANES)
    trials = Trials.unattacked(PeerGraph.of(core), seeds, settings)
    for partition in assessment.partitions:
        if partition.spend:
            trials = _attacked(trials, partition, state.model)
    outcome = run(trials, Knobs(beta=assessment.beta, eta=assessment.eta))
    reached = len(core.entities) / len(state.graph.entities)
    return Episode(
        disagreement=float(outcome.disagreement.mean()),
        service_level=reached * float(outcome.service_level.mean()),
        agents=extract_reports(outcome),
    )


def extract_reports(outcome: Outcome) -> AgentReports:
    """The first run's trust and service, as `in/agents` carries them.

    An entity's trust is the mean of its honest neighbours' trust in it; a lost link counts as
    none. Only honest entities report their service.
    """
    trials, peer_graph = outcome.trials, outcome.trials.peer_graph
    assert outcome.trust is not None
    honest = trials.honest[0]
    judging = honest[peer_graph.listeners]
    held = outcome.trust[0] * (judging & (trials.channels[0] != Channel.LOST))
    judges = np.bincount(peer_graph.speakers, judging, peer_graph.size)
    trust = np.bincount(peer_graph.speakers, held, peer_graph.size) / np.maximum(judges, 1)
    columns = (honest, judges > 0, trust.round(6), outcome.service[0].astype(float).round(6))
    return AgentReports(
        agents=tuple(
            AgentReport(
                entity=entity,
                trust=trusted if judged else None,
                target=1.0 if serves else None,
                achieved=served if serves else None,
            )
            for entity, serves, judged, trusted, served in zip(
                peer_graph.graph.entities, *(column.tolist() for column in columns), strict=True
            )
            if serves or judged
        )
    )


def _attacked(trials: Trials, partition: PartitionAssessment, model: Model) -> Trials:
    peer_graph, configured = trials.peer_graph, model.partitions[partition.name]
    # f(b) = f_inf · (1 − exp(−efficiency · b))
    fraction = -model.settings.f_inf * math.expm1(-configured.efficiency * partition.spend)
    exposed = np.arange(peer_graph.size)
    if configured.entities is not None:
        exposed = np.flatnonzero(peer_graph.graph.mask_of(configured.entities))
    attack = Attack(threat=partition.name, fss=partition.fss)
    salt = zlib.crc32(partition.name.encode()) << 32
    corrupted = np.zeros(trials.start.shape, bool)
    for lane, seed in enumerate(trials.seeds.tolist()):
        # Rounded up in some lanes and down in others, or a small graph would never be attacked.
        count = int(fraction * len(exposed) + (lane / LANES + 0.5) % 1 + 0.5 / LANES)
        order = np.argsort(turns_of(peer_graph, attack, seed + salt)[exposed])
        corrupted[lane, exposed[order[:count]]] = True
    return inflict(trials, attack, corrupted)
