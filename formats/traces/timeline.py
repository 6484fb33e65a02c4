"""What a trace is to its users: a graph at every step."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from ...monitor.errors import InputError
from ...monitor.graph import Graph, Positions

DateOrder = Literal["day-first", "month-first"]
Seconds = NDArray[np.float64]

LATEST = 1e11
SHORTEST_STEP = 0.001
# Times this close are the same: epoch seconds carry no more digits than that.
TOLERANCE = 1e-6
_USUAL_FRAMES = 1000
MOST_STEPS = 10_000_000
_SAMPLED_MOMENTS = 15

ROUND_DURATIONS = (
    *(digit / scale for scale in (1000, 100, 10, 1) for digit in (1, 2, 5)),
    *(10.0, 20.0, 30.0),
    *(minutes * 60.0 for minutes in (1, 2, 5, 10, 20, 30)),
    *(hours * 3600.0 for hours in (1, 2, 3, 6, 12)),
    *(days * 86_400.0 for days in (1, 2, 7, 14, 30, 90, 365)),
)


@dataclass(frozen=True)
class TraceOptions:
    """The flags of the same names; `radio_range` is `--range`. None is found from the data."""

    step: float | None = None
    window: float | None = None
    radio_range: float | None = None
    id_column: str | None = None
    time_column: str | None = None
    date_order: DateOrder | None = None

    def check(self) -> None:
        amounts = {"--step": self.step, "--window": self.window, "--range": self.radio_range}
        for flag, amount in amounts.items():
            least = SHORTEST_STEP if flag == "--step" else 0
            if amount is not None and not least <= amount <= LATEST:
                raise InputError(f"{flag} must be a number from {least:g} to {LATEST:g}")
        if self.date_order not in (None, "day-first", "month-first"):
            raise InputError("--date-order must be day-first or month-first")


@dataclass(frozen=True)
class Frame:
    time: float
    graph: Graph
    positions: Positions


@dataclass(frozen=True)
class Trace:
    """Frames come `step` seconds apart, the first at `start` and the last at `end`.

    `notes` are sentences for the user on what was taken from the data. `frames` can be called
    more than once.
    """

    format: str
    step: float
    window: float
    radio_range: float | None
    start: float
    end: float
    notes: list[str]
    frames: Callable[[], Iterator[Frame]]


@dataclass(frozen=True)
class Schedule:
    """The times of the frames. The last is the first one at or after the last event."""

    start: float
    step: float
    count: int

    @classmethod
    def covering(
        cls, first: float, last: float, resolution: float, step: float | None, notes: list[str]
    ) -> "Schedule":
        """Without a `step`: the data's own `resolution`, unless that makes too many frames."""
        span = last - first
        if step is None:
            step = max(round(resolution, 3), SHORTEST_STEP)
            reason = "the trace's own resolution"
            if span > _USUAL_FRAMES * step:
                step = round_up(span / _USUAL_FRAMES)
                reason = f"which keeps the trace within {_USUAL_FRAMES:,} steps"
            notes.append(f"Using --step {step:.10g} s, {reason}.")
        count = math.ceil((span - TOLERANCE) / step) + 1
        if count > MOST_STEPS:
            raise InputError(f"--step {step:g} makes {count:,} steps; the most is {MOST_STEPS:,}")
        return cls(float(first), float(step), count)

    @property
    def end(self) -> float:
        return self.time(self.count - 1)

    def time(self, frame: int) -> float:
        return self.start + frame * self.step

    def frame_at(self, times: Seconds) -> NDArray[np.int32]:
        """The first frame at or after each time; `count` if there is none."""
        frames = np.ceil((times - (self.start + TOLERANCE)) / self.step)
        return np.clip(frames, 0, self.count, out=frames).astype(np.int32)

    def samples(self) -> list[int]:
        """A few frames, evenly spread, to judge a default by."""
        shares = (np.arange(_SAMPLED_MOMENTS) + 0.5) / _SAMPLED_MOMENTS
        return sorted(set((shares * self.count).astype(int).tolist()))


def round_up(seconds: float) -> float:
    """The next duration that a person would choose."""
    longer = (duration for duration in ROUND_DURATIONS if duration >= seconds - TOLERANCE)
    return next(longer, float(math.ceil(seconds)))


def gaps_within(groups: NDArray[np.integer], times: Seconds) -> Seconds:
    """The waits between one time and the next in the same group."""
    order = np.lexsort((times, groups))
    gaps = np.diff(times[order])[np.diff(groups[order]) == 0]
    return gaps[gaps > TOLERANCE]


def in_sorted_order(names: list[str]) -> tuple[tuple[str, ...], NDArray[np.int32]]:
    """The names sorted as a graph has them, and the new place of each."""
    order = sorted(range(len(names)), key=names.__getitem__)
    rank = np.empty(len(names), np.int32)
    rank[order] = np.arange(len(names))
    return tuple(names[place] for place in order), rank


def joined_share(graph: Graph) -> float:
    """The share of the entities that are in the largest component."""
    return float(graph.largest_component().mean()) if len(graph.links) else 0.0
