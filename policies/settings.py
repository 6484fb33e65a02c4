"""When to raise an alarm and how to answer it."""

from typing import Annotated, Literal

from pydantic import Field

from ..monitor.settings import Section


class PolicySettings(Section):
    """Alarms, retunes and reconfigurations."""

    watch_only: bool = Field(
        default=False,
        description="Only watch and alarm: for a network with no knobs to retune. It overrides "
        "`retune` and `reconfigure`.",
    )
    alarm_level: Literal["auto"] | Annotated[float, Field(gt=0)] = Field(
        default="auto",
        description='Alarm above this index; "auto" is 1.1 × the baseline\'s index.',
    )
    hold_seconds: float = Field(
        default=0, ge=0, description="A condition must last, or be gone, this long to count."
    )
    flap_seconds: float = Field(
        default=14_400, ge=0, description="A cause that returns this soon is the same incident."
    )
    stale_after_seconds: float = Field(
        default=300, gt=0, description="A topology older than this is stale."
    )
    warm_up_seconds: float = Field(
        default=0, ge=0, description="Wait this long after the first link to take the baseline."
    )
    retune: bool = Field(default=True, description="Send `retune` commands.")
    beta_step: float = Field(default=0.04, gt=0, description="The most that one retune moves β.")
    eta_step: float = Field(default=0.06, gt=0, description="The most that one retune moves η.")
    retune_interval_seconds: float = Field(
        default=1, ge=0, description="The least time between two retunes."
    )
    ack_timeout_seconds: float = Field(
        default=15, gt=0, description="A retune counts as unanswered after this long."
    )
    ack_share: float = Field(
        default=0.67,
        ge=0,
        le=1,
        description="Agents have accepted a command once more than this share of the entities has.",
    )
    reconfigure: bool = Field(default=True, description="Send `reconfigure` commands.")
    reconfigure_after_seconds: float = Field(
        default=5, ge=0, description="Wait this long once retuning can do no more."
    )
    cool_down_seconds: float = Field(
        default=300,
        gt=0,
        description="Between reconfigurations, and after a refused or unanswered retune.",
    )
    plan: bool = Field(default=True, description="Put links and instances in `reconfigure`.")
    plan_timeout_seconds: float = Field(
        default=60, gt=0, description="Send `reconfigure` without a plan after this long."
    )
    resync_seconds: float = Field(
        default=10, gt=0, description="Repeat an unanswered `resync`, doubling up to 32 times this."
    )
