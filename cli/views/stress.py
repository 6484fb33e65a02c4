"""The result of `stress` in the terminal, from the same fields as its JSON."""

from typing import Any

from ...policies.analysis.findings import counted, figure
from ..options.sweeps import NO_CONSENSUS_ADVICE
from ..output import listing
from .assessment import print_table, say


def print_stress(report: dict[str, Any]) -> None:
    say(
        f"{counted(report['entities'], 'entity', 'entities')}, {counted(report['links'], 'link')}; "
        f"λ2 {figure(report['lambda2'], 4)}; β {report['beta']:g}, η {report['eta']:g}; "
        f"{counted(report['seeds'], 'seed')} of {counted(report['rounds'], 'round')}"
    )
    say(
        f"The model's f_max is {figure(report['model_f_max'])} for its weakest partition, and "
        f"{figure(report['model_f_max_at_full_fss'])} at FSS 1."
    )
    say()
    if report["converges"]:
        _print_thresholds(report)
    else:
        say("This network does not converge even unattacked, so its thresholds are 0.")
        say(NO_CONSENSUS_ADVICE)
    say()
    # A partition that lists its entities can agree where the whole network does not.
    if report["converges"] or any(part["converges"] for part in report["partitions"]):
        _print_partitions(report)
        say()
    if report["converges"]:
        _print_smallest(report["smallest_attack"])
        say()
    _print_proofs(report["proved"])


def print_replay(run: dict[str, Any]) -> None:
    say(f"{_attack_of(run)}: the consensus {'holds' if run['succeeded'] else 'breaks'}.")
    say(_ending_of(run))
    say(f"Unattacked, the same run {'succeeds' if run['succeeded_unattacked'] else 'fails'}.")


def _print_thresholds(report: dict[str, Any]) -> None:
    say("Measured thresholds at FSS 1, by where the faulty entities are:")
    print_table(
        ["attacker", "at random", "95% interval", "round a weak entity", "at the weakest cut"],
        (
            [
                name,
                f"{value:.3f}",
                _span(report["intervals"][name]),
                *(f"{report['targeted'][placement][name]:.3f}" for placement in ("weak", "cut")),
            ]
            for name, value in report["measured"].items()
        ),
    )


def _print_partitions(report: dict[str, Any]) -> None:
    say(f"Each threat by its own mechanism, with lies by {next(iter(report['measured']))}:")
    print_table(
        ["partition", "FSS", "model f_max", "measured", "95% interval"],
        (
            [
                part["name"],
                f"{part['fss']:.2f}",
                f"{part['model_f_max']:.3f}",
                f"{part['measured']:.3f}",
                _span(part["interval"]) if part["converges"] else "fails unattacked",
            ]
            for part in report["partitions"]
        ),
    )


def _print_smallest(run: dict[str, Any] | None) -> None:
    if run is None:
        say("No attack on up to half of the entities broke a run.")
        return
    say(f"Smallest breaking attack found: {_attack_of(run)}. {_ending_of(run)} To replay it:")
    print(f"  {run['replay']}")


def _print_proofs(proved: dict[str, Any]) -> None:
    say("Proved:")
    for names, meaning in (
        (proved["trimming_nothing"], "Entities that trim nothing, so any lie enters their mean"),
        (proved["cut_vertices"], "Cut vertices, whose loss splits the network"),
    ):
        say(f"{meaning}: {f'{len(names):,} ({listing(names)})' if names else 'none'}.", "- ")
    say(
        f"The graph is at least {proved['robustness_at_least']}-robust (⌈λ2/2⌉) and at most "
        f"{proved['robustness_at_most']}-robust. The paper's Theorem 1 needs "
        f"{proved['robustness_needed']:,}.",
        "- ",
    )


def _attack_of(run: dict[str, Any]) -> str:
    liars = counted(len(run["entities"]), "entity", "entities")
    names = listing(list(run["entities"]), 10)
    return f"{liars} ({names}) lying by {run['attacker']}, seed {run['seed']}"


def _ending_of(run: dict[str, Any]) -> str:
    ending = "agree" if run["agreed"] else f"still differ by {figure(run['disagreement'])}"
    return (
        f"The honest entities {ending}; they end at {_span(run['final_range'])}, "
        f"{'within' if run['stayed_in_range'] else 'outside'} their starting range of "
        f"{_span(run['starting_range'])}."
    )


def _span(ends: list[float]) -> str:
    return f"{ends[0]:.3f} to {ends[1]:.3f}"
