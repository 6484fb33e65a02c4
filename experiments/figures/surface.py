"""The index over λ2 and FSS at budget 0.5, and whether its contours follow the exchange rate.

Contours are traced from FSS 0.65 to 0.75 by root finding. The index is a staircase, so each
contour's whole fall in λ2 is compared with the saturating exchange rate integrated along it.

The rate holds f_max fixed, but FSS also enters the index through exploitability, so the index's
contours are steeper.
"""

from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure
from scipy.optimize import root_scalar

from ...monitor.threat.exchange import exchange_rate
from ..assessor import PAPER_SOLVER, Assessor
from ..claims import Claim, near
from ..study import Study
from ..table import ResultTable, Row, Tables

_SEARCHED = (0.05, 100.0)


def measure(study: Study) -> Tables:
    assessor, points = Assessor(study, PAPER_SOLVER), study.sized(5, 23, 91)
    grid = [
        {"fss": fss, "lambda2": lambda2, "tei": assessor(lambda2=lambda2, fss=fss).tei}
        for fss in np.linspace(0.4, 0.95, points)
        for lambda2 in np.linspace(0.5, 8, points)
    ]
    contours = [
        row
        for quantity in ("tei", "f_max")
        for through in np.geomspace(1.5, 6, study.sized(2, 4, 25))
        for row in _trace(assessor, quantity, through)
    ]
    return {"surface": ResultTable(grid), "surface-contours": ResultTable(contours)}


def _trace(assessor: Assessor, quantity: str, through: float) -> Iterator[Row]:
    """The contour of `quantity` through this λ2 at FSS 0.7, as far as it exists."""
    level = getattr(assessor(lambda2=through, fss=0.7), quantity)

    def excess(lambda2: float, fss: float) -> float:
        return getattr(assessor(lambda2=lambda2, fss=fss), quantity) - level

    for fss in np.linspace(0.65, 0.75, 11):
        if excess(_SEARCHED[0], fss) * excess(_SEARCHED[1], fss) < 0:
            lambda2 = root_scalar(excess, (fss,), bracket=_SEARCHED, xtol=1e-6).root
            if rate := exchange_rate(assessor(lambda2=lambda2, fss=fss), assessor.model.settings):
                place = {"quantity": quantity, "through": through, "fss": fss, "lambda2": lambda2}
                yield {**place, "exchange_rate": rate.saturating}


def steepness(contours: ResultTable) -> np.ndarray:
    """Each contour's slope over the exchange rate."""
    ratios = [
        (rows["lambda2"][0] - rows["lambda2"][-1])
        / np.trapezoid(rows["exchange_rate"], rows["fss"])
        for rows in contours.by("through").values()
        if len(rows.rows) > 1 and rows["exchange_rate"].all()
    ]
    return np.array(ratios or [np.nan])


def judge(tables: Tables) -> list[Claim]:
    index, threshold = (
        steepness(tables["surface-contours"].where(quantity=q)) for q in ("tei", "f_max")
    )
    median = float(np.median(index))
    return [
        Claim(
            "The index's contours slope at the exchange rate (median slope over rate)",
            1,
            median,
            near(median, 1),
            f"from {index.min():.2f} to {index.max():.2f}; "
            f"contours of f_max: {np.median(threshold):.2f}",
        )
    ]


def draw(tables: Tables, figure: Figure) -> None:
    table = tables["surface"]
    grids = [table.grid("fss", column) for column in ("fss", "lambda2", "tei")]
    solid, flat = figure.add_subplot(121, projection="3d"), figure.add_subplot(122)
    solid.plot_surface(*grids, cmap="viridis")
    solid.set(xlabel="FSS", ylabel="λ2", zlabel="Index", xticks=(0.5, 0.7, 0.9))
    solid.view_init(25, 40)
    solid.set_box_aspect(None, zoom=0.85)  # pyright: ignore[reportArgumentType]
    figure.colorbar(flat.contourf(*grids, levels=14), label="Threat Exposure Index at budget 0.5")
    for quantity, style, name in (("tei", "r-", "equal index"), ("f_max", "w--", "exchange rate")):
        contours = list(tables["surface-contours"].where(quantity=quantity).by("through").values())
        for rows in contours[:: max(1, len(contours) // 2)]:
            flat.plot(rows["fss"], rows["lambda2"], style)
        flat.plot([], style, label=name)
    flat.set(xlabel="Substitutability FSS", ylabel="Algebraic connectivity λ2", ylim=(0.5, 8))
    flat.grid(False)
    flat.legend(facecolor="silver")
