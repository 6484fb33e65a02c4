"""A replay's timeline as CSV, and its events as JSON Lines."""

import csv
import json
from bisect import bisect_right
from dataclasses import fields
from typing import TextIO

from ..policies.events import Assessed, Event, Notice
from .result import EPISODE, MEASURED, Point, Replay, Run


def write_timeline(replay: Replay, file: TextIO) -> None:
    """A row a step. A cell is empty where there is no value, as for the index in the warm-up."""
    run, off = replay.with_policy, replay.without_policy
    measured = EPISODE if run.mean("disagreement") is not None else ()
    names = [
        each.name for each in fields(Point) if each.name in measured or each.name not in EPISODE
    ]
    columns = {name: (run, name) for name in names}
    if replay.retune_only:
        columns["tei_retune_only"] = replay.retune_only, "tei"
    columns |= {f"{name}_without_retune": (off, name) for name in ("tei", "alarms", *measured)}
    cells = {
        title: [getattr(point, name) for point in each.timeline]
        for title, (each, name) in columns.items()
    }
    for name in MEASURED if run.samples else ():
        cells |= {name: _sampled(run, name), f"{name}_without_retune": _sampled(off, name)}
    writer = csv.writer(file)
    writer.writerow(cells)
    writer.writerows(map(csv_cell, row) for row in zip(*cells.values(), strict=True))


def _sampled(run: Run, name: str) -> list[float | None]:
    """A value for each step in which a sample was taken."""
    times = [point.time for point in run.timeline]
    values = {bisect_right(times, each.time) - 1: getattr(each, name) for each in run.samples}
    return [values.get(step) for step in range(len(times))]


def csv_cell(value: object) -> object:
    """A value for a CSV file. A name such as "=1+1" is marked, or a spreadsheet would run it."""
    if isinstance(value, tuple):
        value = " ".join(value)
    risky = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{value}" if risky else value


def write_event(event: Event, file: TextIO) -> None:
    """What the daemon would publish on `out/<topic>`."""
    if isinstance(event, Assessed):
        print(json.dumps({"topic": "assessment", **event.as_json()}), file=file)
    elif isinstance(event, Notice):
        print(json.dumps({"topic": event.topic, **event.model_dump(mode="json")}), file=file)
