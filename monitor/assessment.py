"""The threat model of one network at one moment."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .settings import Knobs, Model
from .structure import Structure
from .threat.breakdown import breakdown_threshold, with_dependants
from .threat.equilibrium import solve
from .threat.payoff import Payoffs, exploitability
from .threat.surface import Coordinates, Source

AUTO_BUDGET_SHARE = 0.6
# As for a split: with more entities than this left out, the rest do not speak for the network.
_MOST_WITHOUT_PEERS = 0.1


@dataclass(frozen=True)
class PartitionAssessment:
    """`score` is Θ = exploitability × severity, and `margin` is 1 − f/f_max."""

    name: str
    fss: float
    dwpr: float
    d0: float
    sources: dict[str, Source]
    salience: float
    lambda2: float
    d_rob: float
    f_max: float
    cap: float
    spend: float
    margin: float
    exploitability: float
    severity: float
    score: float
    tags: tuple[str, ...]


@dataclass(frozen=True)
class Assessment:
    """The fields of `assess --json`; `partitions` are in rank order.

    `on_overlay` says that the consensus figures, λ2 among them, are those of the overlay.
    `without_peers` entities of the largest component are not in it.
    """

    entities: int
    served: int
    links: int
    coordination_links: int
    components: int
    largest_component: int
    stranded: int
    trimming_nothing: int
    predicted_threshold: float
    fewest_liars: int
    easiest_to_overrun: tuple[str, ...]
    lambda2: float
    lambda2_converged: bool
    beta: float
    eta: float
    solver: str
    budget: float
    tei: float
    tei_upper_bound: float
    tei_ceiling: float
    min_cap: float
    total_cap: float
    conditions: tuple[str, ...]
    partitions: tuple[PartitionAssessment, ...]
    on_overlay: bool
    without_peers: int

    @property
    def f_max(self) -> float:
        """The lowest threshold of any partition."""
        return min(partition.f_max for partition in self.partitions)

    def as_json(self) -> dict[str, Any]:
        partitions = [{**vars(part), "tags": list(part.tags)} for part in self.partitions]
        lists = {name: list(getattr(self, name)) for name in ("conditions", "easiest_to_overrun")}
        return {**vars(self), **lists, "partitions": partitions}


def assess(
    structure: Structure,
    coordinates: Mapping[str, Coordinates],
    knobs: Knobs,
    model: Model,
    budget: float | None = None,
    split: bool = False,
    served: int | None = None,
) -> Assessment:
    """Find the attacker's best answer to this network. It costs the same on any size of graph.

    Without `budget` the model's is used, and if that is automatic this moment is the baseline.
    A `split` network cannot agree at all, so its f_max is 0. Without `served`, the largest
    component is.
    """
    settings, names = model.settings, list(model.partitions)
    split = split or structure.largest_component < 2
    consensus = structure.coordination
    lambda2 = [consensus.partition_lambda2.get(name, consensus.lambda2) for name in names]
    prediction = consensus.prediction(knobs)
    without_peers = structure.largest_component - consensus.largest_component
    most = (_MOST_WITHOUT_PEERS + model.overlay.shut_out_share) * structure.largest_component
    predicted = 0.0 if split or without_peers > most else prediction.threshold
    fss, dwpr, d0, salience, efficiency = np.array(
        [
            (point.fss.value, point.dwpr.value, point.d0.value, part.salience, part.efficiency)
            for name, part in model.partitions.items()
            for point in [coordinates[name]]
        ]
    ).T
    if model.counts_threshold or split:
        # A partition whose own entities are apart cannot agree, whatever the whole can.
        f_max = with_dependants(predicted * np.greater(lambda2, 0), fss, settings)
    else:
        f_max = breakdown_threshold(lambda2, fss, knobs, settings)
    exploitable = exploitability(fss, dwpr, settings)
    payoffs = Payoffs(f_max, efficiency, salience * exploitable * d0, settings)
    total_cap = float(payoffs.caps.sum())
    if budget is None:
        budget = AUTO_BUDGET_SHARE * total_cap if settings.budget == "auto" else settings.budget
    equilibrium = solve(payoffs, budget)

    u = payoffs.proximity(equilibrium.spend)
    d_rob = d0 / (1 - u)
    score = exploitable * d_rob * u
    columns = {
        "fss": fss,
        "dwpr": dwpr,
        "d0": d0,
        "salience": salience,
        "d_rob": d_rob,
        "f_max": f_max,
        "cap": payoffs.caps,
        "spend": equilibrium.spend,
        "margin": 1 - u,
        "exploitability": exploitable,
        "severity": d_rob * u,
        "score": score,
    }
    rows = np.array(list(columns.values())).T.tolist()
    partitions = [
        PartitionAssessment(
            name=name,
            sources={axis: point.source for axis, point in vars(coordinates[name]).items()},
            lambda2=connectivity,
            tags=model.partitions[name].tags,
            **dict(zip(columns, row, strict=True)),
        )
        for name, connectivity, row in zip(names, lambda2, rows, strict=True)
    ]
    partitions.sort(key=lambda part: (-part.score, -cap_efficiency(part), part.name))
    holding = {"saturated": budget >= total_cap, "split": split}
    return Assessment(
        entities=len(structure.graph.entities),
        served=structure.largest_component if served is None else served,
        links=len(structure.graph.links),
        coordination_links=consensus.coordination_links,
        components=structure.components,
        largest_component=structure.largest_component,
        stranded=len(structure.graph.entities) - structure.largest_component,
        trimming_nothing=consensus.count_trimming_nothing(knobs.beta),
        predicted_threshold=predicted,
        fewest_liars=prediction.fewest_liars,
        easiest_to_overrun=prediction.easiest,
        lambda2=consensus.lambda2,
        lambda2_converged=consensus.converged,
        beta=knobs.beta,
        eta=knobs.eta,
        solver=settings.solver,
        budget=budget,
        tei=equilibrium.index,
        tei_upper_bound=equilibrium.upper_bound,
        tei_ceiling=max(payoffs.index(payoffs.caps), equilibrium.index),
        min_cap=float(payoffs.caps.min()),
        total_cap=total_cap,
        conditions=tuple(condition for condition, holds in holding.items() if holds),
        partitions=tuple(partitions),
        on_overlay=structure.overlay is not None,
        without_peers=without_peers,
    )


def cap_efficiency(partition: PartitionAssessment) -> float:
    """Payoff at the barrier for each unit spent, up to a factor that all partitions share."""
    weight = partition.salience * partition.exploitability * partition.d0
    return weight / partition.cap if partition.cap else float("inf")
