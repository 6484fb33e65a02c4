"""ns-2 movement files, as setdest, BonnMotion and SUMO's traceExporter write them."""

import math
import re
from array import array
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ...monitor.errors import InputError
from ..geometry import check_bounds
from ..parsing.source import Source, error_at
from ..parsing.values import Numbering, finite, shown
from .timeline import LATEST
from .tracks import Motion, Tracks

_NAME = "ns-2 movement"
_COMMAND = re.compile(
    r'(?:\$ns_?\s++at\s++(\S++)\s++["{]\s*+)?\\?\$(?:node_?\((\w++)\)|([\w()]++))\s++'
    r'(?:set\s++([XYZ])_\s++([^\s";}]++)|setdest\s++(\S++)\s++(\S++)\s++([^\s";}]++))'
)
_MOVES = re.compile(r"setdest|set\s+[XY]_")
_SUMO_HEIGHT = re.compile(r"set Z_ 0\n\$ns_ at ")
_SET_X, _SET_Y = -1.0, -2.0
_BLOCK = 2**16


def read(source: Source) -> Tracks:
    numbers = Numbering(source.limits)
    # Rows of node, time, x, y and speed. A negative speed marks a jump along one axis.
    commands = array("d")
    for number, line in enumerate(source.lines(), 1):
        try:
            if command := _COMMAND.match(line := line.strip()):
                commands.extend(_row(command, numbers))
            elif not line.startswith("#") and "$" in line and _MOVES.search(line):
                raise InputError(f"not an ns-2 movement command: {shown(line)}")
        except InputError as error:
            raise error_at(f"line {number}", error) from None
    if not commands:
        hint = "; this is SUMO's activity file, so give its mobility file"
        raise InputError("it places no node" + hint * ("SUMO-ID" in source.head))
    rows = np.frombuffer(commands).reshape(-1, 5)
    if _SUMO_HEIGHT.search(source.head) and (fixes := _sumo_positions(rows, list(numbers))):
        source.note(
            "This is SUMO's export: a vehicle counts from its first position to its last, "
            "as its activity file would say."
        )
        return fixes
    timed = rows[np.isfinite(rows[:, 1]), 1]
    first, last = (timed.min(), timed.max()) if len(timed) else (0.0, 0.0)
    # A simulation starts at 0 even if nothing moves then, unless its times count from an epoch.
    if 0 < first <= max(last - first, 3600):
        first = 0.0
    flat = array("d")
    for leg in _legs(rows, first):
        flat.extend(leg)
    legs = np.frombuffer(flat).reshape(-1, 7)
    final = legs[np.append(np.diff(legs[:, 0]) != 0, True)]
    # Play the last legs out, but do not wait for a node that barely crawls.
    moves = legs[legs[:, 6] > 0, 6]
    usual_leg = float(np.median(moves)) if len(moves) else 0.0
    patience = max(last - first, usual_leg, 3600.0 if last == first else 0.0)
    last = max(last, min((final[:, 1] + final[:, 6]).max(), last + patience, LATEST))
    return Tracks(
        _NAME,
        list(numbers),
        legs[:, 0].astype(np.int32),
        legs[:, 1],
        legs[:, 2:4],
        first=first,
        last=last,
        motion=Motion(legs[:, 4:6], legs[:, 6]),
    )


def _sumo_positions(rows: NDArray[np.float64], names: list[str]) -> Tracks | None:
    """SUMO's `setdest` is where a vehicle is at each timestep, not where it sets off to.

    Such a file shows itself: each node first heads for where it stands, and misses no timestep.
    """
    rows = rows[np.lexsort((rows[:, 1], rows[:, 0]))]
    moves, sets = rows[rows[:, 4] >= 0], rows[rows[:, 4] < 0]
    times, is_first = moves[:, 1], np.diff(moves[:, 0], prepend=-1) != 0
    if len(sets) != 2 * len(names) or np.isfinite(sets[:, 1]).any() or is_first.all():
        return None
    stands = np.column_stack([sets[::2, 2], sets[1::2, 3]])
    steps = np.unique(times, return_inverse=True)[1]
    is_steady = (np.diff(steps)[~is_first[1:]] == 1).all() and np.isfinite(times).all()
    if not (is_steady and np.array_equal(moves[is_first, 2:4], stands)):
        return None
    entities, span = moves[:, 0].astype(np.int32), (times.min(), times.max())
    return Tracks(_NAME, names, entities, times, moves[:, 2:4], *span, lists_everyone=True)


def _row(command: re.Match[str], numbers: Numbering) -> tuple[float, ...]:
    at, index, variable, axis, value, *destination = command.groups()
    node = index or variable
    time = -math.inf if at is None else _number(at)
    if axis == "Z":
        return ()
    if axis:
        return (
            numbers[node],
            time,
            _number(value),
            _number(value),
            _SET_X if axis == "X" else _SET_Y,
        )
    x, y, speed = map(_number, destination)
    check_bounds(x, y, geographic=False)
    if speed < 0:
        raise InputError(f"a speed cannot be {speed:g}")
    return numbers[node], time, x, y, speed


def _number(text: str) -> float:
    number = finite(text)
    if number is None or abs(number) > LATEST:
        raise InputError(f"expected a number, found {shown(text)}")
    return number


def _legs(rows: NDArray[np.float64], first: float) -> Iterator[tuple[float, ...]]:
    """Rows of node, time, x, y, velocity and duration. A command cuts the leg before it short."""
    order = np.lexsort((rows[:, 4] >= 0, rows[:, 1], rows[:, 0]))
    node = None
    began = x = y = east = north = duration = 0.0
    for start in range(0, len(order), _BLOCK):
        for owner, time, to_x, to_y, speed in rows[order[start : start + _BLOCK]].tolist():
            time = max(time, first)
            if owner != node:
                node, began, x, y, east, north, duration = owner, time, 0.0, 0.0, 0.0, 0.0, 0.0
            elapsed = min(time - began, duration)
            began, x, y = time, x + east * elapsed, y + north * elapsed
            east = north = duration = 0.0
            if speed < 0:
                x, y = (to_x, y) if speed == _SET_X else (x, to_y)
            elif speed and (distance := math.hypot(to_x - x, to_y - y)):
                east, north = (to_x - x) / distance * speed, (to_y - y) / distance * speed
                duration = min(distance / speed, 2 * LATEST)
            yield owner, began, x, y, east, north, duration
