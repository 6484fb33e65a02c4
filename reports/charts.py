"""The data of the charts, as charts.js takes it."""

import math
from bisect import bisect_right
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeGuard

from ..policies.events import Alarm, Notice, Reconfigure, Retune
from ..policies.planning.plans import CurvePoint
from ..policies.wording import tell

Line = Sequence[tuple[float, float | None]]

MOST_POINTS = 600
_MOST_MARKS = 200


def is_raising(event: Notice) -> TypeGuard[Alarm]:
    return isinstance(event, Alarm) and event.state == "raised"


def index_chart(
    index: Line,
    level: Line,
    events: Iterable[Notice],
    axis: str,
    others: Mapping[str, Line] | None = None,
) -> dict[str, Any]:
    """The index through time, with decisions marked on it. `axis` is "clock" or "elapsed"."""
    times = [time for time, _ in index]
    marks = [
        event
        for event in events
        if event.ts >= times[0] and (is_raising(event) or isinstance(event, Retune | Reconfigure))
    ]
    # Retunes are many and alike, so they are the first to go.
    marks = sorted(marks, key=lambda event: (not isinstance(event, Retune), event.ts))
    lines = {"level": level, **(others or {}), "index": index}
    return {
        "axis": axis,
        "lines": {name: thinned(line) for name, line in lines.items()},
        "marks": [
            {"kind": kind, "text": text, "x": event.ts, "y": height}
            for event in marks[-_MOST_MARKS:]
            for kind, text in [tell(event)]
            for height in [
                getattr(event, "tei", None) or index[bisect_right(times, event.ts) - 1][1]
            ]
            if height is not None
        ],
    }


def threshold_chart(lines: Mapping[str, Line]) -> dict[str, Any]:
    """Measured thresholds through time, in per cent."""
    scaled = {name: [(x, 100 * y) for x, y in thinned(line)] for name, line in lines.items()}
    return {"axis": "elapsed", "lines": scaled, "marks": [], "unit": "%"}


def cost_chart(curve: Sequence[CurvePoint], target: float | None) -> dict[str, Any]:
    """The index that each cost buys."""
    lines = {} if target is None else {"target": [(curve[end].cost, target) for end in (0, -1)]}
    index = thinned([(point.cost, point.tei) for point in curve])
    return {"axis": "cost", "lines": {**lines, "index": index}, "marks": []}


def thinned(line: Line) -> list[tuple[float, float]]:
    """At most about `MOST_POINTS`: both ends, and the highest and lowest of each stretch."""
    known = [(x, y) for x, y in line if y is not None]
    if len(known) <= MOST_POINTS:
        return known
    kept, stride = {known[0], known[-1]}, math.ceil(2 * len(known) / MOST_POINTS)
    for start in range(0, len(known), stride):
        stretch = sorted(known[start : start + stride], key=lambda point: point[1])
        kept |= {stretch[0], stretch[-1]}
    return sorted(kept)
