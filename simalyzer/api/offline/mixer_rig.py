"""The file that describes a simulated converter rig, and the tables that the rig gives."""

from pathlib import Path
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from bench.errors import InputError
from bench.formats import files, units
from bench.formats.files import PathLike
from bench.formats.schema import Document, FieldError, Section
from procedures.offline.mixer import SIMULATED
from rfmath.arrays import Complexes, Reals
from sim_backend import converter_rig
from simalyzer.api.offline.mixer import DELAY

HIGHEST_LINE = 10_000


class Voltmeter(Section):
    level_error: units.Db = Field(ge=0, le=10)
    phase_error: units.Degrees = Field(ge=0, le=180)


class Comb(Voltmeter):
    spacing: units.Hertz = Field(ge=1e3, le=1e11)
    level: units.Dbm = Field(ge=-150, le=50)
    ripple: units.Db = Field(ge=0, le=50)
    phase_scatter: units.Degrees = Field(ge=0, le=180)
    phases_known: bool


class Source(Section):
    frequencies: units.HertzList
    level: units.Dbm = Field(ge=-150, le=50)


class Converter(Section):
    lo: units.Hertz
    lo_phase: units.Degrees
    output: Literal["sum", "difference"]
    gain: units.Db = Field(ge=-150, le=150)
    delay: Annotated[float, BeforeValidator(DELAY.parse)] = Field(ge=0, le=1e-3)


class Rig(Document):
    KIND = "rig"

    comb: Comb
    source: Source
    converter: Converter
    voltmeter: Voltmeter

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

    @model_validator(mode="after")
    def _on_the_comb(self) -> Self:
        lines, lo = self.source_lines, self.line(self.converter.lo, "converter.lo")
        if len(set(lines)) < len(lines):
            raise FieldError("source.frequencies", "one is repeated. Give each once")
        if self.converter.output == "difference" and min(lines) <= lo <= max(lines):
            raise FieldError("converter.lo", "is within the source's sweep. Put it to one side")
        return self


def simulate_mixer(rig: PathLike, out: PathLike, *, seed: int = 0) -> tuple[Path, ...]:
    """Write through.csv, direct.csv and comb.csv into a new or empty folder."""
    if seed < 0:
        raise InputError(f"--seed: {seed} is negative. Give 0 or more")
    setup = Rig.from_toml(Path(rig))
    comb, part, meter = setup.comb, setup.converter, setup.voltmeter
    folder = files.create_folder(Path(out))
    table = converter_rig.Accuracy(comb.level_error, comb.phase_error)
    lo = setup.line(part.lo, "converter.lo")
    got = converter_rig.sweep(
        converter_rig.Comb(comb.spacing, comb.level, comb.ripple, comb.phase_scatter, table),
        setup.source_lines,
        setup.source.level,
        converter_rig.Converter(lo, part.output == "sum", part.gain, part.delay, part.lo_phase),
        converter_rig.Accuracy(meter.level_error, meter.phase_error),
        seed,
    )
    both = {"input frequency (Hz)": got.input_hz, "output frequency (Hz)": got.output_hz}
    tables = {
        "through.csv": both | _columns(got.through, "ratio", "dB", meter),
        "direct.csv": {"frequency (Hz)": got.input_hz} | _columns(got.direct, "ratio", "dB", meter),
        "comb.csv": {"frequency (Hz)": got.comb_hz}
        | _columns(got.comb_table, "level", "dBm", comb, comb.phases_known),
    }
    for name, columns in tables.items():
        lines = [f"{SIMULATED} with seed {seed}. Format version 1", ",".join(columns)]
        for row in zip(*columns.values(), strict=True):
            lines.append(",".join(f"{value:.6f}" for value in row))
        files.create_text(folder / name, "\n".join(lines) + "\n")
    return tuple(folder / name for name in tables)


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
