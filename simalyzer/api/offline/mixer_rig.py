"""The file that describes a simulated converter rig, and the tables that the rig gives."""

from pathlib import Path
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from bench.errors import InputError
from bench.formats import files, units
from bench.formats.files import PathLike
from bench.formats.schema import Document, FieldError, Section
from procedures.offline.mixer_tables import SIMULATED
from rfmath.arrays import Complexes, Reals
from sim_backend import converter_rig, pulsed_comb
from simalyzer.api.offline.mixer import DELAY

HIGHEST_LINE = 10_000

Time = Annotated[float, BeforeValidator(DELAY.parse), Field(ge=0, le=1e-3)]
Duration = Annotated[float, BeforeValidator(units.TIME.parse), Field(ge=1e-15, le=1e-3)]


class Voltmeter(Section):
    level_error: units.Db = Field(ge=0, le=10)
    phase_error: units.Degrees = Field(ge=0, le=180)


class Comb(Voltmeter):
    spacing: units.Hertz = Field(ge=1e3, le=1e11)
    level: units.Dbm | None = Field(None, ge=-150, le=50)
    ripple: units.Db | None = Field(None, ge=0, le=50)
    phase_scatter: units.Degrees | None = Field(None, ge=0, le=180)
    phases_known: bool


class Pulse(Section):
    height: units.Volts = Field(ge=1e-3, le=100)
    width: Duration
    time_constant: Duration
    echo: float = Field(ge=-0.9, le=0.9)
    echo_delay: Time


class Oscilloscope(Section):
    interval: Duration
    samples: int = Field(ge=2, le=200_000)
    bandwidth: units.Hertz = Field(ge=1e6, le=1e15)
    noise: units.Volts = Field(ge=0, le=100)
    offset: units.Volts = Field(ge=-100, le=100)
    full_scale: units.Volts = Field(ge=1e-3, le=1000)
    bits: int = Field(ge=4, le=32)


class Source(Section):
    frequencies: units.HertzList
    level: units.Dbm = Field(ge=-150, le=50)


class Converter(Section):
    lo: units.HertzList
    lo_phase: units.Degrees = 0.0
    output: Literal["sum", "difference"]
    gain: units.Db = Field(ge=-150, le=150)
    delay: Time
    output_delay: Time | None = None
    lo_delay: Time | None = None


class Faults(Section):
    source_repeat: units.Degrees = Field(0.0, ge=0, le=1000)
    lo_repeat: units.Degrees = Field(0.0, ge=0, le=1000)
    lo_drift: units.Degrees = Field(0.0, ge=-180, le=180)
    lo_ripple: units.Db = Field(0.0, ge=0, le=20)
    phase_per_lo_db: units.Degrees = Field(0.0, ge=-180, le=180)
    isolation: units.Db | None = Field(None, ge=0, le=300)
    skew: Time | None = None


class Rig(Document):
    KIND = "rig"
    VERSION = 2

    comb: Comb
    source: Source
    converter: Converter
    voltmeter: Voltmeter
    faults: Faults = Field(default_factory=Faults.model_construct)
    pulse: Pulse | None = None
    oscilloscope: Oscilloscope | None = None

    def line(self, frequency: float, field: str) -> int:
        number = frequency / self.comb.spacing
        if not 0.5 < number <= HIGHEST_LINE or abs(number - round(number)) > 1e-6:
            raise FieldError(
                field,
                f"{units.hertz(frequency)} is no line of the comb. Give from 1 to {HIGHEST_LINE} "
                f"times {units.hertz(self.comb.spacing)}, in whole steps",
            )
        return round(number)

    @property
    def source_lines(self) -> list[int]:
        return [self.line(f, "source.frequencies") for f in self.source.frequencies]

    @property
    def lo_lines(self) -> list[int]:
        lines = [self.line(f, "converter.lo") for f in self.converter.lo]
        return lines * len(self.source.frequencies) if len(lines) == 1 else lines

    @model_validator(mode="after")
    def _one_origin_of_lines(self) -> Self:
        for key in ("level", "ripple", "phase_scatter"):
            if self.pulse is None and getattr(self.comb, key) is None:
                raise FieldError(f"comb.{key}", "is missing. Add it, or a section [pulse]")
            if self.pulse and getattr(self.comb, key) is not None:
                raise FieldError(f"comb.{key}", "follows from the section [pulse]. Take it out")
        if self.oscilloscope and not self.pulse:
            raise FieldError("oscilloscope", "has nothing to record. Add a section [pulse]")
        pulse = self.pulse
        if pulse and (pulse.width + 20 * pulse.time_constant) * self.comb.spacing > 1:
            raise FieldError("pulse.width", "with its edges, it outlasts the period. Shorten it")
        return self

    @model_validator(mode="after")
    def _on_the_comb(self) -> Self:
        lines, los, part = self.source_lines, self.lo_lines, self.converter
        if len(set(lines)) < len(lines):
            raise FieldError("source.frequencies", "one is repeated. Give each once")
        if len(los) != len(lines) or len(set(los)) not in (1, len(los)):
            raise FieldError(
                "converter.lo",
                f"give one frequency, or a different one for each of the source's {len(lines)}",
            )
        if (part.output_delay or 0.0) > part.delay:
            raise FieldError("converter.output_delay", "is a part of delay. Give no more than that")
        beats = np.subtract(lines, los)
        if part.output == "difference" and beats.min() <= 0 <= beats.max():
            raise FieldError("converter.lo", "is within the source's sweep. Put it to one side")
        return self


def simulate_mixer(rig: PathLike, out: PathLike, *, seed: int = 0) -> tuple[Path, ...]:
    """Write through.csv, direct.csv and comb.csv into a new or empty folder.

    A swept LO adds lo.csv, and an oscilloscope adds pulse.csv.
    """
    if seed < 0:
        raise InputError(f"--seed: {seed} is negative. Give 0 or more")
    setup = Rig.from_toml(Path(rig))
    comb, meter = setup.comb, setup.voltmeter
    folder = files.create_folder(Path(out))
    got = _sweep(setup, seed)
    both = {"input frequency (Hz)": got.input_hz, "output frequency (Hz)": got.output_hz}
    tables = {
        "through.csv": both | _columns(got.through, "ratio", "dB", meter),
        "direct.csv": {"frequency (Hz)": got.input_hz} | _columns(got.direct, "ratio", "dB", meter),
        "comb.csv": {"frequency (Hz)": got.comb_hz}
        | _columns(got.comb_table, "level", "dBm", comb, comb.phases_known),
    }
    if len(got.lo):
        tables["lo.csv"] = {"frequency (Hz)": got.lo_hz} | _columns(got.lo, "ratio", "dB", meter)
    if setup.pulse and setup.oscilloscope:
        scope = pulsed_comb.Oscilloscope(**dict(setup.oscilloscope))
        time, volts = scope.record(pulsed_comb.Pulse(**dict(setup.pulse)), comb.spacing, seed)
        tables["pulse.csv"] = {"time (ps)": time * 1e12, "voltage (mV)": volts * 1e3}
    for name, columns in tables.items():
        lines = [f"{SIMULATED} with seed {seed}. Format version 1", ",".join(columns)]
        for row in zip(*columns.values(), strict=True):
            lines.append(",".join(f"{value:.6f}" for value in row))
        files.create_text(folder / name, "\n".join(lines) + "\n")
    return tuple(folder / name for name in tables)


def _sweep(setup: Rig, seed: int) -> converter_rig.Sweeps:
    comb, part, meter, faults = setup.comb, setup.converter, setup.voltmeter, setup.faults
    table = converter_rig.Accuracy(comb.level_error, comb.phase_error)
    after = part.delay / 2 if part.output_delay is None else part.output_delay
    drawn = (value or 0.0 for value in (comb.level, comb.ripple, comb.phase_scatter))
    origin = (
        pulsed_comb.Pulse(**dict(setup.pulse)) if setup.pulse else converter_rig.DrawnLines(*drawn)
    )
    return converter_rig.sweep(
        converter_rig.Comb(comb.spacing, origin, table),
        converter_rig.Generators(
            setup.source_lines,
            setup.source.level,
            setup.lo_lines,
            part.lo_phase,
            faults.lo_ripple,
            faults.lo_drift,
            converter_rig.Accuracy(0.0, faults.source_repeat),
            converter_rig.Accuracy(0.0, faults.lo_repeat),
        ),
        converter_rig.Converter(
            part.output == "sum",
            part.gain,
            part.delay - after,
            after,
            part.lo_delay or 0.0,
            faults.phase_per_lo_db,
            0.0 if faults.isolation is None else 10 ** (-faults.isolation / 20),
        ),
        converter_rig.Accuracy(meter.level_error, meter.phase_error),
        faults.skew or 0.0,
        seed,
    )


def _columns(
    waves: Complexes, size: str, unit: str, errors: Voltmeter, with_phases: bool = True
) -> dict[str, Reals]:
    columns = {
        f"{size} ({unit})": 20 * np.log10(np.abs(waves)),
        f"{size} error (dB)": np.full(len(waves), errors.level_error),
    }
    if with_phases:
        columns["phase (deg)"] = np.angle(waves, deg=True)
        columns["phase error (deg)"] = np.full(len(waves), errors.phase_error)
    return columns
