"""The bench file: which instrument plays which role, and what is known of the hardware."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from bench.formats import units
from bench.formats.schema import Document, FieldError, Section, default
from bench.settings.instrument import InstrumentEntry
from bench.settings.operator import OperatorConfig
from bench.settings.tolerances import Tolerances
from drivers import catalog
from drivers.scpi import Accuracy
from rfmath.decibels import watts

PORTS = (1, 2)
CALIBRATOR_DB = 23.0
"""The return loss of a calibrator of which nothing is stated: a VSWR of 1.15."""
FixtureMethod = Literal["matched", "two-line", "two-line-reflect", "lr", "express", "none"]


class Wire(Section):
    instrument: str
    channel: int = Field(1, ge=1)


class TunerWires(Section):
    instrument: str
    channels: tuple[Annotated[int, Field(ge=1)], ...] = Field(min_length=1, max_length=3)
    max_volts: units.Volts = default("10 V", gt=0)
    settling: units.Seconds = default("0.3 s", ge=0)
    backlash: units.Percent = default("1.5 %", ge=0, le=20)
    """A stub on its way down overshoots by this share of its travel, and arrives from below."""

    @property
    def backlash_volts(self) -> float:
        return self.backlash / 100 * self.max_volts


class DriverConfig(Section):
    """An amplifier between a probe's generator and its tuner."""

    gain: units.Db = Field(gt=0, le=70)
    """Nominal. Jobs measure its gain and phase at each level that they use."""
    input_max: units.Dbm = Field(le=30)
    """The most that its generator may give it."""


class PortConfig(Section):
    """One side. Losses and the responsivity are nominal: they choose levels, never a result."""

    probe: Wire
    reference: Wire
    detector: Wire
    lock_in: Wire | None = None
    tuner: TunerWires
    driver: DriverConfig | None = None
    """With one, a probe's level means the generator's plus the driver's nominal gain."""
    pad: units.Db = Field(ge=0)
    coupling: units.Db = default("15 dB", gt=0)
    probe_loss: units.Db = default("1 dB")
    reference_loss: units.Db = default("10 dB")
    responsivity: units.VoltsPerWatt = default("500 V/W")
    detector_max: units.Dbm = default("-10 dBm", ge=-40, le=20)
    probe_min: units.Dbm = default("-40 dBm", ge=-80)
    probe_max: units.Dbm = default("19.9 dBm", le=30)

    @model_validator(mode="after")
    def _sensible(self) -> Self:
        if not self.responsivity:
            raise FieldError("responsivity", "cannot be zero; a negative diode takes '-500 V/W'")
        if self.probe_max < self.probe_min + 10:
            raise FieldError("probe_max", "must be at least 10 dB above probe_min")
        if self.driver and self.driver.input_max < self.probe_min + 10:
            raise FieldError("driver.input_max", "must be at least 10 dB above probe_min")
        return self

    @property
    def driver_gain(self) -> float:
        return self.driver.gain if self.driver else 0.0

    @property
    def full_scale_volts(self) -> float:
        return self.responsivity * watts(self.detector_max)

    @property
    def bridge_loss(self) -> float:
        """From a wave that leaves the device to the diode, in dB."""
        return self.coupling + self.pad


class BiasConfig(Section):
    gate: Wire
    drain: Wire
    step: units.Volts = default("0.5 V", ge=0.01)


class NoisePathConfig(Section):
    """A switch from tuner 2's generator to an isolator, a preamplifier and the analyzer."""

    switch: Wire
    """A channel of a stub driver. At 0 V the generator is connected."""
    volts: units.Volts = default("5 V", gt=0, le=10)
    settling: units.Seconds = default("50 ms", ge=0, le=10)
    gain: units.Db = Field(ge=10, le=60)
    """Nominal: it chooses the analyzer's range, and no result rests on it."""
    input_p1db: units.Dbm = Field(ge=-40, le=30)
    temperature: units.Temperature = default("23 °C", ge=250, le=330)
    """Of the tuners, the bridges and the isolator."""


class MonitorConfig(Section):
    power_meter: Wire
    analyzer: Wire | None = None
    noise: NoisePathConfig | None = None

    @model_validator(mode="after")
    def _ends_in_the_analyzer(self) -> Self:
        if self.noise and not self.analyzer:
            raise FieldError("analyzer", "missing. The noise path ends in it, so add it")
        return self


NOISE_SHARE = 0.5


class ReceiverConfig(Section):
    solution: Literal["four-phase", "three-phase"] = "four-phase"
    subranges: units.DbmList = (-36.0, -26.0, -16.0)
    """The reference's nominal levels at the diode."""
    precision: units.Percent = default("0.1 %", gt=0)
    noise_share: units.Percent | None = Field(None, ge=0, le=200)
    """Of a point's other errors: what the weak probe's noise is averaged to."""
    max_cycles: int = Field(16, ge=1, le=1000)
    chop: units.Hertz = default("1 kHz", ge=500, le=100e3)
    offset: units.Hertz = default("201 kHz", gt=0, le=5e6)

    @property
    def probe_share(self) -> float:
        """A bench file that states only a precision has every reading averaged to that."""
        if self.noise_share is not None:
            return self.noise_share / 100
        return 0.0 if "precision" in self.model_fields_set else NOISE_SHARE

    @model_validator(mode="after")
    def _offset_clears_the_lock_in(self) -> Self:
        """Chopping puts lines at odd multiples of the chop from the drive's beat."""
        multiple = self.offset / self.chop
        if multiple < 20 or abs(multiple % 2 - 1) > 0.01:
            good = max(21, 2 * math.floor(multiple / 2) + 1) * self.chop
            raise FieldError(
                "offset",
                "must be an odd multiple of the chop, at least 21 times it, or the drive leaks "
                f"into the lock-in. Use '{units.hertz(good)}'",
            )
        return self


class FixtureConfig(Section):
    frequency_min: units.Hertz = default("0.1 GHz", gt=0)
    frequency_max: units.Hertz = default("18 GHz", gt=0)
    short_travel: units.Metres = default("300 mm", gt=0)
    short_positions: int = Field(6, ge=4, le=30)
    strip_impedance: units.Ohms = default("50 ohm", gt=0)
    method: FixtureMethod = "matched"
    first_line: units.Metres = default("5 mm", gt=0, le=1)
    second_line: units.Metres = default("12 mm", gt=0, le=1)
    long_line: units.Metres = default("48 mm", gt=0, le=1)
    permittivity: float = Field(6.7, ge=1, le=200)
    """The strip's effective one. Nominal: it picks roots and tells the standards apart."""
    reflect: Literal["short", "open"] = "short"
    transition_length: units.Metres | None = Field(None, ge=0, le=1)
    """Of air, with the delay of one transition's launch. Nominal too, unless it is zero."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.frequency_max < self.frequency_min:
            raise FieldError("frequency_max", "is below frequency_min. Give both with their units")
        if self.second_line <= self.first_line:
            raise FieldError("second_line", "must be longer than first_line")
        return self


class StandardsConfig(Section):
    """What is known of the through and of the matched calibrator."""

    through_length: units.Metres | None = Field(None, ge=0, le=1)
    """Of air."""
    through_loss: units.Db | None = Field(None, ge=0, le=3)
    through_file: str | None = Field(None, min_length=1)
    calibrator_return_loss: units.Db | None = Field(None, ge=10)
    """With a file, how far the calibrator may be from that."""
    calibrator_file: str | None = Field(None, min_length=1)

    @model_validator(mode="after")
    def _said_once(self) -> Self:
        for name in ("through_length", "through_loss"):
            if self.through_file and getattr(self, name) is not None:
                raise FieldError(name, "through_file holds this already. Leave one of them out")
        return self

    @property
    def calibrator_error(self) -> float:
        """rms. A return loss is a bound, which the 95 % region is to hold with some to spare."""
        stated = self.calibrator_return_loss
        return float(10 ** (-(CALIBRATOR_DB if stated is None else stated) / 20) / math.sqrt(2))

    def beside(self, bench_file: Path) -> Self:
        """With the files' paths taken from the bench file's folder."""
        paths = {
            name: str(bench_file.absolute().parent / given.replace("\\", "/"))
            for name in ("through_file", "calibrator_file")
            if (given := getattr(self, name))
        }
        return self.model_copy(update=paths)


class CalibrationConfig(Section):
    validity: units.Seconds = default("24 h", gt=0, le=1e9)
    allowed_drift: units.Percent = default("0.5 %", gt=0, le=10)
    """What a verification accepts beyond the scatter that the tolerances explain."""


class SimulatorConfig(Section):
    control: str
    started_as: tuple[str, int] | None = None
    """The profile and seed of a simulation that lived and ended with the job's own process."""

    @field_validator("control")
    @classmethod
    def _host_and_port(cls, control: str) -> str:
        host, _, port = control.rpartition(":")
        if not (host and port.isdecimal() and int(port) < 65536):
            raise ValueError("expected 'host:port', as `simalyzer sim serve` writes it")
        return control


class BenchConfig(Document):
    KIND = "bench"
    VERSION = 2

    name: str = Field(min_length=1, max_length=100)
    instruments: dict[str, InstrumentEntry]
    port1: PortConfig
    port2: PortConfig
    bias: BiasConfig | None = None
    monitor: MonitorConfig
    receiver: ReceiverConfig = Field(default_factory=lambda: ReceiverConfig())
    fixture: FixtureConfig = Field(default_factory=lambda: FixtureConfig())
    standards: StandardsConfig = Field(default_factory=lambda: StandardsConfig())
    tolerances: Tolerances = Field(default_factory=lambda: Tolerances())
    calibration: CalibrationConfig = Field(default_factory=lambda: CalibrationConfig())
    operator: OperatorConfig = Field(default_factory=lambda: OperatorConfig())
    simulator: SimulatorConfig | None = None

    @field_validator("tolerances")
    @classmethod
    def _of_the_models(cls, stated: Tolerances, info: ValidationInfo) -> Tolerances:
        bias, monitor = info.data.get("bias"), info.data.get("monitor")

        def accuracy(wire: Wire | None) -> Accuracy | None:
            entry = info.data.get("instruments", {}).get(wire.instrument) if wire else None
            return entry.driver.accuracy if entry else None

        if any(port and port.driver for port in map(info.data.get, ("port1", "port2"))):
            stated = stated.with_driver()
        return stated.completed_by(
            accuracy(bias and bias.drain),
            accuracy(monitor and monitor.power_meter),
            accuracy(monitor and monitor.analyzer),
        )

    def probe_range(self, port: int) -> tuple[float, float]:
        """The levels that the bench file, the generator's model and its driver allow."""
        wires = self.port(port)
        low, high = self.instruments[wires.probe.instrument].driver.levels
        high = min(high, wires.probe_max, wires.driver.input_max if wires.driver else high)
        return max(wires.probe_min, low) + wires.driver_gain, high + wires.driver_gain

    def port(self, number: int) -> PortConfig:
        return (self.port1, self.port2)[number - 1]

    def reference_levels(self, port: int) -> list[float]:
        """The generator's level for each subrange, lowest first."""
        loss = self.port(port).reference_loss
        return [round(level + loss, 2) for level in sorted(self.receiver.subranges)]

    def wiring(self) -> Iterator[tuple[str, str, str, int]]:
        """Each wire's field, role, instrument and channel."""
        wires: list[tuple[str, str, Wire | None]] = []
        for number in PORTS:
            port, at = self.port(number), f"port{number}"
            wires += [
                (f"{at}.probe", "source", port.probe),
                (f"{at}.reference", "source", port.reference),
                (f"{at}.detector", "detector", port.detector),
                (f"{at}.lock_in", "lock_in", port.lock_in),
            ]
            for channel in port.tuner.channels:
                yield f"{at}.tuner", "tuner", port.tuner.instrument, channel
        if self.bias:
            wires += [("bias.gate", "supply", self.bias.gate)]
            wires += [("bias.drain", "supply", self.bias.drain)]
        wires += [("monitor.power_meter", "power_meter", self.monitor.power_meter)]
        wires += [("monitor.analyzer", "analyzer", self.monitor.analyzer)]
        if self.monitor.noise:
            wires += [("monitor.noise.switch", "tuner", self.monitor.noise.switch)]
        for field, role, wire in wires:
            if wire:
                yield field, role, wire.instrument, wire.channel

    @model_validator(mode="after")
    def _wired_sensibly(self) -> Self:
        taken: dict[tuple[str, int], str] = {}
        for field, role, name, channel in self.wiring():
            if name not in self.instruments:
                raise FieldError(
                    field, f"no instrument is called {name!r}. Use one of {list(self.instruments)}"
                )
            driver = self.instruments[name].driver
            if not hasattr(driver, role):
                able = [model for model, d in catalog.models().items() if hasattr(d, role)]
                raise FieldError(field, f"a {driver.model} cannot do this. Use {' or '.join(able)}")
            if channel > driver.channels:
                raise FieldError(field, f"a {driver.model} has channels 1 to {driver.channels}")
            if (name, channel) in taken:
                raise FieldError(
                    field, f"{taken[name, channel]} has that instrument and channel. Use another"
                )
            taken[name, channel] = field
        return self

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        addresses: dict[str, str] = {}
        for name, entry in self.instruments.items():
            # Only a path, such as /dev/ttyUSB0, tells upper case from lower.
            address = entry.address if entry.address.startswith("/") else entry.address.lower()
            if (other := addresses.setdefault(address, name)) != name:
                raise FieldError(f"instruments.{name}.address", f"{other} has it too. Correct one")
        if self.operator.kind == "simulator" and not self.simulator:
            raise FieldError(
                "operator.kind", "'simulator' needs a [simulator] table; use 'console'"
            )
        if bool(self.port1.lock_in) != bool(self.port2.lock_in):
            raise FieldError("port2.lock_in", "give both ports a lock-in, or neither")
        if len({round(level, 2) for level in self.receiver.subranges}) < len(
            self.receiver.subranges
        ):
            raise FieldError("receiver.subranges", "a level is there twice. Give each once")
        if max(self.receiver.subranges) > min(self.port(n).detector_max for n in PORTS) - 3:
            raise FieldError("receiver.subranges", "keep them 3 dB or more below detector_max")
        return self
