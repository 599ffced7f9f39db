"""The files that hold a run's noise parameters and its phase noise."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from bench.formats import files, units
from bench.records.run import RunRecord
from procedures.results import files as result_files
from procedures.results.files import Row
from procedures.results.groups.noise_fit import NoiseFit
from procedures.results.point import Point


def parameter_rows(fits: Sequence[NoiseFit]) -> list[Row]:
    return [
        {
            "frequency_Hz": fit.frequency,
            "gate_V": fit.points[0].gate_voltage,
            "drain_V": fit.points[0].drain_voltage,
            "fmin_dB": fit.minimum,
            "fmin_u95_dB": fit.minimum_u95,
            "optimum_re": fit.optimum.real,
            "optimum_im": fit.optimum.imag,
            "optimum_u95": fit.optimum_u95,
            "rn_ohm": fit.resistance,
            "rn_u95_ohm": fit.resistance_u95,
            "sources": len(fit.points),
            "warnings": "; ".join(fit.warnings),
        }
        for fit in fits
    ]


def phase_noise_rows(points: Sequence[Point]) -> list[Row]:
    """``point`` counts the rows of ``points.csv`` from 1."""
    return [
        {
            "point": number,
            "frequency_Hz": point.frequency,
            "offset_Hz": one.offset,
            "phase_noise_dBc_Hz": one.level,
            "u95_dB": one.u95,
            "upper_bound": one.is_bound,
            "floor_dBc_Hz": one.floor,
            "flags": "; ".join(point.flags),
        }
        for number, point in enumerate(points, 1)
        for one in point.phase_noise
    ]


def small_signal_of(fit: NoiseFit, small_signal: Sequence[Point]) -> Point:
    key = (fit.frequency, fit.points[0].state.bias)
    return next(p for p in small_signal if (p.frequency, p.state.bias) == key and not p.flags)


def write(
    folder: Path,
    record: RunRecord,
    points: Sequence[Point],
    fits: Sequence[NoiseFit],
    small_signal: Sequence[Point],
) -> None:
    tables = {"noise_parameters": parameter_rows(fits), "phase_noise": phase_noise_rows(points)}
    for name, rows in tables.items():
        if rows:
            files.replace_text(folder / f"{name}.csv", result_files.csv_text(rows))
    by_bias: dict[object, list[NoiseFit]] = {}
    for fit in sorted(fits, key=lambda fit: fit.frequency):
        by_bias.setdefault(fit.points[0].state.bias, []).append(fit)
    for number, alike in enumerate(by_bias.values(), 1):
        name = "noise.s2p" if len(by_bias) == 1 else f"noise-{number:03d}.s2p"
        files.replace_text(folder / name, _touchstone(record, alike, small_signal))


def _touchstone(record: RunRecord, fits: Sequence[NoiseFit], small_signal: Sequence[Point]) -> str:
    """Version 1 tells its noise block by a fall in frequency, so one frequency needs version 2."""
    from bench.formats import touchstone  # scikit-rf is slow to import

    small, ohm = [small_signal_of(fit, small_signal) for fit in fits], fits[0].points[0].ohm
    hertz, figures, ohms = np.array([(f.frequency, f.minimum, f.resistance) for f in fits]).T
    noise = touchstone.Noise(hertz, figures, np.array([fit.optimum for fit in fits]), ohm, ohms)
    comments = ["Small-signal S, and noise parameters", *result_files.comments(record, small)]
    comments += [f"Warning: {units.hertz(f.frequency)}, {w}" for f in fits for w in f.warnings]
    contents = touchstone.Contents(result_files.network(record, small), comments, noise)
    return touchstone.clean_text(contents, ohm, version_2=len(fits) == 1)
