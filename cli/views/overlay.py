"""The result of `overlay` in the terminal, from the same fields as its JSON."""

from typing import Any

from ...monitor.graph import Graph
from ...monitor.inventory import Inventory
from ...policies.analysis.findings import counted
from ...twin.attacks import ALL_ATTACKERS
from ..output import listing
from .assessment import print_table, say
from .stress import RELAYS_ADVICE

_ENTITIES_SHOWN = 3


def print_overlay(report: dict[str, Any], peers: Graph, inventory: Inventory, saved: bool) -> None:
    say(
        f"{counted(len(peers.entities), 'entity', 'entities')} with up to "
        f"{counted(report['degree'], 'peer')} each, {report['near_peers']} of them near. "
        f"Run them at β {report['beta']:g}, η {report['eta']:g}. A link takes "
        f"{report['mean_hops']:.2f} hops, {report['mean_hops'] / report['random_hops']:.0%} of "
        "what random pairs would."
    )
    say()
    _print_comparison(report["before"], report["after"])
    say()
    for sentence in _verdict(report):
        say(sentence, "- ")
    if len(report["trade"]) > 1:
        say()
        _print_trade(report["trade"])
    say()
    for index, entity in enumerate(peers.entities[:_ENTITIES_SHOWN]):
        names = [inventory.name(peers.entities[i]) for i in peers.adjacency[[index]].indices]
        say(f"Peers of {inventory.name(entity)}: {listing(names)}.")
    if not saved:
        say("--out FILE writes every link, for `assess FILE` and `stress FILE`.")


def _print_comparison(*sides: dict[str, Any]) -> None:
    def row(label: str, key: str, form: str = ".3f") -> list[str]:
        return [label, *(_figure(side[key], form) for side in sides)]

    print_table(
        ["", "today", "with the overlay"],
        [
            row("Coordination links", "coordination_links", ","),
            row("Hops a link", "mean_hops", ".2f"),
            row("Fewest well-placed liars to pass a trim", "fewest_liars", ","),
            row("Share of random liars held, by counting", "predicted_threshold"),
            row("Share held in the twin, worst attacker tried", "threshold"),
            *(
                [f"  against {name}", *(_figure(side["measured"].get(name)) for side in sides)]
                for name in ALL_ATTACKERS
            ),
            row("Share held if liars drop what they relay", "relays_drop"),
        ],
    )


def _verdict(report: dict[str, Any]) -> list[str]:
    before, after, sentences = report["before"], report["after"], []
    if before["status"] == "no_consensus":
        sentences.append("Today the network does not agree even unattacked; `stress` says why.")
    held = after["threshold"]
    if held is None:
        sentences.append("The twin has not checked this overlay: raise twin.cpu_seconds.")
    else:
        if len(after["measured"]) < len(ALL_ATTACKERS) or after["relays_drop"] is None:
            sentences.append("There was no time for the figures left out: raise twin.cpu_seconds.")
        if before["threshold"] is not None and held <= before["threshold"]:
            sentences.append("The twin finds the overlay no better than what runs today.")
        if held < report["hold"]:
            sentences.append(
                f"It holds {held:.1%} liars in {counted(report['seeds'], 'seed')}, short of "
                f"{report['hold']:.1%}. More peers would hold more, if there are entities enough."
            )
    if report["mean_hops"] > 1:
        sentences.append(RELAYS_ADVICE)
    return sentences


def _print_trade(rows: list[dict[str, Any]]) -> None:
    say("Degree against traffic (transmissions an entity a round) and the share of liars held:")
    forms = {
        "degree": ",",
        "beta": "g",
        "mean_hops": ".2f",
        "transmissions": ",.0f",
        "predicted_threshold": ".3f",
        "threshold": ".3f",
    }
    print_table(
        ["peers", "β", "hops a link", "traffic", "by counting", "in the twin"],
        ([_figure(row[key], form) for key, form in forms.items()] for row in rows),
        text=0,
    )


def _figure(value: float | None, form: str = ".3f") -> str:
    return "–" if value is None else format(value, form)
