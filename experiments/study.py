"""What every experiment is given: the configuration, a seed and a size."""

import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, TypeVar

import numpy as np

from ..monitor.graph import Graph, ring_lattice
from ..policies.planning.settings import PlanSettings
from ..policies.watcher import Rules
from ..twin.engine.peer_graph import PeerGraph
from ..twin.executor import SERIAL, Executor
from ..twin.settings import TwinSettings

Choice = TypeVar("Choice")


@dataclass(frozen=True)
class Study:
    size: Literal["smallest", "quick", "full"] = "full"
    seed: int = 0
    rules: Rules = field(default_factory=Rules)
    twin: TwinSettings = field(default_factory=TwinSettings)
    plan: PlanSettings = field(default_factory=PlanSettings)
    executor: Executor = SERIAL
    networks: Mapping[str, Graph] = field(default_factory=dict)

    @cached_property
    def ring(self) -> PeerGraph:
        """The paper's graph."""
        return PeerGraph.of(ring_lattice())

    @property
    def serial(self) -> Executor:
        """For work that is timed, or that threads would only slow."""
        return Executor(progress=self.executor.progress)

    def sized(self, smallest: Choice, quick: Choice, full: Choice) -> Choice:
        return {"smallest": smallest, "quick": quick, "full": full}[self.size]

    def random(self, purpose: str) -> np.random.Generator:
        """A stream of its own, so that no figure depends on which others run."""
        return np.random.default_rng([self.seed, zlib.crc32(purpose.encode())])

    def runs(self, purpose: str, seeds: int) -> TwinSettings:
        """The twin's settings, with this many seeds of `purpose`'s own."""
        first = int(self.random(purpose).integers(2**31))
        return self.twin.model_copy(update={"first_seed": first, "seeds": seeds})
