"""The lines of a log that close a piece of work, and name by id the entries that it used."""

from dataclasses import dataclass
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field, TypeAdapter, ValidationError

from bench.records.noise import NoiseFigureTaken, PhaseNoiseTaken
from bench.records.run import State
from bench.settings.device import BiasPoint
from rfmath.networks import Network

PointKind = Literal["point", "trial", "small-signal"]
Stubs = tuple[tuple[float, ...], tuple[float, ...]]
"""The volts of the source's stubs, and of the load's."""


@dataclass(frozen=True)
class Turns:
    """How far the channels have wandered since the through, as the device has shown. In radians."""

    time: float
    """When that was last looked at."""
    probes: tuple[float, float] = (0.0, 0.0)
    detectors: tuple[float, float] = (0.0, 0.0)
    error: float = 0.0
    """Of each, rms."""
    gains: tuple[float, float] = (0.0, 0.0)
    """By how much each probe's driver amplifier has drifted, in nepers."""


class _Mark(BaseModel):
    model_config = ConfigDict(frozen=True, defer_build=True)


class PointMark(_Mark):
    """If it has no readings, the flags say why not."""

    kind: PointKind
    time: float
    state: State
    readings: dict[str, int]
    scalars: dict[str, int]
    flags: list[str]
    through: int | None = None
    """The ``ThroughMark`` that it is read by. Version 1 had none."""
    turns: Turns | None = None
    stubs: Stubs | None = None
    """As they were set, which may be a little off the state's."""
    noise: NoiseFigureTaken | None = None
    phase_noise: PhaseNoiseTaken | None = None


class SkippedMark(_Mark):
    kind: Literal["skipped"] = "skipped"
    state: State
    why: str


class ThroughMark(_Mark):
    """The readings by which a job tied the ports together and read its generators."""

    kind: Literal["through"] = "through"
    id: int
    frequency: float
    readings: list[int]
    scalars: dict[str, int]


class RehearsalMark(_Mark):
    """The through, measured as a device. Its miss counts for every through that it ``covers``."""

    kind: Literal["rehearsal"] = "rehearsal"
    at: State
    through: int
    covers: list[int]
    readings: dict[str, int]


class QuiescentMark(_Mark):
    """The drain current with no drive: when the gate's voltage was found, or at the job's end."""

    kind: Literal["quiescent"] = "quiescent"
    bias: BiasPoint
    gate: float
    amps: float
    is_last: bool = False


class PartMark(_Mark):
    """A part of a calibration, with the readings' ids and the values that it used, in order."""

    kind: Literal["part"] = "part"
    part: str
    used: list[int | float]


class TunersMark(_Mark):
    """The setting for the calibration's readings that follow."""

    kind: Literal["tuners"] = "tuners"
    frequency: float
    position: int
    volts: list[list[float]]


class GainMark(_Mark):
    """One load of a verification, with the id of the power sensor's value there."""

    kind: Literal["gain"] = "gain"
    frequency: float
    volts: Stubs
    power: int


class NetworksMark(_Mark):
    """What a search has settled on. Its points are measured between these networks' reflections."""

    kind: Literal["networks"] = "networks"
    input: Network | None
    output: Network | None
    """None for a side whose tuner was not searched."""
    drive: float
    """In dBm, at the input network's connector."""


Mark = (
    PointMark
    | NetworksMark
    | SkippedMark
    | ThroughMark
    | RehearsalMark
    | QuiescentMark
    | PartMark
    | TunersMark
    | GainMark
)
_ANY: TypeAdapter[Mark] = TypeAdapter(Annotated[Mark, Field(discriminator="kind")])


def parse(line: object) -> Mark:
    try:
        return _ANY.validate_python(line)
    except ValidationError as error:
        first = error.errors()[0]
        raise ValueError(f"{'.'.join(map(str, first['loc'])) or 'kind'}: {first['msg']}") from None
