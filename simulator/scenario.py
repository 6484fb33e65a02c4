"""What a scenario file can say."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from ..formats.traces.timeline import MOST_STEPS
from ..monitor.settings import LARGEST, Name, Section
from ..monitor.spelling import suggestion

VERSION = 1

Seconds = Annotated[float, Field(ge=0, le=LARGEST)]
Positive = Annotated[float, Field(gt=0, le=LARGEST)]
Share = Annotated[float, Field(ge=0, le=1)]
Conduct = Literal["accept", "refuse", "ignore"]


class ScenarioTable(Section):
    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, content: Any) -> Any:
        for key in content if isinstance(content, dict) else ():
            if key not in cls.model_fields:
                raise ValueError(f"unknown key {key!r}; {suggestion(key, list(cls.model_fields))}")
        return content


class NetworkTable(ScenarioTable):
    """The start: a topology file, `entities` scattered at random, or the paper's graph."""

    topology: Path | None = None
    layer: Name | None = None
    entities: int | None = Field(default=None, ge=2)
    range_metres: Positive | None = None


class Movement(ScenarioTable):
    """`speed` is the lowest and the highest, in metres a second."""

    model: Literal["waypoint", "gauss-markov"] = "waypoint"
    area_metres: tuple[Positive, Positive] | None = None
    speed: tuple[Positive, Positive] = (0.5, 1.5)
    pause_seconds: Seconds = 0
    memory: Share = 0.9

    @model_validator(mode="after")
    def _slowest_first(self) -> Self:
        if self.speed[0] > self.speed[1]:
            raise ValueError("speed is [lowest, highest]")
        return self


class Mode(ScenarioTable):
    """A way to carry a link: at `rate`, up to the share `reach` of the radio range."""

    name: Name
    reach: float = Field(gt=0, le=1)
    rate: Positive


class Function(ScenarioTable):
    """It runs on `hosts`, or on `instances` entities drawn at random."""

    name: Name = Field(min_length=1)
    partitions: tuple[Name, ...] | None = None
    demand: Positive = 1.0
    instances: int = Field(default=3, ge=1)
    hosts: tuple[Name, ...] = ()


class ControllerTable(ScenarioTable):
    """Without `beta` and `eta` it starts from the configuration's `defence`."""

    beta: float | None = Field(default=None, ge=0, le=0.5)
    eta: Share | None = None
    retunes: Conduct = "accept"
    plans: Conduct = "accept"
    retune_delay_seconds: Seconds = 0.2
    plan_delay_seconds: Seconds = 10
    agents: Literal["radio", "twin"] = "radio"


class Disturbance(ScenarioTable):
    """It builds up from `at_seconds` for `over_seconds`, and is undone at `until_seconds`."""

    at_seconds: Seconds
    over_seconds: Seconds = 0
    until_seconds: Seconds | None = None

    @model_validator(mode="after")
    def _ends_after_it_starts(self) -> Self:
        if self.until_seconds is not None and self.until_seconds <= self.at_seconds:
            raise ValueError("until_seconds must come after at_seconds")
        return self

    def progress(self, time: float) -> float:
        """How much of it holds at `time`, from 0 to 1."""
        if time < self.at_seconds or (self.until_seconds and time >= self.until_seconds):
            return 0.0
        return min(1.0, (time - self.at_seconds) / self.over_seconds) if self.over_seconds else 1.0


class LinkFailure(Disturbance):
    """These `links` fail, or a `share` of those that are up, drawn from `among`."""

    kind: Literal["link_failure"] = "link_failure"
    links: tuple[tuple[Name, Name], ...] = ()
    share: Share | None = None
    among: Literal["all", "weakest_cut"] = "all"

    @model_validator(mode="after")
    def _says_which(self) -> Self:
        if bool(self.links) == (self.share is not None):
            raise ValueError("expected either links or share")
        return self


class Migration(Disturbance):
    """Instances move to the entity `to`, or else join the function's first instance."""

    kind: Literal["migration"] = "migration"
    function: Name
    instances: int = Field(default=1, ge=1)
    to: Name | None = None


class Jamming(Disturbance):
    """No entity within the radius can use `modes` (by default, any)."""

    kind: Literal["jamming"] = "jamming"
    centre_metres: tuple[float, float] | None = None
    around: Name | None = None
    radius_metres: Positive
    modes: tuple[Name, ...] = ()

    @model_validator(mode="after")
    def _says_where(self) -> Self:
        if (self.centre_metres is None) == (self.around is None):
            raise ValueError("expected either centre_metres or around")
        return self


class Erosion(Disturbance):
    """A partition's FSS falls to `fss`, or by `share`; by default that of the one struck first."""

    kind: Literal["erosion"] = "erosion"
    partition: Name | None = None
    fss: Share | None = None
    share: Share | None = None

    @model_validator(mode="after")
    def _says_how_far(self) -> Self:
        if (self.fss is None) == (self.share is None):
            raise ValueError("expected either fss or share")
        return self


_MODES = (
    Mode(name="long", reach=1.0, rate=1.0),
    Mode(name="medium", reach=0.7, rate=2.0),
    Mode(name="short", reach=0.4, rate=5.0),
)


class Scenario(ScenarioTable):
    """A network, its controller, and what befalls them. The seed settles everything random."""

    version: int = Field(default=VERSION, ge=1)
    description: str = ""
    seed: int = Field(default=0, ge=0)
    duration_seconds: Positive = 120
    step_seconds: float = Field(default=1, ge=0.001, le=LARGEST)
    network: NetworkTable = NetworkTable()
    movement: Movement | None = None
    modes: tuple[Mode, ...] = Field(default=_MODES, min_length=1)
    functions: tuple[Function, ...] = ()
    controller: ControllerTable = ControllerTable()
    events: tuple[
        Annotated[LinkFailure | Migration | Jamming | Erosion, Field(discriminator="kind")], ...
    ] = ()

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        network, movement = self.network, self.movement
        if self.steps > MOST_STEPS:
            raise ValueError(
                f"duration_seconds and step_seconds make {self.steps:,} steps; "
                f"the limit is {MOST_STEPS:,}"
            )
        if network.topology and network.entities:
            raise ValueError("network: expected either topology or entities")
        if movement and not (network.range_metres and (network.topology or network.entities)):
            raise ValueError("[movement] needs network.range_metres, and entities or a topology")
        if network.entities and not (movement and movement.area_metres):
            raise ValueError("network.entities needs movement.area_metres to scatter them in")
        if self.modes != _MODES and not movement:
            raise ValueError("[[modes]] needs [movement]")
        for table in ("functions", "modes"):
            names = [entry.name for entry in getattr(self, table)]
            if len(set(names)) < len(names):
                raise ValueError(f"{table}: two have the same name")
        return self

    @property
    def steps(self) -> int:
        """From time 0 to the duration, both included."""
        return int(self.duration_seconds / self.step_seconds + 1e-9) + 1
