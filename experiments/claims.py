"""A claim of the paper, and the rules that several claims share.

A rule is fixed before its result is known. Changing one to move a verdict defeats its purpose.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal, NamedTuple

from scipy.stats import kendalltau

Verdict = Literal["holds", "partly", "fails"]


class Judgement(NamedTuple):
    verdict: Verdict
    rule: str


@dataclass(frozen=True)
class Claim:
    """`measured` is NaN where the runs leave it undefined, which no rule accepts."""

    claim: str
    paper: float | str
    measured: float | str
    ruling: Judgement
    detail: str = ""


def rule(holds: tuple[object, str], partly: tuple[object, str]) -> Judgement:
    """Each is whether a condition is met, and the condition in words."""
    verdict = "holds" if holds[0] else "partly" if partly[0] else "fails"
    return Judgement(verdict, f"Holds if {holds[1]}; partly if {partly[1]}.")


def near(measured: float, paper: float, what: str = "it") -> Judgement:
    """For a figure that could be wrong either way."""
    return rule(
        (0.75 * paper <= measured <= 1.25 * paper, f"{what} is within 25% of the paper's"),
        (paper / 2 <= measured <= 2 * paper, "within a factor of 2"),
    )


def at_least(measured: float, paper: float) -> Judgement:
    """For a benefit."""
    return rule(
        (measured >= 0.75 * paper, "it is at least 75% of the paper's"),
        (measured >= paper / 2, "at least half"),
    )


def at_most(measured: float, paper: float) -> Judgement:
    """For an error."""
    return rule(
        (measured <= 1.25 * paper, "it is at most 125% of the paper's"),
        (measured <= 2 * paper, "at most double"),
    )


def same_order(measured: Sequence[str], paper: Sequence[str], lasting: bool) -> Judgement:
    """For the order in which partitions are taken; `lasting` is that none is given up again."""
    agreement = kendall(tuple(map(measured.index, paper)), tuple(range(len(paper))))
    return rule(
        (measured == paper and lasting, "the order is the same and no partition is given up again"),
        (measured == paper or agreement >= 0.6 - 1e-9, "the orders' Kendall τ is at least 0.6"),
    )


@lru_cache(maxsize=4096)
def kendall(first: tuple[float, ...], second: tuple[float, ...]) -> float:
    """Kendall's τ-b; 0 if either side is all ties, as it then says nothing."""
    if len(set(first)) < 2 or len(set(second)) < 2:
        return 0.0
    return float(kendalltau(first, second)[0])  # pyright: ignore[reportArgumentType]
