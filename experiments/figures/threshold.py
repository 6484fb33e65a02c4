"""The measured breakdown threshold against λ2, and how well the formula fits it.

Seven ring lattices at four FSS levels are fitted, as `calibrate` fits: κ, c2 and c3 by least
squares, and for the linear form κ and c2. Four other families of graphs are only predicted.

The rings have degrees 8 to 32, and the others about 8, 16 and 24, with 40 seeds a fraction. The
paper fits two constants where this fits three; the linear form has c3 = 0.
"""

import numpy as np
from matplotlib.figure import Figure
from scipy.optimize import least_squares

from ...monitor.graph import ring_lattice
from ...monitor.settings import Knobs, ModelSettings
from ...monitor.threat.breakdown import breakdown_threshold
from ...twin.attacks import Attack
from ...twin.calibration import FSS_LEVELS, Sample, fit
from ...twin.engine.peer_graph import PeerGraph
from ...twin.threshold import Case, find_thresholds
from ..claims import Claim, at_most, rule
from ..graphs import ENTITIES, FAMILIES, random_peer_graph
from ..study import Study
from ..table import ResultTable, Tables

_RING = "ring lattice"


def measure(study: Study) -> Tables:
    knobs, configured, random = (
        study.rules.defence,
        study.rules.model.settings,
        study.random("graphs"),
    )
    reaches = (4, 8, 10) if study.size == "smallest" else range(4, 17, 2)
    graphs = [(_RING, 2 * reach, PeerGraph.of(ring_lattice(ENTITIES, reach))) for reach in reaches]
    graphs += [
        (family, degree, random_peer_graph(family, degree, random))
        for family in FAMILIES
        for degree in study.sized((8,), (16,), (8, 16, 24))
    ]
    points = [(*graph, fss) for graph in graphs for fss in FSS_LEVELS]
    cases = [Case(peer_graph, knobs, Attack(fss=fss)) for _, _, peer_graph, fss in points]
    settings = study.runs("threshold", study.sized(1, 5, 40))
    found = find_thresholds(cases, settings, study.executor, "threshold")
    samples = [
        Sample(0, peer_graph.lambda2, fss, threshold.value, family != _RING)
        for (family, _, peer_graph, fss), threshold in zip(points, found, strict=True)
    ]
    fitted = fit(samples, knobs, configured)
    saturating = fitted.model if fitted else configured
    linear = _fit_linear([sample for sample in samples if not sample.held_out], knobs, saturating)
    models = {"saturating": saturating, "linear": linear, "configured": configured}
    rows = [
        {
            "family": family,
            "degree": degree,
            "lambda2": peer_graph.lambda2,
            "fss": fss,
            "measured": threshold.value,
            "low": threshold.low,
            "high": threshold.high,
            **{
                name: float(breakdown_threshold(peer_graph.lambda2, fss, knobs, model))
                for name, model in models.items()
            },
        }
        for (family, degree, peer_graph, fss), threshold in zip(points, found, strict=True)
    ]
    constants = [
        {"form": name, **model.model_dump(include={"kappa_star", "c2", "c3"})}
        for name, model in models.items()
    ]
    return {"threshold": ResultTable(rows), "threshold-constants": ResultTable(constants)}


def _fit_linear(samples: list[Sample], knobs: Knobs, like: ModelSettings) -> ModelSettings:
    lambda2, fss, measured = np.array([(s.lambda2, s.fss, s.threshold) for s in samples]).T

    def model(constants: np.ndarray) -> ModelSettings:
        return like.model_copy(update={"kappa_star": constants[0], "c2": constants[1], "c3": 0.0})

    def errors(constants: np.ndarray) -> np.ndarray:
        return breakdown_threshold(lambda2, fss, knobs, model(constants)) - measured

    start = [measured.mean() / lambda2.max() + 1e-6, 1]
    return model(least_squares(errors, start, bounds=(0, np.inf), x_scale="jac").x)


def _error(rows: ResultTable, predicted: str | float) -> float:
    values = rows[predicted] if isinstance(predicted, str) else predicted
    return float(np.sqrt(np.mean((values - rows["measured"]) ** 2)))


def judge(tables: Tables) -> list[Claim]:
    families = tables["threshold"].by("family")
    rings = families.pop(_RING)
    others = ResultTable(row for rows in families.values() for row in rows.rows)
    saturating, linear = _error(rings, "saturating"), _error(rings, "linear")
    constants, mean = tables["threshold-constants"].rows[0], rings["measured"].mean()
    each = ", ".join(f"{name} {_error(rows, 'saturating'):.3f}" for name, rows in families.items())
    return [
        Claim(
            "RMSE of the saturating threshold formula, on the graphs fitted",
            0.014,
            saturating,
            at_most(saturating, 0.014),
            "fitted κ {kappa_star:.3g}, c2 {c2:.3g}, c3 {c3:.3g}; ".format(**constants)
            + f"with the configured constants: {_error(rings, 'configured'):.3f}",
        ),
        Claim(
            "RMSE of the linear formula, which fits much worse",
            0.059,
            linear,
            rule(
                (linear >= 2 * saturating, "it is at least twice the saturating form's"),
                (linear >= 1.25 * saturating, "at least 1.25 times"),
            ),
        ),
        Claim(
            "The formula carries to other families of graphs (RMSE, left out of the fit)",
            0.014,
            _error(others, "saturating"),
            at_most(_error(others, "saturating"), 0.014),
            f"{each}; the rings' plain mean as the prediction: {_error(others, mean):.3f}",
        ),
    ]


def draw(tables: Tables, figure: Figure) -> None:
    left, right = figure.subplots(1, 2)
    for place, (fss, rows) in enumerate(tables["threshold"].where(family=_RING).by("fss").items()):
        colour = f"C{place}"
        left.plot(rows["lambda2"], rows["measured"], "o", color=colour, label=f"FSS {fss:g}")
        left.plot(rows["lambda2"], rows["saturating"], color=colour)
        left.plot(rows["lambda2"], rows["linear"], ":", color=colour)
    left.plot([], "k-", label="saturating fit")
    left.plot([], "k:", label="linear fit")
    left.set(title="Ring lattices, fitted", xlabel="Algebraic connectivity λ2")
    left.set(ylabel="Breakdown threshold (fraction of entities)")
    for marker, (name, rows) in zip("o^svD", tables["threshold"].by("family").items(), strict=True):
        right.plot(rows["saturating"], rows["measured"], marker, fillstyle="none", label=name)
    right.axline((0, 0), slope=1, color="grey", linewidth=1)
    right.set(
        title="Other families, predicted by that fit",
        xlabel="Predicted threshold (fraction of entities)",
    )
    right.set(ylabel="Measured threshold")
    left.set_ylim(top=0.6)
    left.legend(ncols=3, loc="upper left")
    right.legend()
