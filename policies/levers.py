"""The macro levers: how far λ2, or one partition's FSS, must move to end the alarm."""

from collections.abc import Callable, Mapping
from dataclasses import replace

from ..monitor.assessment import Assessment, assess
from ..monitor.settings import Knobs, Model
from ..monitor.structure import Structure
from ..monitor.threat.surface import Coordinate, Coordinates
from .alarms import CLEARS_AT
from .events import Lever

_PARTITIONS_TRIED = 5
_BISECTIONS = 24


def find_levers(
    structure: Structure,
    coordinates: Mapping[str, Coordinates],
    model: Model,
    now: Assessment,
    target: float,
) -> list[Lever]:
    """Levers that clear the alarm alone, the smallest move first; if none does, the best one."""
    knobs = Knobs(beta=now.beta, eta=now.eta)

    def with_lambda2(value: float) -> Assessment:
        factor = value / structure.lambda2 if structure.lambda2 else 1.0
        parts = {name: factor * part for name, part in structure.partition_lambda2.items()}
        fiedler = replace(structure.fiedler, value=value)
        changed = replace(structure, fiedler=fiedler, partition_lambda2=parts)
        return assess(changed, coordinates, knobs, model, now.budget)

    def with_fss(name: str) -> Callable[[float], Assessment]:
        def outcome(value: float) -> Assessment:
            point = replace(coordinates[name], fss=Coordinate(value, "assumed"))
            return assess(structure, {**coordinates, name: point}, knobs, model, now.budget)

        return outcome

    levers = []
    # The count does not rise with λ2, once the graph agrees at all.
    if not (model.counts_threshold and (now.predicted_threshold or now.on_overlay)):
        # No graph has a λ2 above that of the complete one, which is its number of entities.
        reach = _least_move(with_lambda2, now.lambda2, now.largest_component, target)
        levers.append(Lever(lever="lambda2", current=now.lambda2, **reach))
    for part in now.partitions[:_PARTITIONS_TRIED]:
        reach = _least_move(with_fss(part.name), part.fss, 1.0, target)
        levers.append(Lever(lever="fss", partition=part.name, current=part.fss, **reach))
    if enough := [lever for lever in levers if lever.reaches_target]:
        return sorted(enough, key=_effort)
    return [min(levers, key=lambda lever: lever.predicted_tei or 0.0)]


def describe(lever: Lever) -> str:
    if lever.lever == "reconnect":
        return (
            f"Reconnect the network: its largest part holds {lever.current:.0%} of the entities "
            f"and must hold {lever.target:.0%}."
        )
    name = "λ2" if lever.lever == "lambda2" else f"the FSS of {lever.partition}"
    shortfall = "" if lever.reaches_target else ", and no single lever is enough to clear the alarm"
    return (
        f"Raise {name} from {lever.current:.3g} to {lever.target:.3g}: "
        f"the index would be {lever.predicted_tei:.1f}{shortfall}."
    )


def clears(assessment: Assessment, target: float) -> bool:
    """Whether the `exposure` and `saturated` alarms would both end."""
    return assessment.tei <= target and assessment.budget < CLEARS_AT * assessment.total_cap


def _least_move(
    outcome: Callable[[float], Assessment], low: float, high: float, target: float
) -> dict:
    best = outcome(high)
    if enough := clears(best, target):
        for _ in range(_BISECTIONS):
            # λ2 spans many orders of magnitude, so halve the ratio rather than the distance.
            middle = (low * high) ** 0.5 if low else high / 2
            trial = outcome(middle)
            if clears(trial, target):
                high, best = middle, trial
            else:
                low = middle
    return {"target": high, "predicted_tei": best.tei, "reaches_target": enough}


def _effort(lever: Lever) -> float:
    """The factor by which λ2 must grow, or the lack of substitutes (1 − FSS) must shrink."""
    if lever.lever == "lambda2":
        return lever.target / max(lever.current, 1e-300)
    return (1 - lever.current) / max(1 - lever.target, 1e-12)
