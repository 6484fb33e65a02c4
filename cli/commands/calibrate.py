"""`brinkwatch calibrate`."""

import textwrap
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import typer

from ...config.load import load_config
from ...monitor.errors import InputError
from ...monitor.settings import Knobs, ModelSettings
from ...monitor.threat.breakdown import breakdown_threshold
from ...twin.attacks import Attack
from ...twin.calibration import Fit, fit, sample_variations
from ...twin.engine.peer_graph import PeerGraph
from ...twin.tuning import GRIDS, Surface, knob_grid, measure_surface, optimum, threshold_at
from ...twin.worst import WORST
from .. import options
from ..options.inputs import load_network
from ..options.sweeps import (
    NO_CONSENSUS_ADVICE,
    Scheduler,
    check_attacker,
    peer_graph_of,
    sweeping,
)
from ..output import note, print_json

# Constants that outlive the command deserve narrower intervals than a quick look does.
_SEED_FACTOR = 4
_FITTED = ("kappa_star", "beta_star", "eta_star", "c2", "c3")
_UNFITTED = {
    "no_consensus": "This network does not converge even unattacked, at any knobs tried. "
    + NO_CONSENSUS_ADVICE,
    "no_tolerance": "One faulty entity breaks this network at any knobs tried.",
    "too_small": "This network has too few variations to test a fit on.",
}


def calibrate(
    file: options.TopologyFile = None,
    config_file: options.ConfigFile = None,
    attacker: Annotated[
        str, typer.Option(metavar="A", help="One of the attackers of `stress`, or `worst`.")
    ] = "noise",
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write the config fragment here.")
    ] = None,
    hops: options.Hops = None,
    layer: options.Layer = None,
    radio_range: options.Range = None,
    scheduler: Scheduler = None,
    as_json: options.AsJson = False,
) -> None:
    """Fit the model's constants to thresholds simulated on a network and on variations of it.

    It prints a config fragment, with the measurements as comments, for use with `--config`.

    Example: `brinkwatch calibrate mesh.json --out fit.toml`
    """
    attack = Attack(attacker if attacker == WORST else check_attacker(attacker))
    if out and (out.is_dir() or not out.parent.is_dir()):
        raise InputError(f"--out {out}: expected a file in a folder that exists")
    if out and out.exists() and any(out.samefile(read) for read in _existing(file, config_file)):
        raise InputError(f"--out {out}: that would overwrite an input; name another file")
    config = load_config(config_file, model={"hops": hops})
    peer_graph = peer_graph_of(load_network(config, file, layer, radio_range))
    settings = config.twin.model_copy(update={"seeds": _SEED_FACTOR * config.twin.seeds})
    star = Knobs(beta=config.model.beta_star, eta=config.model.eta_star)
    grid = knob_grid(peer_graph.graph, *GRIDS[-1], including=(config.defence, star))
    with sweeping(scheduler) as executor:
        surface = measure_surface(peer_graph, grid, attack, settings, executor)
        best = optimum(surface, peer_graph.graph, config.model)
        samples = []
        if any(found.value for found in surface.values()):
            samples = sample_variations(
                peer_graph.graph, best or star, attacker, settings, executor
            )
    fitted = fit(samples, best or star, config.model) if samples else None

    status = "fitted"
    if not any(found.converges for found in surface.values()):
        status = "no_consensus"
    elif not fitted:
        status = "too_small" if any(sample.threshold for sample in samples) else "no_tolerance"
    heading = f"Thresholds against {attacker}, from {settings.seeds} seeds; - is no consensus."
    lines = [heading, *_surface_lines(surface), "", *_verdict_lines(status, best, fitted)]
    if fitted and attacker != WORST:
        lines.append("Other attackers may need fewer liars: --attacker worst fits to the worst.")
    checks = []
    if fitted:
        places = {"optimum": best or star, "defence": config.defence}
        checks = [
            _check(name, knobs, surface, peer_graph, config.model, fitted.model)
            for name, knobs in places.items()
        ]
        lines += ["", *_check_lines(checks)]
    text = "".join(f"# {line}".rstrip() + "\n" for line in lines)
    text += _table_of(fitted.model) if fitted else ""
    if out and fitted:
        out.write_text(text, encoding="utf-8")
    elif out:
        note(f"Nothing was fitted, so {out} is not written.")
    if not as_json:
        print(text, end="")
        return
    print_json(
        {
            "status": status,
            "attacker": attacker,
            "seeds": settings.seeds,
            "optimum": best and best.model_dump(),
            "fit": fitted and _fit_fields(fitted),
            "on_this_graph": checks,
            "fragment": fitted and text,
            "surface": _surface_fields(surface, fitted, peer_graph.lambda2),
            "samples": [asdict(sample) for sample in samples],
        }
    )


def _existing(*paths: Path | None) -> list[Path]:
    return [path for path in paths if path and path.exists()]


def _check(
    name: str,
    knobs: Knobs,
    surface: Surface,
    peer_graph: PeerGraph,
    before: ModelSettings,
    after: ModelSettings,
) -> dict[str, Any]:
    """The formula beside the measurement. The fit moves the peak of κ but not its shape, so away
    from the optimum it can make things worse."""
    return {
        "knobs": name,
        **knobs.model_dump(),
        "measured": threshold_at(surface, peer_graph.graph, knobs).value,
        "f_max_before": float(breakdown_threshold(peer_graph.lambda2, 1, knobs, before)),
        "f_max": float(breakdown_threshold(peer_graph.lambda2, 1, knobs, after)),
    }


def _check_lines(checks: list[dict[str, Any]]) -> Iterator[str]:
    yield "This graph at FSS 1:         measured  f_max before  f_max fitted"
    row = "{measured:8.3f}{f_max_before:14.3f}{f_max:14.3f}"
    for check in checks:
        yield "  {knobs}, β {beta:.3g}, η {eta:.3g}".format(**check).ljust(29) + row.format(**check)
    best, used = checks
    before, after = (abs(used[key] - used["measured"]) for key in ("f_max_before", "f_max"))
    if after > before and (used["beta"], used["eta"]) != (best["beta"], best["eta"]):
        yield "At the knobs of [defence] the fit is further off than before: it is made for"
        yield "the optimum. Once the network runs that, put it in [defence]."


def _table_of(model: ModelSettings) -> str:
    keys = (*_FITTED, "hops") if model.hops > 1 else _FITTED
    return "[model]\n" + "".join(f"{key} = {getattr(model, key)!r}\n" for key in keys)


def _fit_fields(fitted: Fit) -> dict[str, float]:
    errors = {name: value for name, value in vars(fitted).items() if name != "model"}
    return {**{key: getattr(fitted.model, key) for key in _FITTED}, **errors}


def _surface_fields(surface: Surface, fitted: Fit | None, lambda2: float) -> list[dict[str, Any]]:
    """κ is the threshold over the fitted g(λ2) = λ2/(1 + c3·λ2), as the surface is at FSS 1."""
    return [
        {
            **knobs.model_dump(),
            "threshold": found.value,
            "interval": [found.low, found.high],
            "converges": found.converges,
            "kappa": fitted and found.value * (1 / lambda2 + fitted.model.c3),
        }
        for knobs, found in surface.items()
    ]


def _surface_lines(surface: Surface) -> Iterator[str]:
    etas = sorted({knobs.eta for knobs in surface})
    yield "β from" + "".join(f"{f'η {eta:.3g}':>8}" for eta in etas)
    for beta in sorted({knobs.beta for knobs in surface}):
        row = [surface[Knobs(beta=beta, eta=eta)] for eta in etas]
        cells = [f"{found.value:.3f}" if found.converges else "-" for found in row]
        yield f"{beta:.4f}" + "".join(f"{cell:>8}" for cell in cells)


def _verdict_lines(status: str, best: Knobs | None, fitted: Fit | None) -> list[str]:
    if not fitted:
        return textwrap.wrap(f"{_UNFITTED[status]} Nothing was fitted.", 78, break_on_hyphens=False)
    lines = [
        f"The optimum, with a margin from any cliff: β {best.beta:g}, η {best.eta:g}."
        if best
        else "No knobs measure better than the rest, so beta_star and eta_star stay.",
        "Root-mean-square error of f_max at those knobs:",
        f"  {fitted.fitted_error:.3f} on the variations fitted",
        f"  {fitted.held_out_error:.3f} on those left out, where the present constants have "
        f"{fitted.held_out_error_before:.3f}",
        f"  and a plain mean has {fitted.held_out_error_of_mean:.3f}",
    ]
    if fitted.held_out_error >= fitted.held_out_error_of_mean:
        lines.append("The formula does no better than a plain mean here: trust the measurements.")
    return lines
