"""The `suspect` alarm: who is distrusted, and on what evidence."""

from collections.abc import Sequence
from dataclasses import dataclass

from ...monitor.inventory import Inventory
from ...monitor.trust import Suspect
from ..analysis.findings import some
from .diagnosis import Diagnosis

_MOST_LISTED = 50


@dataclass(frozen=True)
class Suspicion(Diagnosis):
    evidence: tuple[Suspect, ...] = ()


def suspicion_of(suspects: Sequence[Suspect], inventory: Inventory) -> Suspicion | None:
    if not suspects:
        return None
    worst, name = suspects[0], inventory.name(suspects[0].entity)
    summary = (
        f"{name} appears to lie: {len(worst.accusers)} of its {worst.peers} peers keep "
        f"distrusting it (median trust {worst.trust:.2f})."
    )
    if others := [inventory.name(suspect.entity) for suspect in suspects[1:]]:
        summary += f" Also suspected: {some(others)}."
    remedy = f"Inspect {name}. An honest entity with too many lying peers looks the same."
    evidence = tuple(suspects[:_MOST_LISTED])
    return Suspicion(("suspect", worst.entity), summary, remedy, evidence=evidence)
