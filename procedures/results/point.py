"""One measured state of the device."""

import cmath
import math
from dataclasses import dataclass, field, replace

import numpy as np

from bench.records.run import End, State
from procedures.results.gain_reference import NEPER_DB, GainReference, Rung
from procedures.results.noise_figure import NoiseFigure
from procedures.results.phase_noise import PhaseNoise
from rfmath import smith
from rfmath.arrays import Complexes
from rfmath.conjugate import XParameters
from rfmath.decibels import db, dbm, watts
from rfmath.uncertainty import INTERVAL_95, Uncertainty

UNKNOWN = complex(math.nan, math.nan)


@dataclass(frozen=True, eq=False)
class Point:
    """One measured state, at the reference planes, in hertz, dBm, volts and amperes.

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
    """As measured, which may differ a little from what was asked for."""
    load_reflection: complex = UNKNOWN
    """As measured."""
    a: Complexes = field(default_factory=lambda: np.full(2, UNKNOWN))
    """The operating point's waves into ports 1 and 2, in √W."""
    b: Complexes = field(default_factory=lambda: np.full(2, UNKNOWN))
    """The waves out of ports 1 and 2."""
    drive: float | None = None
    """The power available from the source. An oscillator has none."""
    gate_current: float | None = None
    drain_voltage: float | None = None
    drain_current: float | None = None
    compression: float | None = None
    """In dB of gain, below the reference."""
    x_parameters: XParameters | None = None
    """The X-parameters of the fundamental, from swept detection."""
    oscillation_miss: float | None = None
    """``|Γ₂ L₂ − 1|`` of an oscillator."""
    uncertainty: Uncertainty | None = None
    """At 95 %. A flagged point has none, nor have the two methods that ignore the loads."""
    check: float | None = None
    """The distance between two ways of computing S."""
    residual: float | None = None
    """The largest residual of a reading, in standard deviations."""
    interpolated: bool = False
    """Whether the frequency lies between calibrated ones."""
    flags: tuple[str, ...] = ()
    """Reasons not to trust this point."""
    warnings: tuple[str, ...] = ()
    """Ways in which the method was used outside its range, and what it had to assume."""
    stubs: tuple[tuple[float, ...], tuple[float, ...]] | None = None
    """The volts of both tuners as they were set, which may have been trimmed from the state's."""
    gate_voltage: float | None = None
    """As it was set, or found for the quiescent current."""
    reference: GainReference | None = None
    """Measured for a levelled point, and for a sweep of the drive."""
    rung: Rung | None = field(default=None, repr=False)
    harmonics: dict[int, float] = field(default_factory=dict)
    """In dBc by their number, as the analyzer sees them behind tuner 2."""
    harmonics_u95: float | None = None
    phase_wander: float = field(default=0.0, repr=False)
    """Between the drive and detector 2 in a sweep's time, in radians rms."""
    ohm: float = 50.0
    """What the waves refer to."""
    noise: NoiseFigure | None = None
    phase_noise: tuple[PhaseNoise, ...] = ()
    """An oscillator's, each with its ``offset``, ``level``, ``u95`` and ``is_bound``."""

    def against(self, reference: GainReference) -> "Point":
        """With its compression from this reference."""
        assert self.rung
        reference = reference.with_rung(self.rung) if reference.kind == "peak" else reference
        return replace(self, reference=reference, compression=reference.gain - self.rung.gain)

    def reflection(self, end: End) -> complex:
        return self.source_reflection if end == "source" else self.load_reflection

    @property
    def noise_figure(self) -> float | None:
        """At small signal, in dB."""
        return self.noise.decibels if self.noise else None

    @property
    def noise_figure_u95(self) -> float | None:
        return self.noise.u95 if self.noise else None

    @property
    def quietness(self) -> float | None:
        """Minus the noise figure, for whatever looks for the largest."""
        return -self.noise.decibels if self.noise else None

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
    def power_gain(self) -> float | None:
        """The output over the power that the input takes, in dB."""
        is_taken = self.drive is not None and self.input_watts > 0
        return db(self.output_watts / self.input_watts) if is_taken else None

    @property
    def input_impedance(self) -> complex | None:
        """The large-signal input impedance, in ohms."""
        a, b = complex(self.a[0]), complex(self.b[0])
        return None if self.drive is None or a == b or not a else smith.impedance(b / a, self.ohm)

    @property
    def input_impedance_u95(self) -> float | None:
        """A radius, in ohms."""
        if not self.uncertainty or (z := self.input_impedance) is None:
            return None
        return smith.impedance_radius(z, self.uncertainty.input_reflection, self.ohm)

    @property
    def power_gain_u95(self) -> float | None:
        is_known = self.uncertainty and self.power_gain is not None
        return self.uncertainty.power_gain if is_known and self.uncertainty else None

    @property
    def reference_gain(self) -> float | None:
        return self.reference.gain if self.reference else None

    @property
    def am_pm(self) -> float | None:
        """How far the output's phase has turned from that at small signal, in degrees."""
        if not (self.reference and self.rung):
            return None
        return math.degrees(cmath.phase(self.rung.transmission / self.reference.transmission))

    @property
    def compression_u95(self) -> float | None:
        if not (self.reference and self.rung):
            return None
        return INTERVAL_95 * math.hypot(self.reference.noise, self.rung.noise)

    @property
    def am_pm_u95(self) -> float | None:
        if (spread := self.compression_u95) is None:
            return None
        return math.degrees(math.hypot(spread / NEPER_DB, INTERVAL_95 * self.phase_wander))

    @property
    def input_return_loss(self) -> float | None:
        """In dB, against the source that was set."""
        if self.drive is None:
            return None
        loop = self.a[0] - self.source_reflection * self.b[0]
        return -db(abs((self.b[0] - self.source_reflection.conjugate() * self.a[0]) / loop) ** 2)

    @property
    def output_return_loss(self) -> float | None:
        """In dB: how well the load matches the output that S and the source give."""
        if self.drive is None or self.state.power_only:
            return None
        (s11, s12), (s21, s22) = self.s.tolist()
        source, load = self.source_reflection, self.load_reflection
        output = s22 + s12 * s21 * source / (1 - s11 * source)
        return -db(abs((output - load.conjugate()) / (1 - output * load)) ** 2)

    @property
    def least_return_loss(self) -> float | None:
        """The input return loss that is assured at 95 %, in dB."""
        if not self.uncertainty or (found := self.input_return_loss) is None:
            return None
        return -db((10 ** (-found / 20) + self.uncertainty.input_mismatch) ** 2)

    @property
    def efficiency(self) -> float | None:
        """Drain efficiency, from 0 to 1."""
        return self._over_supply(self.output_watts)

    @property
    def power_added_efficiency(self) -> float | None:
        """From 0 to 1."""
        if self.drive is None:
            return None
        return self._over_supply(self.output_watts - self.input_watts)

    @property
    def drain_current_u95(self) -> float | None:
        """This and the next two are half widths of 95 % intervals, in the quantity's own unit."""
        if not self.uncertainty or self.drain_current is None:
            return None
        return math.hypot(
            self.uncertainty.supply * self.drain_current, self.uncertainty.supply_offset
        )

    @property
    def efficiency_u95(self) -> float | None:
        if not self.uncertainty or (value := self.efficiency) is None:
            return None
        power = self.uncertainty.output_power * math.log(10) / 10
        return abs(value) * math.hypot(power, self._supply_share)

    @property
    def power_added_efficiency_u95(self) -> float | None:
        if not self.uncertainty or (value := self.power_added_efficiency) is None:
            return None
        power = self.uncertainty.added_power * (self.efficiency or 0.0)
        return math.hypot(power, self._supply_share * value)

    @property
    def _supply_share(self) -> float:
        """The uncertainty of the drain supply's power, relative."""
        assert self.uncertainty
        amps = (self.drain_current_u95 or 0.0) / (self.drain_current or math.inf)
        return math.hypot(self.uncertainty.supply, amps)

    def _over_supply(self, power: float) -> float | None:
        supplied = (self.drain_voltage or 0) * (self.drain_current or 0)
        return power / supplied if supplied > 0 else None


def predict_waves(
    point: Point,
    *,
    source: complex | None = None,
    load: complex | None = None,
    drive: float | None = None,
    conjugate_terms: bool = True,
) -> Point:
    """An amplifier at reflections, or a drive in dBm, near those of a measured point.

    The answer's waves, powers and drain current are predicted, with ``a[0]`` real; its S is the
    measured one. It uses the point's conjugate terms if it has them, and else its S alone.
    """
    if point.drive is None:
        raise ValueError("only a measured amplifier's waves can be predicted")
    if point.state.power_only:
        raise ValueError("a prediction needs S, and this point was measured for its power only")
    model = (conjugate_terms and point.x_parameters) or XParameters.from_s(point.a, point.s)
    source = point.source_reflection if source is None else source
    load = point.load_reflection if load is None else load
    drive = point.drive if drive is None else drive
    a, b = model.predict(source, load, watts(drive))
    current = point.drain_current and point.drain_current + float(model.current_change(a))
    return replace(
        point,
        a=a,
        b=b,
        source_reflection=source,
        load_reflection=load,
        drive=drive,
        drain_current=current,
        compression=None,
        reference=None,
        harmonics={},
        uncertainty=None,
        noise=None,
    )
