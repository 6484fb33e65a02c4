"""How the twin runs the defence."""

from pydantic import Field

from ..monitor.counting import ROUNDS
from ..monitor.settings import Section

MOST_ROUNDS = 100_000


class TwinSettings(Section):
    """The agent-level twin."""

    enabled: bool = Field(default=True, description="Let the daemon measure in the background.")
    cpu_share: float = Field(
        default=0.1, gt=0, le=1, description="The share of one core that measuring may take."
    )
    cpu_seconds: float = Field(
        default=30, gt=0, description="The most processor time for one measurement."
    )
    rounds: int = Field(
        default=ROUNDS, ge=1, le=MOST_ROUNDS, description="Rounds in one consensus run."
    )
    seeds: int = Field(
        default=10, ge=1, le=1_000, description="Runs at each fraction; most must succeed."
    )
    first_seed: int = Field(default=0, ge=0, lt=2**32, description="The seeds count up from here.")
    state_bound: float = Field(
        default=1.0, ge=1e-3, le=1e6, description="Honest states start within ± this."
    )
    report_bound: float = Field(
        default=5.0, ge=1e-3, le=1e6, description="Lies stay within ± this."
    )
    trust_floor: float = Field(
        default=0.01, ge=1e-6, le=1, description="Trust never falls below this."
    )
    tolerance: float = Field(
        default=0.01, gt=0, description="Honest entities agree once their spread is under this."
    )
    dependencies: int = Field(
        default=1,
        ge=0,
        le=16,
        description="Neighbours that an entity needs, and falls with unless it has a substitute.",
    )

    @property
    def seed_range(self) -> range:
        return range(self.first_seed, self.first_seed + self.seeds)
