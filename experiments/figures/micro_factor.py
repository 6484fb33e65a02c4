"""The micro factor κ over the knobs: the threshold against noise on the paper's graph, over g(λ2).

An entity with 16 neighbours can trim 0 to 8 reports a side, and each β is the middle of one of
those classes. Thresholds one entity apart count as equal, since they move in such steps.

There are 12 values of η, and 40 seeds. The best β lies directly beside a cliff.
"""

import numpy as np
from matplotlib.figure import Figure
from scipy import ndimage

from ...monitor.settings import Knobs
from ...twin.threshold import Case, find_thresholds
from ..claims import Claim, rule
from ..study import Study
from ..table import ResultTable, Tables

_PAPER = (0.21, 0.33)
_ETAS = (0.0, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0)


def measure(study: Study) -> Tables:
    ring = study.ring
    betas = [round((trimmed + 0.5) / 17, 3) for trimmed in range(0, 9, study.sized(4, 1, 1))]
    etas = study.sized((0.0, 0.3, 1.0), (0.0, 0.1, 0.3, 0.6, 1.0), _ETAS)
    cases = [Case(ring, Knobs(beta=beta, eta=eta)) for beta in betas for eta in etas]
    settings = study.runs("micro-factor", study.sized(3, 5, 40))
    found = find_thresholds(cases, settings, study.executor, "micro-factor")
    rows = [
        {
            **case.knobs.model_dump(),
            "threshold": threshold.value,
            "entities_withstood": ring.count_of(threshold.value),
            "kappa": threshold.value * (1 / ring.lambda2 + study.rules.model.settings.c3),
        }
        for case, threshold in zip(cases, found, strict=True)
    ]
    return {"micro-factor": ResultTable(rows)}


def count_peaks(heights: np.ndarray) -> int:
    """The most hills that stand apart at any level and rise more than one step above the dip."""
    counts = [0]
    for level in range(1, heights.max() + 1):
        hills = np.zeros(heights.shape, int)
        ndimage.label(heights >= level, np.ones((3, 3)), hills)
        counts.append(len(np.unique(hills[heights > level])))
    return max(counts)


def _best(table: ResultTable) -> tuple[float, float]:
    """The centre of the cells that tie for the highest."""
    top = table.where(entities_withstood=table["entities_withstood"].max())
    return top["beta"].mean(), top["eta"].mean()


def judge(tables: Tables) -> list[Claim]:
    table = tables["micro-factor"]
    heights = table.grid("beta", "entities_withstood")
    ends = {
        "low β": heights[0],
        "high β": heights[-1],
        "η = 0": heights.T[0],
        "η = 1": heights.T[-1],
    }
    tops = {name: int(end.max()) for name, end in ends.items()}
    peaks, interior = count_peaks(heights), max(tops.values()) < heights.max() - 1
    vanishing = sum(top <= 1 for top in tops.values())
    beta, eta = _best(table)
    distances = np.hypot(2 * (table["beta"] - _PAPER[0]), table["eta"] - _PAPER[1])
    there, peak = table["threshold"][distances.argmin()], table["threshold"].max()
    close = abs(beta - _PAPER[0]) <= 0.06 and abs(eta - _PAPER[1]) <= 0.15
    return [
        Claim(
            "The micro factor is unimodal with an interior maximum",
            "1 peak, interior",
            f"{peaks} peak{'s' * (peaks != 1)}, {'interior' if interior else 'reaching an edge'}",
            rule(
                (peaks == 1 and interior, "there is one peak, over an entity above every edge"),
                (peaks == 1 or interior, "one of the two is so"),
            ),
        ),
        Claim(
            "The best knobs (β, η)",
            f"({_PAPER[0]}, {_PAPER[1]})",
            f"({beta:.2f}, {eta:.2f})",
            rule(
                (peak and close, "β is within 0.06 and η within 0.15"),
                (peak and there >= 0.8 * peak, "the paper's knobs reach 80% of the best threshold"),
            ),
            f"threshold {peak:.3f} at best, {there:.3f} at the paper's knobs",
        ),
        Claim(
            "The threshold falls to zero at both ends of both knobs (ends where it does)",
            4,
            vanishing,
            rule(
                (vanishing == 4, "no end withstands over one entity"),
                (vanishing >= 2, "two do not"),
            ),
            "most entities withstood: " + ", ".join(f"{top} at {end}" for end, top in tops.items()),
        ),
    ]


def draw(tables: Tables, figure: Figure) -> None:
    table, axes = tables["micro-factor"], figure.subplots()
    mesh = axes.pcolormesh(
        list(table.by("beta")),
        list(table.by("eta")),
        table.grid("beta", "kappa").T,
        shading="nearest",
    )
    figure.colorbar(mesh, label="Measured micro factor κ")
    style = {"markersize": 12, "markeredgecolor": "black"}
    axes.plot(*_PAPER, "o", color="white", label="the paper's optimum", **style)
    axes.plot(*_best(table), "*", color="red", label="measured optimum", **style)
    axes.set(xlabel="Trim fraction β", ylabel="Trust rate η", xlim=(0, 0.5), ylim=(0, 1))
    axes.grid(False)
    figure.legend(loc="outside upper center", ncols=2)
