"""`brinkwatch overlay`."""

import json
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from ...config.load import load_config
from ...formats.overlay import SavedOverlay
from ...monitor.counting import predict
from ...monitor.errors import InputError
from ...monitor.graph import Graph
from ...monitor.graph.routes import mean_hops
from ...monitor.settings import Knobs
from ...monitor.updates import Snapshot
from ...policies.overlay.design import HOLD, LEAST_DEGREE, Overlay, design_overlay
from ...twin.engine.peer_graph import PeerGraph
from ...twin.settings import TwinSettings
from ...twin.survey import survey
from ...twin.worst import worst_within
from .. import options
from ..options.inputs import load_network
from ..options.sweeps import core_of, sweeping
from ..output import note, print_json
from ..saving import check_outputs, save
from ..views.overlay import print_overlay

_TRADE_DEGREES = (8, 12, 16, 24, 32)
_LARGEST_WITH_TRADE = 2_000


def overlay(
    file: options.TopologyFile = None,
    config_file: options.ConfigFile = None,
    degree: Annotated[
        int, typer.Option(metavar="D", min=LEAST_DEGREE, max=256, help="The most peers an entity.")
    ] = 16,
    hold: Annotated[
        float, typer.Option(metavar="SHARE", help="The share of liars to hold, at least traffic.")
    ] = HOLD,
    seed: Annotated[int, typer.Option(metavar="N", min=0, help="Settles the random peers.")] = 0,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write it, for `assess` and `stress`.")
    ] = None,
    hops: options.Hops = None,
    layer: options.Layer = None,
    radio_range: options.Range = None,
    as_json: options.AsJson = False,
) -> None:
    """Choose who exchanges states with whom, so that the consensus withstands liars.

    `brinkwatch overlay mesh.json --degree 16 --out overlay.json`

    `brinkwatch stress overlay.json`
    """
    if not 0 < hold <= 0.5:
        raise InputError(f"--hold {hold:g}: expected a share above 0 and at most 0.5, such as 0.12")
    check_outputs([file, config_file], out)
    config = load_config(config_file, model={"hops": hops})
    state = load_network(config, file, layer, radio_range)
    today, physical = core_of(state), state.graph.subgraph(state.graph.largest_component())
    size = len(physical.entities)
    config.limits.check("links", size * min(degree, size - 1) // 2)

    design = design_overlay(physical, degree, seed, hold)
    sides = [(today, config.defence), (design.graph, design.knobs)]
    others = [other for other in _TRADE_DEGREES if other != degree and other < size]
    with sweeping(None) as executor:
        before, after = executor.map(partial(_judged, physical, config.twin), sides, "Twin")
        trade = [_trade_row(design, after["threshold"])]
        if size <= _LARGEST_WITH_TRADE:
            tried = partial(_tried, physical, seed, hold, config.twin)
            trade += executor.map(tried, others, "Other degrees")
    before["mean_hops"] = 1.0 if today == physical else mean_hops(today, physical)[0]
    after["mean_hops"] = design.mean_hops
    figures = {
        "degree": trade[0]["degree"],
        "near_peers": design.near_peers,
        "hold": hold,
        "seed": seed,
        "mean_hops": design.mean_hops,
        "random_hops": design.random_hops,
        "seeds": config.twin.seeds,
        "before": before,
        "after": after,
        "trade": sorted(trade, key=lambda row: row["degree"]),
    }
    network = Snapshot(state.graph, positions=state.positions, inventory=state.inventory)
    report = SavedOverlay(design.graph, design.knobs, network).as_json(figures)
    if out:
        save(out, json.dumps(report, allow_nan=False) + "\n")
        note(f"Written to {out}.")
    if as_json:
        print_json(report)
    else:
        print_overlay(report, design.graph, state.inventory, saved=out is not None)


def _judged(physical: Graph, settings: TwinSettings, side: tuple[Graph, Knobs]) -> dict[str, Any]:
    peers, knobs = side
    prediction = predict(peers, knobs, rounds=settings.rounds)
    return {
        **knobs.model_dump(),
        "coordination_links": len(peers.links),
        "predicted_threshold": prediction.threshold,
        "fewest_liars": prediction.fewest_liars,
        **asdict(survey(peers, physical, knobs, settings)),
    }


def _tried(
    physical: Graph, seed: int, hold: float, settings: TwinSettings, degree: int
) -> dict[str, Any]:
    design = design_overlay(physical, degree, seed, hold)
    worst = worst_within(
        settings.cpu_seconds / 5, PeerGraph.of(design.graph), design.knobs, settings
    )
    return _trade_row(design, worst and worst.threshold.value)


def _trade_row(design: Overlay, threshold: float | None) -> dict[str, Any]:
    return {
        "degree": int(design.graph.degrees.max()),
        "beta": design.knobs.beta,
        "mean_hops": design.mean_hops,
        "transmissions": design.mean_hops * float(design.graph.degrees.mean()),
        "predicted_threshold": design.predicted_threshold,
        "threshold": threshold,
    }
