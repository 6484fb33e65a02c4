"""What depends on the graph alone: the costly half of an assessment."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from .counting import Prediction, predict
from .graph import Graph
from .limits import Limits
from .settings import Knobs, Model
from .spectral import Fiedler, FiedlerSolver

_PREDICTIONS_KEPT = 256


def trimmed_per_side(beta: float, degree: int) -> int:
    """⌊β·|N ∪ {k}|⌋, safe from a product such as 0.29 × 100 that falls just short."""
    return math.floor(beta * (degree + 1) + 1e-9)


def coordination_graph(graph: Graph, hops: int, limits: Limits) -> Graph:
    """The graph that the model is evaluated on: the largest component, widened to `hops`."""
    return graph.subgraph(graph.largest_component()).within_hops(hops, limits)


@dataclass(frozen=True, eq=False)
class Structure:
    """`members` masks the largest component, and `core` is the coordination graph on it.

    `degrees` and `fiedler` follow the order of `core`. Where the network runs an overlay,
    `peers` is that overlay, and `overlay` the structure of its part in the largest component.
    """

    graph: Graph
    components: int
    members: NDArray[np.bool_]
    core: Graph
    degrees: NDArray[np.intp]
    fiedler: Fiedler
    partition_lambda2: dict[str, float]
    converged: bool
    peers: Graph | None = None
    overlay: "Structure | None" = None
    _predictions: dict[Knobs, Prediction] = field(default_factory=dict, init=False, repr=False)

    @property
    def coordination(self) -> "Structure":
        """That of the graph which the consensus runs on."""
        return self.overlay or self

    @property
    def lambda2(self) -> float:
        return self.fiedler.value

    @property
    def largest_component(self) -> int:
        return len(self.degrees)

    @property
    def share(self) -> float:
        """The largest component's share of all entities."""
        return self.largest_component / max(1, len(self.graph.entities))

    @cached_property
    def coordination_links(self) -> int:
        return int(self.degrees.sum()) // 2

    def reaches(self, entity: str) -> bool:
        """Whether `entity` is in the largest component."""
        index = self.graph.index_of(entity)
        return index is not None and bool(self.members[index])

    def stranded_entities(self) -> list[str]:
        return [self.graph.entities[index] for index in np.flatnonzero(~self.members)]

    def prediction(self, knobs: Knobs) -> Prediction:
        """The counted threshold. Most updates change neither graph nor knobs, so it is kept."""
        if knobs not in self._predictions:
            if len(self._predictions) >= _PREDICTIONS_KEPT:
                self._predictions.clear()
            self._predictions[knobs] = predict(self.core, knobs, self.fiedler)
        return self._predictions[knobs]

    def count_trimming_nothing(self, beta: float) -> int:
        """How many entities have too few neighbours to drop even one extreme report."""
        count = 0
        for degree, entities in self._degree_counts:
            if trimmed_per_side(beta, degree):
                break
            count += entities
        return count

    @cached_property
    def _degree_counts(self) -> list[tuple[int, int]]:
        counts = np.bincount(self.degrees).tolist()
        return [(degree, entities) for degree, entities in enumerate(counts) if entities]


class Analyser:
    """Finds the structure of one graph after another, each from where the last left off."""

    def __init__(self, model: Model, limits: Limits) -> None:
        self._hops = model.settings.hops
        self._model = model
        self._last: Structure | None = None
        self._limits = limits
        self._solver = FiedlerSolver()
        self._subgraphs = {
            name: (partition.entities, FiedlerSolver())
            for name, partition in model.partitions.items()
            if partition.entities is not None
        }

    def analyse(self, graph: Graph, peers: Graph | None = None) -> Structure:
        """`peers` is the overlay in force, if any.

        Raises `InputError` if `hops` takes the graph past the limit on links.
        """
        if peers is None:
            return self._analyse(graph)
        # Mostly only one of the two graphs has changed.
        last = self._last
        physical = last if last and last.graph == graph else self._analyse(graph)
        routed = peers.subgraph(peers.mask_of(physical.core.entities))
        overlay = last.overlay if last else None
        if overlay is None or overlay.graph != routed:
            overlay = self._overlay_analyser.analyse(routed)
        self._last = replace(physical, graph=graph, peers=peers, overlay=overlay)
        return self._last

    @cached_property
    def _overlay_analyser(self) -> "Analyser":
        settings = self._model.settings.model_copy(update={"hops": 1})
        return Analyser(replace(self._model, settings=settings), self._limits)

    def _analyse(self, graph: Graph) -> Structure:
        members = graph.largest_component()
        widened = graph.within_hops(self._hops, self._limits)
        core = widened.subgraph(members)
        fiedler = self._solver.solve(core)
        parts = {}
        for name, (entities, solver) in self._subgraphs.items():
            part = widened.subgraph(widened.mask_of(entities))
            apart = part.component_labels.any()
            parts[name] = Fiedler(0.0, np.empty(0)) if apart else solver.solve(part)
        return Structure(
            graph=graph,
            components=int(graph.component_labels.max(initial=-1)) + 1,
            members=members,
            core=core,
            degrees=core.degrees,
            fiedler=fiedler,
            partition_lambda2={name: part.value for name, part in parts.items()},
            converged=all(part.converged for part in (fiedler, *parts.values())),
        )
