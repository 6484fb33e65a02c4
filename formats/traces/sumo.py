"""SUMO's floating car data (`--fcd-output`): vehicles, persons and containers."""

import re
from array import array

import numpy as np

from ...monitor.errors import InputError
from ..geometry import Points, check_bounds
from ..parsing.markup import read_xml
from ..parsing.source import Source
from ..parsing.values import Numbering, finite, need, shown
from .times import Times
from .tracks import Tracks

_GEO_OPTION = re.compile(r'<fcd-output\.geo\s+value="(true|1)"', re.IGNORECASE)
_FINE_DIGITS = re.compile(r'\sx="-?\d+\.\d{5}')


def read(source: Source) -> Tracks:
    numbers, steps = Numbering(source.limits), Times(_number)
    entities, points, first_rows = array("i"), array("d"), array("q")

    def start(name: str, attributes: dict[str, str], depth: int) -> None:
        if depth == 1 and name != "fcd-export":
            hint = "; a topology is for `brinkwatch assess`" if name == "graphml" else ""
            raise InputError(f"expected SUMO's fcd-export, but it starts with {shown(name)}{hint}")
        if name == "timestep":
            steps.add(need(attributes, "time"))
            first_rows.append(len(entities))
        elif name in ("vehicle", "person", "container") and first_rows:
            x, y = _number(attributes.get("x")), _number(attributes.get("y"))
            check_bounds(x, y, geographic=False)
            entity = attributes.get("id", "")
            # Each kind has ids of its own, so a person and a vehicle may both be "0".
            entities.append(numbers[entity if name == "vehicle" else f"{name}:{entity}"])
            points.extend((x, y))

    read_xml(source, start)
    if not entities:
        raise InputError("no vehicle or person appears in it")
    times = np.repeat(steps.seconds(source.note), np.diff(first_rows, append=len(entities)))
    fixes = np.frombuffer(points).reshape(-1, 2)
    return Tracks(
        "SUMO FCD",
        list(numbers),
        np.frombuffer(entities, np.intc),
        times,
        fixes,
        first=times.min(),
        last=times.max(),
        geographic=_in_degrees(source, fixes),
        lists_everyone=True,
    )


def _number(text: str | None) -> float:
    if (number := finite(text)) is None:
        raise InputError(f"expected numbers for time, x and y; found {shown(text)}")
    return number


def _in_degrees(source: Source, points: Points) -> bool:
    """With `--fcd-output.geo`, x and y are longitude and latitude, written to six decimals."""
    if not (np.abs(points) <= (180, 90)).all():
        return False
    if _GEO_OPTION.search(source.head):
        return True
    if _FINE_DIGITS.search(source.head) and np.ptp(points, axis=0).max() < 2:
        source.note("x and y were read as longitude and latitude.")
        return True
    return False
