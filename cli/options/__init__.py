"""The options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

ConfigFile = Annotated[
    Path | None, typer.Option("--config", metavar="FILE", help="The configuration, in TOML.")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
TopologyFile = Annotated[
    Path | None,
    typer.Argument(
        metavar="FILE",
        help="A topology in any supported format; `-` for standard input. "
        "Without it, the paper's graph.",
        show_default=False,
    ),
]
Layer = Annotated[
    str | None, typer.Option(metavar="NAME", help="The graph to take from a file with several.")
]
Range = Annotated[
    float | None,
    typer.Option("--range", metavar="M", min=0, help="The radio range in metres, for positions."),
]
Hops = Annotated[
    int | None, typer.Option(metavar="K", help="Entities this many hops apart coordinate.")
]
Budget = Annotated[
    str | None, typer.Option(metavar="B", help="The attacker's budget: a number or `auto`.")
]
SolverName = Annotated[
    str | None, typer.Option("--solver", metavar="S", help="`exact` or `priority-fill`.")
]
Derive = Annotated[
    bool, typer.Option("--derive", help="Take FSS and DWPR from the topology, where it tells them.")
]
Placements = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="Where functions run, so that FSS is derived from it."),
]
Report = Annotated[
    Path | None, typer.Option(metavar="FILE.html", help="Also write a self-contained report.")
]
