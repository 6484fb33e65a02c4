"""`brinkwatch reproduce`."""

import ctypes
import os
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated, Any

import typer
from rich.table import Table

from ...config.load import load_config
from ...experiments import FIGURES, ORDERING_FIGURES
from ...monitor.errors import InputError
from ...monitor.spelling import suggestion
from ...monitor.threat.breakdown import micro_factor
from .. import options
from ..options.inputs import load_network
from ..options.sweeps import sweeping
from ..output import console, note, print_json, printable

_VERDICTS = {"holds": "green", "partly": "yellow", "fails": "red"}


def reproduce(
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for all that is written.")],
    quick: Annotated[
        bool, typer.Option("--quick", help="Small samples, in under a minute.")
    ] = False,
    only: Annotated[
        list[str] | None,
        typer.Option(
            metavar="FIGURE", help=f"Just this one; repeat for more: {', '.join(FIGURES)}."
        ),
    ] = None,
    seed: Annotated[int, typer.Option(metavar="N", min=0, help="Settles all that is random.")] = 0,
    files: Annotated[
        list[Path] | None,
        typer.Option(
            "--network", metavar="FILE", help="Test `counting` on this topology too; repeatable."
        ),
    ] = None,
    config_file: options.ConfigFile = None,
    as_json: options.AsJson = False,
) -> None:
    """Rerun the paper's figures and baselines, and judge each of its claims by a fixed rule.

    It writes each figure as PNG, its data as CSV, and the verdicts as `results.json` and
    `results.md`. A claim that fails is a finding, not an error.

        brinkwatch reproduce --quick --out paper
        brinkwatch reproduce --only ranking --seed 7 --out paper
    """
    for name in only or ():
        if name not in FIGURES:
            raise InputError(f"--only {name}: no such figure; {suggestion(name, list(FIGURES))}")
    if missing := [name for name in ("matplotlib", "cvss") if not find_spec(name)]:
        raise InputError(
            f"reproduce needs {' and '.join(missing)}: "
            "in brinkwatch's source folder, run pip install '.[experiments]'"
        )
    config = load_config(config_file)
    if not micro_factor(config.defence, config.model):
        raise InputError(
            "defence: these knobs defend nothing; β and η must lie inside their ranges"
        )
    names = _figures(only, len(config.rules().model.partitions))
    networks = {file.name: load_network(config, file).graph for file in files or ()}
    for name, network in networks.items():
        if not len(network.links):
            raise InputError(f"--network {name}: it has no link, so there is no consensus to run")
    if out.exists() and not out.is_dir():
        raise InputError(f"--out {out}: expected a folder")
    out.mkdir(parents=True, exist_ok=True)

    from ...experiments.reproduction import SMALL_SAMPLES, record, reproduce_figure, shown
    from ...experiments.study import Study

    results: list[dict[str, Any]] = []
    started, cpu_started = time.monotonic(), time.process_time()
    with _native_output_to_stderr(), sweeping(None) as executor:
        size = "quick" if quick else "full"
        study = Study(size, seed, config.rules(), config.twin, config.plan, executor, networks)
        for number, name in enumerate(names, 1):
            note(f"Figure {number} of {len(names)}: {name}")
            results += reproduce_figure(name, study, out)
            # After each figure, so that an interrupted run keeps what it finished.
            record(results, out)
    seconds, cpu_seconds = time.monotonic() - started, time.process_time() - cpu_started

    if as_json:
        if quick:
            note(SMALL_SAMPLES)
        times = {"seconds": round(seconds, 1), "cpu_seconds": round(cpu_seconds, 1)}
        print_json({"out": str(out), "quick": quick, "seed": seed, **times, "results": results})
        return
    table = Table("Figure", "Claim", "Paper", "Measured", "Verdict", box=None, pad_edge=False)
    for result in results:
        cells = [result[key] for key in ("figure", "claim", "paper", "measured", "verdict")]
        table.add_row(*map(printable, map(shown, cells)), style=_VERDICTS[result["verdict"]])
    console().print(table)
    counts = Counter(result["verdict"] for result in results)
    print(f"\nVerdicts: {', '.join(f'{verdict} {counts[verdict]}' for verdict in _VERDICTS)}.")
    print(f"Written to {printable(str(out))} in {seconds:.0f} s ({cpu_seconds:.0f} s of CPU).")
    if quick:
        print(SMALL_SAMPLES)


def _figures(only: list[str] | None, partitions: int) -> list[str]:
    """Those asked for. One partition has no order to judge, so any verdict on it would be empty."""
    names = [name for name in FIGURES if name in (only or FIGURES)]
    left_out = [name for name in names if name in ORDERING_FIGURES and partitions < 2]
    cause = f"{', '.join(left_out)}: an order of partitions needs two, and one is configured"
    if left_out == names:
        raise InputError(f"--only {cause}")
    if left_out:
        note(f"Left out {cause}.")
    return [name for name in names if name not in left_out]


@contextmanager
def _native_output_to_stderr() -> Iterator[None]:
    """SciPy's mixed-integer solver sometimes prints a debugging line, which would spoil --json."""
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        yield
    finally:
        if os.name == "posix":
            ctypes.CDLL(None).fflush(None)
        os.dup2(saved, 1)
        os.close(saved)
