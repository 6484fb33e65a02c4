"""The reference that one network is judged against through time."""

from typing import Literal

from pydantic import BaseModel, ConfigDict

from .assessment import Assessment, PartitionAssessment, assess
from .settings import SMALLEST, Knobs, Model
from .state import NetworkState
from .structure import Analyser, Structure

AUTO_LEVEL_FACTOR = 1.1
SPLIT_DROP = 0.1
HEALED_DROP = 0.08


class Baseline(BaseModel):
    """The budget, index and largest component's share when it was taken, under one model."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    budget: float
    index: float
    share: float
    strengths: dict[str, float]
    model: str
    taken_at: float
    on_overlay: bool = False

    @classmethod
    def of(cls, assessment: Assessment, model: Model, now: float = 0.0) -> "Baseline":
        return cls(
            budget=assessment.budget,
            index=assessment.tei,
            share=assessment.largest_component / max(1, assessment.entities),
            strengths={part.name: _strength(part) for part in assessment.partitions},
            model=model.digest,
            taken_at=now,
            on_overlay=assessment.on_overlay,
        )

    def follows(self, assessment: Assessment, model: Model, now: float) -> "Baseline":
        """Once the consensus has moved onto an overlay, or off it, that graph is what is normal.

        The budget stays, so the index stays on its scale and shows what the move gained.
        """
        if assessment.on_overlay == self.on_overlay or assessment.conditions:
            return self
        return Baseline.of(assessment, model, now).model_copy(update={"share": self.share})

    def alarm_level(self, configured: float | Literal["auto"]) -> float:
        return AUTO_LEVEL_FACTOR * self.index if configured == "auto" else configured

    def fallen_behind(self, partition: str, assessment: Assessment) -> float:
        """The share of its strength that `partition` has lost beyond what all have lost.

        Links and knobs weaken all partitions alike, so one that falls behind has its own cause.
        """
        kept = {
            part.name: _strength(part) / self.strengths[part.name]
            for part in assessment.partitions
            if self.strengths.get(part.name)
        }
        best = max(kept.values(), default=0.0)
        return 1 - kept[partition] / best if best and partition in kept else 0.0

    def is_split(self, share: float, was_split: bool = False) -> bool:
        """A network that has split must come a little further back to count as healed."""
        return _has_split(self.share, share, was_split)


def _has_split(usual_share: float, share: float, was_split: bool) -> bool:
    return usual_share - share > (HEALED_DROP if was_split else SPLIT_DROP) + 1e-12


def most_to_blame(assessment: Assessment, baseline: Baseline | None) -> PartitionAssessment:
    """The attacked partition that has weakened most since the baseline.

    Where they weakened alike, as when λ2 falls, it is the one that adds most to the index. The
    largest rise in score would mislead: a weak partition frees budget to strike a sound one.
    """
    attacked = [part for part in assessment.partitions if part.salience * part.score > 0]
    before = baseline.strengths if baseline else {}
    kept = [
        (_strength(part) / before[part.name] if before.get(part.name) else 1.0, part)
        for part in attacked or assessment.partitions
    ]
    least = min(share for share, _ in kept)
    weakest = [part for share, part in kept if share <= 1.01 * least]
    return max(weakest, key=lambda part: part.salience * part.score)


def _strength(partition: PartitionAssessment) -> float:
    return partition.f_max / max(partition.exploitability * partition.d0, SMALLEST)


def assess_state(
    state: NetworkState,
    knobs: Knobs,
    baseline: Baseline | None = None,
    structure: Structure | None = None,
    was_split: bool = False,
    usual_share: float | None = None,
) -> Assessment:
    """Assess `state` against `baseline`, or as its own baseline.

    `structure` saves finding that of `state.graph` again. Without a baseline, a split is judged
    against the largest component's `usual_share`, if that is known.
    """
    structure = structure or Analyser(state.model, state.limits).analyse(state.graph, state.peers)
    coordinates = state.coordinates(structure)
    served = int(state.served(structure).sum())
    if baseline is None:
        split = _has_split(usual_share or 0.0, structure.share, was_split)
        return assess(structure, coordinates, knobs, state.model, None, split, served)
    split = baseline.is_split(structure.share, was_split)
    return assess(structure, coordinates, knobs, state.model, baseline.budget, split, served)
