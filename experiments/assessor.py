"""The product's assessment, with λ2 and the coordinates free to vary."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ..monitor.assessment import Assessment, assess
from ..monitor.settings import Model, Partition, Solver
from ..monitor.structure import Analyser
from ..monitor.threat.surface import Coordinate, Coordinates
from .study import Study

PAPER_SOLVER: Solver = "priority-fill"
SOLVERS: tuple[Solver, ...] = (PAPER_SOLVER, "exact")
BINDING_BUDGET = 0.5


class Assessor:
    """By default, of the configured partitions on the paper's graph."""

    def __init__(
        self, study: Study, solver: Solver, partitions: Mapping[str, Partition] | None = None
    ) -> None:
        rules = study.rules
        settings = rules.model.settings.model_copy(update={"solver": solver})
        self.model = Model(settings, partitions or rules.model.partitions)
        self.coordinates = {
            axis: np.array([getattr(part, axis) for part in self.model.partitions.values()])
            for axis in ("fss", "dwpr", "d0")
        }
        self._knobs = rules.defence
        self._structure = Analyser(Model(), rules.limits).analyse(study.ring.graph)

    def __call__(self, budget: float = BINDING_BUDGET, **changes: ArrayLike) -> Assessment:
        """`changes` are `lambda2`, `fss`, `dwpr` or `d0`: one value for all, or one a partition."""
        names = list(self.model.partitions)
        columns = {"lambda2": self._structure.lambda2, **self.coordinates, **changes}
        lambda2, *axes = (np.full(len(names), column).tolist() for column in columns.values())
        coordinates = {
            name: Coordinates(*(Coordinate(value, "assumed") for value in values))
            for name, *values in zip(names, *axes, strict=True)
        }
        structure = replace(
            self._structure, partition_lambda2=dict(zip(names, lambda2, strict=True))
        )
        return assess(structure, coordinates, self._knobs, self.model, budget)

    def standing(self, assessment: Assessment) -> tuple[float, ...]:
        """Each partition's place in the ranking, highest for the first."""
        ranked = [part.name for part in assessment.partitions]
        return tuple(-ranked.index(name) for name in self.model.partitions)
