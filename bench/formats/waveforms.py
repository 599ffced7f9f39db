"""A waveform, as an oscilloscope saves it in CSV."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from bench.errors import InputError
from bench.formats import csv_tables, units

FEWEST_SAMPLES = 64

# Oscilloscopes write seconds and volts, and often do not say so.
_TIME = replace(units.TIME, bare=True, units={**units.TIME.units, "second": 0, "seconds": 0})
_VOLTS = replace(units.VOLTAGE, units={**units.VOLTAGE.units, "volt": 0, "volts": 0})


@dataclass(frozen=True)
class Waveform:
    start: float
    step: float
    volts: NDArray[np.float64]


def read_waveform(path: Path, column: str | None = None) -> Waveform:
    """``column`` is the heading of the voltage, in a file with several channels."""
    name = column or "voltage"
    if units.tidy(name) in ("", "time"):
        raise InputError(f"--column: {name!r} is no channel. Give the heading of the voltage")
    kinds = {"time": _TIME, name: _VOLTS}
    table = csv_tables.read_csv(path, kinds, [csv_tables.LINE], unheaded=column is None)
    order = np.argsort(table["time"], kind="stable")
    time, count = table["time"][order], len(order)
    if count < FEWEST_SAMPLES:
        raise InputError(
            f"{path}: it has {count} samples. Save {FEWEST_SAMPLES} or more, with the baseline"
        )
    step, start = np.polyfit(np.arange(count), time, 1)
    gaps = np.abs(np.diff(time, prepend=time[0] - step) - step)
    drift = np.abs(time - start - step * np.arange(count))
    if not np.ptp(time) or max(gaps.max(), drift.max()) > 0.3 * step:
        line = table[csv_tables.LINE][order[np.argmax(gaps)]]
        raise InputError(
            f"{path}: line {line:.0f}, column 'time': the samples are not evenly spaced. Save one "
            "record with every sample once, and its times with more digits"
        )
    return Waveform(float(start), float(step), table[name][order])
