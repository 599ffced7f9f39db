"""The plan: what to measure, and in which state."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from bench.formats import units
from bench.formats.schema import Document, FieldError, Section, read_toml
from bench.settings.device import ONE_POLARITY
from bench.settings.network import NetworkConfig
from bench.settings.specification import Goal, Objective, Search, check_offsets
from bench.settings.tuning import Tunings

Method = Literal["adequate", "classical", "two-signal", "mismatched"]
Detection = Literal["modulated", "swept"]
GainFrom = Literal["small-signal", "peak"]
PullObjective = Literal[Objective, "noise"]
NOISE_OFFSETS = (10e3, 30e3, 100e3, 300e3, 1e6)


Command = Literal["measure", "loadpull", "tune"]


class Stop(Section):
    """A sweep of the drive goes no higher once a point has reached any of these."""

    compression: units.Db | None = Field(None, gt=0)
    output: units.Dbm | None = None
    drain_current: units.Amps | None = Field(None, gt=0)
    gate_current: units.Amps | None = Field(None, gt=0)


class Plan(Document):
    KIND = "plan"
    VERSION = 2

    dut: str = Field(min_length=1)
    mode: Literal["amplifier", "oscillator"] = "amplifier"
    method: Literal[Method, "all"] = "adequate"
    detection: Detection | None = None
    """How the adequate method finds probe 2 beside the drive; ``swept`` if there is no lock-in."""
    offset: units.Hertz | None = Field(None, ge=20e3, le=20e6)
    """Of the probes from an oscillation; chosen from its locking range if left out."""
    frequencies: units.HertzList | None = None
    """Those of the calibration, if left out."""
    drive: units.DbmList = (-20.0,)
    """The power available at the input's microstrip plane. Levelling finds its own."""
    output: units.Dbm | None = None
    compression: units.Db | None = Field(None, gt=0, le=10)
    """Level the drive to this output power, or to this much less gain than the reference."""
    gain_reference: GainFrom = "small-signal"
    power_only: bool = Field(False, strict=True)
    """Read the drive's own waves alone, which give no S."""
    active: bool = Field(False, strict=True)
    """Probe 2 completes a load that the tuner cannot reach. It then measures no S."""
    noise: bool = Field(False, strict=True)
    """Measure an amplifier's noise figure, or an oscillator's phase noise."""
    noise_offsets: units.HertzList | None = Field(None, max_length=50)
    port: int | None = Field(None, ge=1, le=2, strict=True)
    """The device is a one-port, on this port."""
    probe: units.Dbm | None = None
    """The power available from probe 2; chosen from the operating point if left out."""
    gate: units.VoltsList | None = None
    idq: units.AmpsList | None = None
    drain: units.VoltsList | None = None
    source: Tunings | None = None
    load: Tunings | None = None
    tuners: Literal["model", "through"] | None = None
    """Where the loads are known from: the calibration's model, or the through at each setting."""
    accuracy: float | None = Field(None, gt=0, lt=1)
    """The 95 % radius wanted of S. The receiver averages as long as that needs."""
    stop: Stop = Field(default_factory=lambda: Stop())

    loads: int = Field(61, ge=1, le=2001)
    pull: Literal["load", "source"] = "load"
    radius: float = Field(0.7, gt=0, lt=1)
    """Of the part of the Smith chart that a pull or a search covers."""
    objective: PullObjective = "output"

    goal: Goal | None = None
    search: Search | None = None
    network: NetworkConfig | None = None
    """Without it, a search over a band is for lumped networks, and one frequency has none."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.output is not None and self.compression is not None:
            raise FieldError("compression", "level to an output or to a compression, not both")
        if self.is_levelled and len(self.drive) > 1:
            raise FieldError("drive", "levelling finds the drive itself; give one to start from")
        if any(
            volts < 0
            for volts in (*(self.drain or ()), *((self.search and self.search.drain) or ()))
        ):
            raise FieldError("drain", ONE_POLARITY)
        check_offsets("noise_offsets", self.noise_offsets or ())
        if self.idq and self.gate:
            raise FieldError("idq", "the gate's voltage decides this. Leave one of them out")
        if min(self.idq or (1,)) <= 0:
            raise FieldError("idq", "must be above zero. PNP and P-channel parts are not supported")
        return self

    @property
    def reads_s(self) -> bool:
        return not (self.power_only or self.active)

    @property
    def reads_noise(self) -> bool:
        is_implied = self.objective == "noise" or (self.goal and self.goal.needs_noise)
        return bool(self.noise or self.noise_offsets or is_implied)

    @property
    def bounded_offsets(self) -> list[float]:
        return sorted({offset for offset, _ in (self.goal and self.goal.phase_noise_max) or ()})

    @property
    def offsets(self) -> list[float]:
        """At which an oscillator's phase noise is read."""
        listed = self.noise_offsets or NOISE_OFFSETS
        return sorted({*listed, *self.bounded_offsets}) if self.reads_noise else []

    @property
    def needs_reference(self) -> bool:
        """Whether it has compression to report."""
        return self.is_levelled or len(set(self.drive)) > 1

    @property
    def is_levelled(self) -> bool:
        return self.output is not None or self.compression is not None


@dataclass(frozen=True)
class Request:
    """A plan, and where each of its fields came from, for messages."""

    plan: Plan
    origin: str
    names: Mapping[str, str]

    def where(self, field: str) -> str:
        return self.names.get(field) or (f"{self.origin}: {field}" if self.origin else field)


def load_plan(
    path: Path | None, overrides: Mapping[str, Any], names: Mapping[str, str] | None = None
) -> Request:
    """Overrides that are not None replace the file's values; ``names`` are their flags."""
    table = read_toml(path) if path else {}
    if path and isinstance(dut := table.get("dut"), str) and Path(dut).suffix:
        table["dut"] = str(path.parent / dut.replace("\\", "/"))  # beside the plan
    given = {field: value for field, value in overrides.items() if value is not None}
    called = {
        field: (names or {}).get(field, field)
        for field in Plan.model_fields
        if field in given or not path
    }
    origin = str(path or "")
    return Request(Plan.from_table(table | given, origin, called), origin, called)
