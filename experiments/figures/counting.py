"""The counted threshold beside the paper's formula, both against the twin's worst attacker.

Neither is fitted here. The graphs are random ones, and k-hop graphs and overlays of the networks
that the study is given.
"""

from functools import partial

import numpy as np
from matplotlib.figure import Figure

from ...monitor.counting import liars_to_overrun, predict
from ...monitor.graph import Graph
from ...monitor.settings import Knobs
from ...monitor.threat.breakdown import breakdown_threshold
from ...twin.attacks import ALL_ATTACKERS, ATTACKERS
from ...twin.engine.peer_graph import PeerGraph
from ...twin.settings import TwinSettings
from ...twin.worst import worst_threshold
from ..claims import Claim, at_most
from ..coordination_graphs import from_network, random_graphs
from ..study import Study
from ..table import ResultTable, Row, Tables

_BETAS = (0.1, 0.2, 0.3, 0.4)
_PAPERS_RMSE = 0.014
_PREDICTORS = {"formula": "the paper's formula", "counted": "counting"}


def measure(study: Study) -> Tables:
    random, configured = study.random("counting"), study.rules.defence
    graphs = list(random_graphs(study.sized(1, 1, 10), study.sized(20, 50, 200), random))
    for name, network in study.networks.items():
        graphs += from_network(name, network, random)
    betas = study.sized(_BETAS[2:3], _BETAS[::3], _BETAS)
    knobs = [("configured", configured)]
    knobs += [("swept", Knobs(beta=beta, eta=configured.eta)) for beta in betas]
    settings = study.runs("counting", study.sized(1, 5, 15))
    found = study.executor.map(partial(_rows, study, settings, knobs), graphs, "counting")
    return {"counting": ResultTable(row for rows in found for row in rows)}


def _rows(
    study: Study, settings: TwinSettings, tried: list[tuple[str, Knobs]], named: tuple[str, Graph]
) -> list[Row]:
    family, graph = named
    peer_graph, model, rows = PeerGraph.of(graph), study.rules.model.settings, []
    for kind, knobs in tried:
        plain = worst_threshold(peer_graph, knobs, settings, ATTACKERS).threshold
        searching = plain
        if plain.value:
            others = ALL_ATTACKERS.keys() - ATTACKERS.keys()
            searching = worst_threshold(peer_graph, knobs, settings, others).threshold
        rows.append(
            {
                "family": family,
                "entities": peer_graph.size,
                "links": len(graph.links),
                "knobs": kind,
                "beta": knobs.beta,
                "converges": plain.converges,
                "measured": min(plain.value, searching.value),
                "without_search": plain.value,
                "counted": predict(graph, knobs, rounds=settings.rounds).threshold,
                "overrun_alone": liars_to_overrun(graph.degrees, knobs.beta) / peer_graph.size,
                "formula": float(breakdown_threshold(peer_graph.lambda2, 1, knobs, model)),
            }
        )
    return rows


def judge(tables: Tables) -> list[Claim]:
    claims = []
    for kind, where in (("configured", "at the knobs in use"), ("swept", "at β from 0.1 to 0.4")):
        table = tables["counting"].where(knobs=kind)
        converging, fails = table.where(converges=True), ~table["converges"]
        for column, name in _PREDICTORS.items():
            error = _error(table, column)
            detail = (
                f"{len(table.rows)} cases; without the searching attackers: "
                f"{_error(table, column, 'without_search'):.3f}; on those that converge: "
                f"{_error(converging, column):.3f}; above 0 on "
                f"{np.count_nonzero(table[column][fails])} of the {fails.sum()} that do not"
            )
            claim = f"RMSE of {name} against the worst attacker, {where}"
            claims.append(Claim(claim, _PAPERS_RMSE, error, at_most(error, _PAPERS_RMSE), detail))
    return claims


def _error(table: ResultTable, column: str, truth: str = "measured") -> float:
    return float(np.sqrt(np.mean((table[column] - table[truth]) ** 2))) if table.rows else np.nan


def draw(tables: Tables, figure: Figure) -> None:
    panels = figure.subplots(1, 2, sharex=True, sharey=True)
    for panel, (column, name) in zip(panels, _PREDICTORS.items(), strict=True):
        panel.axline((0, 0), slope=1, color="grey", linewidth=1)
        for beta, table in sorted(tables["counting"].by("beta").items()):
            panel.scatter(table[column], table["measured"], s=12, alpha=0.6, label=f"β = {beta:g}")
        panel.set_xlabel(f"Threshold by {name}")
    panels[0].set_ylabel("Measured, against the worst attacker")
    panels[1].legend(loc="lower right")
