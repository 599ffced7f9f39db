"""One measured state of the device."""

from dataclasses import dataclass

from bench.run_record import State
from rfmath.arrays import Complexes
from rfmath.decibels import db, dbm, watts


@dataclass(frozen=True, eq=False)
class Point:
    """Everything is at the microstrip planes, in hertz, dBm, volts and amperes."""

    state: State
    """What was asked for."""
    time: float
    """When the operating point was read, in seconds since 1970."""
    frequency: float
    offset: float
    """Of probe 2 from ``frequency``."""
    s: Complexes
    """The 2 × 2 matrix: ``s[1, 0]`` is S21."""
    source_reflection: complex
    load_reflection: complex
    a: Complexes
    """The operating point's waves into ports 1 and 2, in √W."""
    b: Complexes
    drive: float
    """The power available from the source."""
    gate_current: float | None
    drain_voltage: float | None
    drain_current: float | None
    check: float
    """The distance between the two ways of computing S."""
    residual: float
    """The largest residual of a reading, in standard deviations."""
    interpolated: bool
    flags: tuple[str, ...]
    """Reasons not to trust this point."""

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
    def gain(self) -> float:
        """Transducer gain, in dB."""
        return db(self.output_watts / watts(self.drive))

    @property
    def efficiency(self) -> float | None:
        """Drain efficiency, from 0 to 1."""
        return self._over_supply(self.output_watts)

    @property
    def power_added_efficiency(self) -> float | None:
        return self._over_supply(self.output_watts - self.input_watts)

    def _over_supply(self, power: float) -> float | None:
        supplied = (self.drain_voltage or 0) * (self.drain_current or 0)
        return power / supplied if supplied > 0 else None
