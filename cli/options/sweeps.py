"""What `stress`, `calibrate` and `overlay` share."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated

import typer
from rich.progress import MofNCompleteColumn, Progress, TaskID

from ...monitor.errors import InputError
from ...monitor.graph import Graph
from ...monitor.state import NetworkState
from ...monitor.structure import coordination_graph
from ...policies.analysis.findings import counted
from ...twin.attacks import ALL_ATTACKERS
from ...twin.engine.peer_graph import PeerGraph
from ...twin.executor import Executor, open_executor
from ..output import console, note

Scheduler = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help="Run on this Dask cluster, not on this machine's cores."),
]

NO_CONSENSUS_ADVICE = (
    "`brinkwatch overlay` designs peers that do agree. A sparse network may also agree with "
    "--hops 2 or more; one that trims too much, with a lower defence.beta."
)


def check_attacker(name: str) -> str:
    if name not in ALL_ATTACKERS:
        raise InputError(f"--attacker {name}: expected one of {', '.join(ALL_ATTACKERS)}")
    return name


def peer_graph_of(state: NetworkState) -> PeerGraph:
    return PeerGraph.of(core_of(state))


def core_of(state: NetworkState) -> Graph:
    core = coordination_graph(state.graph, state.model.settings.hops, state.limits)
    if not len(core.links):
        raise InputError("the network has no link, so there is no consensus to run")
    if stranded := len(state.graph.entities) - len(core.entities):
        note(f"Left out: {counted(stranded, 'entity', 'entities')} beyond the largest component.")
    return core


@contextmanager
def sweeping(scheduler: str | None) -> Iterator[Executor]:
    """An executor that shows progress: bars on a terminal, a line at each quarter in a log."""
    terminal = console(stderr=True)
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    bars = Progress(*columns, console=terminal, transient=True, disable=not terminal.is_terminal)
    tasks: dict[str, TaskID] = {}

    def show(label: str, done: int, total: int) -> None:
        if not done:
            tasks[label] = bars.add_task(label, total=total)
        bars.update(tasks[label], completed=done)
        if bars.disable and done and 4 * done // total > 4 * (done - 1) // total:
            note(f"{label}: {done} of {total}")

    with bars, open_executor(scheduler, show) as executor:
        yield executor
