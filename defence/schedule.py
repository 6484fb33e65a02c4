"""When episodes and rounds begin and end."""

import math
from dataclasses import dataclass

MOST_ROUNDS = 10_000


@dataclass(frozen=True)
class Schedule:
    """An episode is `rounds` rounds and a pause. Every agent must have the same schedule.

    Episodes are counted from time 0, so agents that share a clock need no leader to start one.
    """

    rounds: int = 120
    round_seconds: float = 0.25
    pause_seconds: float = 2.0

    def __post_init__(self) -> None:
        if not 1 <= self.rounds <= MOST_ROUNDS:
            raise ValueError(f"rounds must be from 1 to {MOST_ROUNDS:,}")
        if not 0.001 <= self.round_seconds <= 86_400:
            raise ValueError("round_seconds must be from 0.001 to 86,400")
        if not 0 <= self.pause_seconds <= 86_400:
            raise ValueError("pause_seconds must be from 0 to 86,400")

    @property
    def episode_seconds(self) -> float:
        return self.rounds * self.round_seconds + self.pause_seconds

    def start_of(self, episode: int) -> float:
        return episode * self.episode_seconds

    def episode_at(self, now: float) -> int:
        episode = math.floor(now / self.episode_seconds)
        # The division can round to the other side of a start.
        return episode + (now >= self.start_of(episode + 1)) - (now < self.start_of(episode))

    def deadline(self, episode: int, round_number: int) -> float:
        """When this round, counted from 0, closes on whatever has arrived."""
        return self.start_of(episode) + (round_number + 1) * self.round_seconds
