"""A known passive two-port, measured as any device is and compared with its Touchstone file."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bench.connection import Connection
from bench.errors import InputError
from bench.formats import units
from bench.records import verification
from bench.records.calibration import SAME_FREQUENCY, Calibration
from bench.records.verification import Miss, TwoPortTest
from bench.settings.device import Device, load_device
from bench.settings.plan import load_plan
from bench.station import Station
from procedures import measure
from procedures.planning import job as jobs
from procedures.progress import Listener
from procedures.results.point import Point
from rfmath import methods, power_waves
from rfmath.arrays import Complexes, Reals
from rfmath.decibels import db
from rfmath.uncertainty import ELLIPSE_95

FILE_ALLOWANCE = 0.01
"""What a file may be off by itself, on the scale of ``s_error``: 0.09 dB or 0.6° of S21."""
MAX_ALLOWANCE = 0.2
FALSE_ALARMS = 1e-3
"""How often chance alone fails a comparison, however many numbers it has."""
MAX_GAIN = 1.05
"""Of a wave. A passive part's measured file may show this much."""
MAX_TURN, SMALL = math.pi / 2, 0.1
"""Between two rows, only a small parameter may turn further."""


@dataclass(frozen=True, eq=False)
class Known:
    device: Device
    s: dict[float, Complexes]
    """At the calibrated frequencies that the file covers, against the strip's impedance."""
    allowance: float


def read(path: Path, calibration: Calibration, allowance: float) -> Known:
    """Refuses a file that is not of a passive two-port, or says nothing in the calibrated band."""
    if not 0 <= allowance <= MAX_ALLOWANCE:
        raise InputError(f"--allowance: give from 0 to {MAX_ALLOWANCE:g}, not {allowance:g}")
    if path.suffix.lower() in ("", ".toml"):
        raise InputError(f"{path}: this is not a Touchstone file. Give the two-port's .s2p file")
    device = load_device(path)
    if device.port:
        raise InputError(f"{path}: it has one port. Give a two-port file")
    assert device.stand_in
    rows, parts = np.array(device.stand_in["frequencies"]), np.array(device.stand_in["s"])
    table = parts[..., 0] + 1j * parts[..., 1]
    usable = [f for f in calibration.frequencies if f not in calibration.fixture.singular]
    if not (band := [f for f in usable if rows[0] <= f <= rows[-1]]):
        raise InputError(
            f"{path}: it covers {_span(rows.tolist())}, and no frequency of the calibration "
            f"({_span(calibration.frequencies)}) is usable there. Give another file, or calibrate "
            "within that"
        )
    s = np.array([_between(path, rows, table, frequency) for frequency in band])
    gains = np.linalg.norm(s, 2, axis=(1, 2))
    if gains.max() > MAX_GAIN:
        raise InputError(
            f"{path}: it has {db(gains.max() ** 2):.1f} dB of gain at "
            f"{units.hertz(band[gains.argmax()])}, and verify applies no bias. Give a passive "
            "two-port, such as an attenuator"
        )
    ohms = np.ones((len(band), 2), complex)
    s = power_waves.renormalise(s, 50 * ohms, calibration.bench.fixture.strip_impedance * ohms)
    return Known(device, dict(zip(band, s, strict=True)), allowance)


def prepare(
    station: Station, calibration: Calibration, known: Known, frequencies: Sequence[float]
) -> jobs.Job:
    """Nothing is switched on. A calibration that has expired or drifted may be tested too."""
    request = load_plan(None, {"dut": known.device.origin, "frequencies": list(frequencies)})
    job = jobs.prepare(
        station.config, "measure", request, calibration, known.device, allow_expired=True
    )
    station.operator.expect(Connection("through"))
    station.operator.expect(Connection("device", device=job.device))
    return job


def compare(
    station: Station, job: jobs.Job, known: Known, folder: Path, listener: Listener | None
) -> TwoPortTest:
    run = measure.measure(station, job, folder / verification.RUN, listener)
    chance = math.sqrt(2 * math.log(4 * len(run.points) / FALSE_ALARMS) / ELLIPSE_95)
    return TwoPortTest(
        file=str(Path(known.device.origin).resolve()),
        allowance=known.allowance,
        misses=tuple(m for p in run.points if not p.flags for m in _misses(p, known, chance)),
        flags=tuple(f"at {units.hertz(p.frequency)} {f}" for p in run.flagged for f in p.flags),
    )


def _misses(point: Point, known: Known, chance: float) -> Iterator[Miss]:
    """``chance`` is how many 95 % radii a sound measurement may be off."""
    assert point.uncertainty
    true = known.s[point.state.frequency]
    errors, radii = methods.s_error(point.s, true), point.uncertainty.s / methods.error_scale(true)
    for j, i in np.ndindex(2, 2):
        yield Miss(
            frequency=point.frequency,
            parameter=f"S{i + 1}{j + 1}",
            measured=complex(point.s[i, j]),
            known=complex(true[i, j]),
            error=errors[i, j],
            radius=radii[i, j],
            limit=max(chance * radii[i, j] + known.allowance, 1e-9),
        )


def _between(path: Path, rows: Reals, table: Complexes, frequency: float) -> Complexes:
    """By magnitude and phase; straight across, where a parameter passes by zero."""
    nearest = int(np.abs(rows - frequency).argmin())
    if abs(rows[nearest] - frequency) <= SAME_FREQUENCY:
        return np.asarray(table[nearest])
    above = int(np.searchsorted(rows, frequency))
    share = (frequency - rows[above - 1]) / (rows[above] - rows[above - 1])
    low, high = table[above - 1], table[above]
    turn = np.angle(high * low.conj())
    jumps = (np.abs(turn) > MAX_TURN) | (low * high == 0)
    if (jumps & (np.minimum(np.abs(low), np.abs(high)) > SMALL)).any():
        raise InputError(
            f"{path}: it has too few rows to follow its phase at {units.hertz(frequency)}. Give a "
            "file with finer steps"
        )
    size = np.abs(low) + share * (np.abs(high) - np.abs(low))
    polar = size * np.exp(1j * (np.angle(low) + share * turn))
    return np.asarray(np.where(jumps, low + share * (high - low), polar))


def _span(frequencies: Sequence[float]) -> str:
    return " to ".join(dict.fromkeys(units.hertz(frequencies[end]) for end in (0, -1)))
