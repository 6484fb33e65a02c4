"""Runs a figure and writes its files."""

import csv
import importlib
import json
import math
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from ..simulator.export import csv_cell
from . import FIGURES
from .study import Study
from .table import ResultTable, Row

_STYLE: Any = {"axes.grid": True, "grid.alpha": 0.3, "axes.axisbelow": True, "legend.fontsize": 9}
_COLUMNS = ("figure", "claim", "paper", "measured", "verdict", "detail")
SMALL_SAMPLES = "The verdicts of a quick run rest on small samples; do not quote them."


def reproduce_figure(name: str, study: Study, folder: Path) -> list[Row]:
    """Write the figure's PNG and CSV files, and return its entries of `results.json`."""
    module = importlib.import_module(f".figures.{name.replace('-', '_')}", __package__)
    tables = module.measure(study)
    for stem, table in tables.items():
        _write_csv(table, folder / f"{stem}.csv")
    with matplotlib.rc_context(_STYLE):
        figure = Figure(figsize=(10, 4), layout="constrained")
        module.draw(tables, figure)
        if study.size != "full":
            figure.supxlabel(SMALL_SAMPLES, color="firebrick", size="small")
        figure.savefig(folder / f"{name}.png", dpi=100)
    return [
        {
            "figure": name,
            "claim": claim.claim,
            "paper": claim.paper,
            "measured": _strict(claim.measured),
            "verdict": claim.ruling.verdict,
            "rule": claim.ruling.rule,
            "detail": claim.detail,
            "seed": study.seed,
            "quick": study.size != "full",
        }
        for claim in module.judge(tables)
    ]


def record(results: list[Row], folder: Path) -> None:
    """Put `results` in `results.json` and `results.md`. Like the files of other figures, their
    entries stay, so the list always describes the folder."""
    path, rerun = folder / "results.json", {result["figure"] for result in results}
    kept = [result for result in _earlier(path) if result["figure"] not in rerun]
    merged = sorted([*kept, *results], key=lambda result: FIGURES.index(result["figure"]))
    text = json.dumps(merged, indent=2, allow_nan=False, ensure_ascii=False)
    path.write_text(text + "\n", encoding="utf-8")
    (folder / "results.md").write_text(_markdown(merged), encoding="utf-8")


def shown(value: float | str | None) -> str:
    if isinstance(value, float):
        return f"{round(value, 3) + 0.0:g}"
    return "undefined" if value is None else str(value)


def _earlier(path: Path) -> list[Row]:
    """Nothing, unless the file is one that `record` wrote."""
    try:
        results = json.loads(path.read_bytes(), parse_constant=lambda _: None)
        return [
            result
            for result in results
            if result["figure"] in FIGURES and result.keys() >= {*_COLUMNS, "quick"}
        ]
    except (FileNotFoundError, ValueError, TypeError, KeyError):
        return []


def _markdown(results: list[Row]) -> str:
    escapes = str.maketrans({"\n": " ", **{char: f"\\{char}" for char in "\\|<[`*"}})
    rows = [[column.capitalize() for column in _COLUMNS], ["---"] * len(_COLUMNS)]
    rows += [[shown(result[key]).translate(escapes) for key in _COLUMNS] for result in results]
    warning = f"{SMALL_SAMPLES}\n\n" if any(result["quick"] for result in results) else ""
    return warning + "".join(f"| {' | '.join(row)} |\n" for row in rows)


def _strict(value: float | str) -> float | str | None:
    if isinstance(value, str | int):
        return value
    return float(f"{value:.6g}") if math.isfinite(value) else None


def _write_csv(table: ResultTable, path: Path) -> None:
    def cell(value: object) -> object:
        return f"{value:.8g}" if isinstance(value, float) else csv_cell(value)

    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerows(table.rows[:1])
        writer.writerows(map(cell, row.values()) for row in table.rows)
