"""One measured state of the device."""

import math
from dataclasses import dataclass, field

import numpy as np

from bench.run_record import State
from rfmath.arrays import Complexes
from rfmath.conjugate import XParameters
from rfmath.decibels import db, dbm, watts

UNKNOWN = complex(math.nan, math.nan)


@dataclass(frozen=True, eq=False)
class Point:
    """Everything is at the microstrip planes, in hertz, dBm, volts and amperes.

    A point that could not be measured has a flag that says why, and NaN for its numbers.
    """

    state: State
    """What was asked for."""
    time: float
    """When the operating point was read, in seconds since 1970."""
    frequency: float
    offset: float = 0.0
    """Of the small probes from ``frequency``."""
    s: Complexes = field(default_factory=lambda: np.full((2, 2), UNKNOWN))
    """The 2 × 2 matrix: ``s[1, 0]`` is S21."""
    source_reflection: complex = UNKNOWN
    load_reflection: complex = UNKNOWN
    a: Complexes = field(default_factory=lambda: np.full(2, UNKNOWN))
    """The operating point's waves into ports 1 and 2, in √W."""
    b: Complexes = field(default_factory=lambda: np.full(2, UNKNOWN))
    drive: float | None = None
    """The power available from the source. An oscillator has none."""
    gate_current: float | None = None
    drain_voltage: float | None = None
    drain_current: float | None = None
    x_parameters: XParameters | None = None
    """With the conjugate terms, from swept detection."""
    oscillation_miss: float | None = None
    """``|Γ₂ L₂ − 1|`` of an oscillator."""
    check: float | None = None
    """The distance between two ways of computing S."""
    residual: float | None = None
    """The largest residual of a reading, in standard deviations."""
    interpolated: bool = False
    flags: tuple[str, ...] = ()
    """Reasons not to trust this point."""
    warnings: tuple[str, ...] = ()
    """Ways in which the method was used outside its range."""

    @property
    def input_watts(self) -> float:
        return float(abs(self.a[0]) ** 2 - abs(self.b[0]) ** 2)

    @property
    def output_watts(self) -> float:
        return float(abs(self.b[1]) ** 2 - abs(self.a[1]) ** 2)

    @property
    def output_power(self) -> float:
        """Delivered to the load at the fundamental, in dBm."""
        return dbm(self.output_watts)

    @property
    def gain(self) -> float | None:
        """Transducer gain, in dB."""
        return None if self.drive is None else db(self.output_watts / watts(self.drive))

    @property
    def efficiency(self) -> float | None:
        """Drain efficiency, from 0 to 1."""
        return self._over_supply(self.output_watts)

    @property
    def power_added_efficiency(self) -> float | None:
        if self.drive is None:
            return None
        return self._over_supply(self.output_watts - self.input_watts)

    def _over_supply(self, power: float) -> float | None:
        supplied = (self.drain_voltage or 0) * (self.drain_current or 0)
        return power / supplied if supplied > 0 else None


@dataclass(frozen=True, eq=False)
class Prediction:
    """Waves in √W, in the frame in which ``a[0]`` is real."""

    a: Complexes
    b: Complexes

    @property
    def output_power(self) -> float:
        """In dBm."""
        return dbm(float(abs(self.b[1]) ** 2 - abs(self.a[1]) ** 2))


def predict_waves(
    point: Point,
    *,
    source: complex | None = None,
    load: complex | None = None,
    drive: float | None = None,
    conjugate_terms: bool = True,
) -> Prediction:
    """An amplifier's waves at reflections, or a drive in dBm, near those of a measured point.

    It uses the point's conjugate terms if it has them, and else its S alone.
    """
    if point.drive is None:
        raise ValueError("only a measured amplifier's waves can be predicted")
    model = point.x_parameters if conjugate_terms else None
    a, b = (model or XParameters.from_s(point.a, point.s)).predict(
        point.source_reflection if source is None else source,
        point.load_reflection if load is None else load,
        watts(point.drive if drive is None else drive),
    )
    return Prediction(a, b)
