"""Runs the twin along a drift."""

import zlib
from dataclasses import dataclass
from typing import TYPE_CHECKING

from ..monitor.assessment import Assessment
from ..monitor.baseline import Baseline, assess_state
from ..monitor.graph import Graph
from ..monitor.settings import Knobs
from ..monitor.state import NetworkState
from ..monitor.updates import AgentReports, Snapshot
from ..policies.watcher import Rules
from ..twin.settings import TwinSettings
from .controller import AgentSource
from .drift import Scene

if TYPE_CHECKING:
    from ..twin.episode import Episode


@dataclass(frozen=True)
class Twin:
    settings: TwinSettings
    seed: int

    def episode(
        self, state: NetworkState, assessment: Assessment, time: float, core: Graph | None = None
    ) -> "Episode":
        """Its seed follows from the time, so that every policy meets the same random draws."""
        from ..twin.episode import run_episode

        seed = zlib.crc32(f"{self.seed} {time:.6f}".encode())
        return run_episode(state, assessment, self.settings, seed, core)

    def weakens(self, before: Graph, after: Graph, knobs: Knobs) -> bool:
        from ..twin.comparison import weakens

        return weakens(before, after, knobs, self.settings)

    def agent_source(self, rules: Rules) -> AgentSource:
        """Trust and service levels as the consensus leaves them under the equilibrium attack.

        The attacker's budget is fixed at the first scene, and it does not see earlier reports.
        """
        baseline: Baseline | None = None

        def agents(scene: Scene, knobs: Knobs) -> AgentReports | None:
            nonlocal baseline
            if not len(scene.graph.links):
                return None
            state = NetworkState(rules.model, rules.limits)
            for observation in (*scene.functions, *scene.surfaces, Snapshot(scene.graph)):
                state.apply(observation)
            assessment = assess_state(state, knobs, baseline)
            baseline = baseline or Baseline.of(assessment, rules.model)
            return self.episode(state, assessment, scene.time).agents

        return agents
