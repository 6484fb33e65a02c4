"""`brinkwatch assess`."""

import json
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

import typer

from ...config.load import load_config
from ...formats.otm import threat_model
from ...policies.analysis.assessed_network import AssessedNetwork
from ...policies.analysis.critical import critical_entities
from ...policies.analysis.rank_stability import rank_stability
from .. import options
from ..options.inputs import load_network
from ..options.numbers import amount_option
from ..options.whatif import parse_what_if
from ..output import console, note, print_json
from ..saving import check_outputs, save, subject_of
from ..views.assessment import print_assessment, print_findings, say
from ..views.whatif import print_comparison, print_critical, print_stability


def _change(flag: str, metavar: str, effect: str) -> typer.models.OptionInfo:
    return typer.Option(flag, metavar=metavar, help=effect, rich_help_panel="What if (repeatable)")


def assess(
    file: options.TopologyFile = None,
    config_file: options.ConfigFile = None,
    budget: options.Budget = None,
    solver: options.SolverName = None,
    hops: options.Hops = None,
    layer: options.Layer = None,
    radio_range: options.Range = None,
    placements: options.Placements = None,
    without: Annotated[list[str] | None, _change("--without", "ENTITY", "Lose an entity.")] = None,
    cut: Annotated[list[str] | None, _change("--cut", "A,B", "Lose a link.")] = None,
    add: Annotated[list[str] | None, _change("--add", "A,B", "Gain a link.")] = None,
    assignments: Annotated[
        list[str] | None, _change("--set", "PARTITION.fss=X", "Set an `fss`, `dwpr` or `d0`.")
    ] = None,
    critical: Annotated[
        int | None,
        typer.Option(
            metavar="N", min=1, help="List the entities whose loss raises the index most."
        ),
    ] = None,
    noise: Annotated[
        float | None,
        amount_option("--noise", "SIGMA", "Test the ranking under relative noise, such as 0.1."),
    ] = None,
    fail_above: Annotated[
        float | None,
        amount_option("--fail-above", "LEVEL", "Exit 1 if the index, after any change, is higher."),
    ] = None,
    report: options.Report = None,
    otm: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write an Open Threat Model, in JSON.")
    ] = None,
    as_json: options.AsJson = False,
) -> None:
    """Rank where an attacker would strike a network, and say what stands out.

    Changes are shown before and after, with the attacker's budget held.

    `brinkwatch assess mesh.json --critical 5 --report mesh.html`

    `brinkwatch assess mesh.json --without gateway --set vnf.fss=0.4 --fail-above 170`
    """
    check_outputs([file, config_file, placements], report, otm)
    config = load_config(config_file, model={"budget": budget, "solver": solver, "hops": hops})
    state = load_network(config, file, layer, radio_range, placements)
    what_if = parse_what_if(state.graph, without or [], cut or [], add or [], assignments or [])
    before = AssessedNetwork.of(state, config.defence, config.policy.alarm_level)
    after = what_if.applied_to(before) if what_if else before
    losses = critical_entities(after, critical, progress=_progress) if critical else None
    stability = None if noise is None else rank_stability(after, noise)

    if report:
        from ...reports.offline import assessment_report

        flags = {"--without": without, "--cut": cut, "--add": add, "--set": assignments}
        changes = [f"{flag} {value}" for flag, values in flags.items() for value in values or ()]
        save(report, assessment_report(subject_of(file), after, before, changes, losses, stability))
    if otm:
        model = threat_model(subject_of(file), after.assessment, after.structure, config.partitions)
        save(otm, json.dumps(model, indent=2) + "\n")
    if as_json:
        compared = {"before": before, "after": after} if what_if else {}
        extras = {**compared, "critical": losses, "noise": stability}
        print_json(after.as_json() | {key: part.as_json() for key, part in extras.items() if part})
    else:
        if what_if:
            print_comparison(before.assessment, after.assessment)
            say()
            say("After the change:")
        print_assessment(after.assessment)
        print_findings(after.findings())
        if losses:
            say()
            print_critical(losses, after.assessment)
        if stability:
            say()
            print_stability(stability)
    if fail_above is not None:
        _gate(after, fail_above, scaled=config.model.budget == "auto" and not what_if)


def _gate(assessed: AssessedNetwork, level: float, scaled: bool) -> None:
    if scaled:
        note("--fail-above: an automatic budget hides a loss of connectivity; give --budget.")
    if assessed.assessment.tei > level:
        note(f"The index, {assessed.assessment.tei:,.2f}, is above {level:g}.")
        raise typer.Exit(1)


def _progress(entities: list[str]) -> Iterable[str]:
    from rich.progress import track

    quiet = not sys.stderr.isatty()
    return track(entities, "Trying", console=console(stderr=True), transient=True, disable=quiet)
