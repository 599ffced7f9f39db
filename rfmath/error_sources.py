"""What can be wrong in a point: each independent source of error, and its size."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from rfmath.arrays import Complexes, Reals

STEP = 1e-3
SHARED_COLUMNS, OWN_COLUMNS = 150, 80
PHASES = "phase steps and subranges"


@dataclass(frozen=True)
class Read:
    """What matters of one reading."""

    port: int = 0
    """Counted from zero."""
    noise: float = 0.0
    law: float = 0.0
    """What the detector's law leaves. Both are rms, as a wave at the plane."""
    angle: float | None = None
    """Against its reference, on which the error from the phase settings depends."""
    subrange: float | None = None
    """The reference's level, unless it is the one that the standards were read with."""
    leak: float = 0.0
    """Of the port's own probe into its detector, beyond what the calibration took up."""


Excitation = tuple[Read, Read]
Excitations = tuple[Excitation, Excitation]
"""``[probe][port]``."""
PERFECT: Excitations = ((Read(0), Read(1)),) * 2


@dataclass(frozen=True, eq=False)
class Look:
    """One measurement of S. An oscillator has one on each side."""

    s: Complexes
    loads: Sequence[complex] = (0j, 0j)
    device: Excitations = PERFECT
    through: tuple[Excitations, Excitations] = (PERFECT, PERFECT)
    """The through's readings that each of the device's excitations relies on."""
    injected: complex = 0j
    """Probe 2's source wave over the drive's, if it is an active load."""


@dataclass(frozen=True, eq=False)
class Tied:
    """The errors of a job that has tied the ports together again, and read its own levels.

    Planes are the device's. A wander is of one channel: its amplitude, and radians.
    """

    factor: Complexes
    """Of the tie's covariance."""
    transitions: Mapping[str, Reals]
    """For each source, the factor that ``FixtureErrors.factors`` gives."""
    through: complex = 1 + 0j
    """Its transmission."""
    joint_reflection: float = 0.0
    scale: float = 0.0
    """Of the waves' absolute size, beside the power sensor's own error."""
    learning: complex = 0j
    """The wander while the tuners were learnt."""
    before: complex = 0j
    """The wander from the tie to the through's rows at this setting."""
    after: complex = 0j
    """The wander from then to the point, less what has been followed."""
    levels: tuple[float, float] = (0.0, 0.0)
    loads: tuple[float, float] = (0.0, 0.0)
    """Of each source and each load, from its generator's state."""
    leaks: tuple[float, float] = (0.0, 0.0)
    """Of each detector, from what returns to it of the references."""
    unexplained: float = 0.0
    """Of each S-parameter: what the through, measured as a device, missed beyond all the rest."""


@dataclass(frozen=True)
class Errors:
    """Standard uncertainties. Complex ones are rms, unless their parts are given as a complex."""

    connection: complex = 0j
    """Of one pass: magnitude, and radians."""
    jitter: float = 0.0
    """Radians, each time that a probe is switched on."""
    skew: complex = 0j
    """Of c in ``ρ + c ρ*``, which is what fixed errors of the phase settings make of ρ."""
    subrange: float = 0.0
    short: float = 0.0
    """Of each constant from the circle's fit."""
    standard_reading: float = 0.0
    shunt: bool = False
    """Whether a transition is taken for a shunt, whose reflection then gives its transmission."""
    from_line: bool = False
    """Whether a strip line gives its transmission."""
    strip_standard: float = 0.0
    strip_reflection: float = 0.0
    transition: float = 0.0
    """Radians in each pass, alike at both ports, that the transition's model leaves out."""
    sensor: float = 0.0
    analyzer: float = 0.0
    """Both of an amplitude."""
    supply: float = 0.0
    """Of a voltage or a current, relative."""
    supply_offset: float = 0.0
    """Of a current, in amperes."""
    tuner_return: float = 0.0
    tuner_model: float | None = None
    """None if the through was read at the setting."""
    drift: float = 0.0
    """Radians in each path since the calibration."""
    age: float = 0.0
    """The seconds since the calibration."""
    tied: Tied | None = None
    """It takes the place of the standards' errors, the drift and the level steps."""
    level_steps: tuple[Sequence[Read], Sequence[Read]] = ((), ())
    """For each probe, the readings of its range with the device and with the through, if they
    differ. Their noise is relative."""
    oscillating: bool = False
    """Its power is then the through's, times a ratio from the analyzer."""


class Sources:
    """Hands out each source as a vector that is zero but in a column of its own."""

    def __init__(self, errors: Errors, looks: int) -> None:
        self._columns = SHARED_COLUMNS + looks * OWN_COLUMNS
        if errors.tied:
            self._columns += sum(factor.shape[1] for factor in errors.tied.transitions.values())
        self.kinds = [""]  # the first column has no error
        self._errors = errors
        self._skews = [self.parts(PHASES, errors.skew) for _ in range(2)]
        self._subranges: dict[tuple[int, float | None], Complexes] = {}

    def along(self, kind: str, *directions: complex) -> Complexes:
        vector = np.zeros(self._columns, complex)
        for direction in filter(None, directions):
            vector[len(self.kinds)] = STEP * direction
            self.kinds.append(kind)
        return vector

    def parts(self, kind: str, rms: complex) -> Complexes:
        return self.along(kind, rms.real, 1j * rms.imag)

    def round(self, kind: str, rms: float) -> Complexes:
        return self.parts(kind, (1 + 1j) * rms / math.sqrt(2))

    def connection(self, what: str) -> Complexes:
        return 1 + self.parts(f"connecting the {what}", self._errors.connection)

    def jitter(self, kind: str = "detector noise") -> Complexes:
        return 1 + self.along(kind, 1j * self._errors.jitter)

    def subrange(self, read: Read) -> Complexes | float:
        if read.subrange is None:
            return 0.0
        for key in ((read.port, read.subrange), (read.port, None)):
            if key not in self._subranges:
                self._subranges[key] = self.round(PHASES, self._errors.subrange)
        return self._subranges[read.port, read.subrange] - self._subranges[read.port, None]

    def reading(self, wave: Any, read: Read) -> Any:
        if read.angle is None:
            skew = self.round(PHASES, abs(self._errors.skew))
        else:
            skew = self._skews[read.port] * np.exp(-2j * read.angle)
        added = self.round("detector noise", read.noise) + self.round("detector law", read.law)
        added = added + self.round("leaks", read.leak) if read.leak else added
        return wave * (1 + skew + self.subrange(read)) + added
