"""From positions over time to a graph at every step."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count
from statistics import median

import numpy as np
from numpy.typing import NDArray

from ...monitor.errors import InputError
from ...monitor.graph import Graph, pack, unpack
from ...monitor.limits import Limits
from ..geometry import Ground, Points
from .timeline import (
    TOLERANCE,
    Frame,
    Schedule,
    Seconds,
    Trace,
    TraceOptions,
    gaps_within,
    in_sorted_order,
    joined_share,
    round_up,
)

_JOINED_ENOUGH = 0.9
_ROUND_LENGTHS = (1.0, 1.5, 2.0, 3.0, 5.0, 7.0)


@dataclass(frozen=True)
class Motion:
    """From each fix, an entity moves at its velocity for its duration and then waits."""

    velocities: Points
    durations: Seconds


@dataclass(frozen=True)
class Tracks:
    """Row by row: an entity, by its place in `names`, and where it was at a time.

    With `motion`, entities never leave. With `lists_everyone`, each time has all who are there.
    """

    format: str
    names: list[str]
    entities: NDArray[np.int32]
    times: Seconds
    points: Points
    first: float
    last: float
    geographic: bool = False
    lists_everyone: bool = False
    motion: Motion | None = None

    def trace(self, options: TraceOptions, limits: Limits, notes: list[str]) -> Trace:
        resolution, usual_window = self._rhythm()
        schedule = Schedule.covering(self.first, self.last, resolution, options.step, notes)
        window = usual_window if options.window is None else options.window
        if self.motion:
            window = 0.0
            if options.window is not None:
                notes.append("--window is not used: every position is known at all times.")
        elif options.window is None:
            notes.append(f"Using --window {window:.10g} s, from the time between positions.")
        player = _Player(self, schedule, math.inf if self.motion else window, limits)
        reach = options.radio_range
        if reach is None:
            reach, share = player.default_range()
            notes.append(
                f"Using --range {reach:.10g} m, with which the largest component typically "
                f"holds {share:.0%} of the entities; give your radios' real range."
            )
        if (nearest := player.nearest_if_never_within(reach)) is not None:
            notes.append(
                f"No two entities ever come within --range {reach:.10g} m; "
                f"the nearest that they come is {math.ceil(nearest):,} m."
            )
        return Trace(
            *(self.format, schedule.step, window, reach, schedule.start, schedule.end, notes),
            frames=lambda: player.frames(reach),
        )

    def _rhythm(self) -> tuple[float, float]:
        """The usual time between an entity's positions, and how long one should count."""
        if self.motion:
            return min(1.0, round_up((self.last - self.first) / 100 or 1)), 0.0
        gaps = gaps_within(self.entities, self.times)
        if not len(gaps):
            gaps = np.diff(np.unique(self.times)) if self.last > self.first else np.ones(1)
        usual = float(np.median(gaps))
        if self.lists_everyone:
            return usual, round(usual, 6)
        # Long enough to ride out one lost report.
        return usual, round_up(2 * float(np.quantile(gaps, 0.9)))


class _Player:
    """Holds the fixes in the order of their times."""

    def __init__(self, tracks: Tracks, schedule: Schedule, window: float, limits: Limits) -> None:
        self._schedule = schedule
        self._window = window
        self._limits = limits
        self._ground = Ground.under(tracks.points, tracks.geographic)
        self._names, rank = in_sorted_order(tracks.names)
        # Of two fixes at one time, which wins must not depend on the order of the rows.
        ties = () if tracks.motion else tracks.points.T
        order = np.lexsort((*ties, tracks.times))
        self._entities = rank[tracks.entities[order]]
        self._times = tracks.times[order]
        self._points = tracks.points[order]
        self._first = schedule.frame_at(self._times)
        motion = tracks.motion
        self._motion = motion and Motion(motion.velocities[order], motion.durations[order])

    def frames(self, reach: float) -> Iterator[Frame]:
        graph = None
        for time, names, points in self._scenes(range(self._schedule.count)):
            now = self._graph(names, points, reach)
            graph = graph if graph is not None and graph == now else now
            x, y = self._ground.metres(points).T.tolist()
            yield Frame(time, graph, dict(zip(names, zip(x, y, strict=True), strict=True)))

    def default_range(self) -> tuple[float, float]:
        """The shortest round range that typically joins nearly all entities."""
        scenes = [scene[1:] for scene in self._scenes(self._schedule.samples())]
        scenes = [(names, points) for names, points in scenes if len(names) > 1]
        best = 100.0, 0.0
        for reach in (length * 10**power for power in count() for length in _ROUND_LENGTHS):
            if not scenes or best[1] >= _JOINED_ENOUGH:
                break
            try:
                best = reach, median(joined_share(self._graph(*one, reach)) for one in scenes)
            except InputError:
                if not best[1]:
                    raise
                break  # A longer range passes the limit on links.
        return best

    def nearest_if_never_within(self, reach: float) -> float | None:
        """The least distance between two entities in any frame, if that is out of reach."""
        nearest = math.inf
        for numbers in (self._schedule.samples(), range(self._schedule.count)):
            for _, names, points in self._scenes(numbers):
                if len(names) > 1:
                    nearest = min(nearest, self._ground.least_distance(points))
                    if nearest <= reach * (1 + 1e-9):
                        return None
        return nearest if math.isfinite(nearest) else None

    def _graph(self, names: tuple[str, ...], points: Points, reach: float) -> Graph:
        pairs = self._ground.pairs_within(points, reach, self._limits)
        return Graph(names, unpack(np.sort(pack(pairs))))

    def _scenes(
        self, numbers: range | list[int]
    ) -> Iterator[tuple[float, tuple[str, ...], Points]]:
        """Who is present in each of these frames, and where."""
        latest = np.full(len(self._names), -1)
        done = 0
        for number in numbers:
            time = self._schedule.time(number)
            new = slice(done, done := int(np.searchsorted(self._first, np.int32(number), "right")))
            np.maximum.at(latest, self._entities[new], np.arange(new.start, new.stop))
            # Even with no window, a fix counts in the first frame at or after it.
            recent = time - self._times[latest] < self._window - TOLERANCE
            present = np.flatnonzero((latest >= 0) & (recent | (self._first[latest] == number)))
            fixes = latest[present]
            points = self._points[fixes]
            if self._motion:
                elapsed = np.clip(time - self._times[fixes], 0, self._motion.durations[fixes])
                points += self._motion.velocities[fixes] * elapsed[:, None]
            yield time, tuple(map(self._names.__getitem__, present.tolist())), points
