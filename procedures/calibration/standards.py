"""The through and the matched calibrator as the bench file states them, at each frequency."""

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bench.errors import InputError
from bench.formats import units
from bench.settings.bench import BenchConfig
from rfmath.arrays import Complexes
from rfmath.sliding_short import LIGHT
from rfmath.transitions import Transition

MAX_REFLECTION = 0.3
MAX_TURN = math.pi / 2
"""Between a file's neighbouring rows. Beyond it the phase between them cannot be followed."""


@dataclass(frozen=True, eq=False)
class Stated:
    through: dict[float, Transition]
    calibrator: Complexes
    """Its admittance, in units of the coax's."""


def stated(config: BenchConfig, method: str, band: Sequence[float]) -> Stated:
    """Refuses a file that cannot be read, does not cover the band, or is of something else."""
    given = config.standards
    passed = 10 ** (-(given.through_loss or 0.0) / 20)
    delay = (given.through_length or 0.0) / LIGHT
    through = [Transition(0j, cmath.rect(passed, -math.tau * f * delay), 0j) for f in band]
    if given.through_file:
        s = _read(given.through_file, "through_file", 2, band)
        through = [Transition(a, c * cmath.sqrt(b / c), d) for (a, b), (c, d) in s.tolist()]
    admittance = np.full(len(band), 50 / config.fixture.strip_impedance, complex)
    if given.calibrator_file and method == "matched":
        reflection = _read(given.calibrator_file, "calibrator_file", 1, band)[:, 0, 0]
        admittance = (1 - reflection) / (1 + reflection)
    return Stated(dict(zip(band, through, strict=True)), admittance)


def _read(path: str, key: str, ports: int, band: Sequence[float]) -> Complexes:
    """S against 50 Ω at these frequencies. Transmissions go by magnitude and phase."""
    from bench.formats import touchstone  # scikit-rf is slow to import

    try:
        network = touchstone.read(Path(path))
    except InputError as error:
        raise InputError(f"standards.{key}: {error}") from None
    where, known = f"standards.{key}: {path}", network.f
    if network.nports != ports:
        raise InputError(f"{where} has {network.nports} ports. Give a .s{ports}p file")
    if band[0] < known[0] - 1 or band[-1] > known[-1] + 1:
        span = f"{units.hertz(known[0])} to {units.hertz(known[-1])}"
        raise InputError(f"{where} covers {span} only. Calibrate within that, or give another")
    if np.any(network.z0 != 50):
        network.renormalize(50)
    found = np.zeros((len(band), ports, ports), complex)
    for i, j in np.ndindex(ports, ports):
        values = network.s[:, i, j]
        if i == j:
            found[:, i, j] = np.interp(band, known, values)
            continue
        phase = np.unwrap(np.angle(values))
        if np.abs(np.diff(phase)).max(initial=0.0) > MAX_TURN:
            raise InputError(
                f"{where} has too few rows to follow its phase. Measure it more finely"
            )
        size = np.interp(band, known, np.abs(values))
        found[:, i, j] = size * np.exp(1j * np.interp(band, known, phase))
    if np.abs(np.abs(found) - (1 - np.eye(ports))).max() > MAX_REFLECTION:
        what = "a through that passes the wave both ways" if ports == 2 else "a matched load"
        raise InputError(f"{where} is not {what}. Name that standard's own file")
    return found
