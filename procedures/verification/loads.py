"""The load-pull engineer's test: the through's transducer gain against theory, over the loads.

It takes the power sensor behind tuner 2 and the tuners' model, and neither bridge. What the sensor
reads with both tuners at home gives its coupling, so the gain there is right by definition.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from bench.errors import CheckFailed, InputError
from bench.formats import units
from bench.records.calibration import Calibration
from bench.records.constants import PortConstants
from bench.records.marks import GainMark, Stubs
from bench.records.verification import Gain, LoadTest
from bench.settings.bench import PORTS
from procedures import level_plan
from procedures.measurement.sequencer import Sequencer
from procedures.progress import LEARNING_TIME
from procedures.results import sensor_check
from procedures.verification.standards import MODEL_ERROR, SIGMAS
from rfmath import generators, methods
from rfmath.decibels import db, watts
from rfmath.generators import Measured
from rfmath.smith import GOLDEN_ANGLE
from rfmath.through import Sides
from rfmath.waves import Side, available_power

MAX_LOADS = 200
RADII = (0.5, 0.8)
"""Of the sources and of the loads. Two stronger reflections would magnify every error."""
DB_PER_NEPER = 20 / math.log(10)
SENSOR_FLOOR = 2e-10
"""In watts, rms."""
LINEARITY = 0.2
"""The share of the sensor's tolerance that does not cancel between two of its readings."""
LEAST_PASSED, RETREAT, RETREATS = 0.3, 0.8, 12
"""A tuner that would pass less of the wave than this is set nearer its home, step by step."""
OFF_ERROR = 0.2
"""The share of generator 2's change of reflection that is not put right at a full reflection."""


def band(calibration: Calibration, count: int) -> list[float]:
    """The frequencies at which the test can be made. Refuses one that cannot be made at all."""
    if isinstance(count, bool) or not isinstance(count, int) or not 1 <= count <= MAX_LOADS:
        raise InputError(f"--loads: give a whole number from 1 to {MAX_LOADS}, not {count!r}")
    learnt = [c.frequency for c in calibration.carriers if c.is_tuned]
    if not learnt:
        raise InputError(
            f"{calibration.path}: it has no model of the tuners, and --loads tests that model. "
            "Calibrate with the tuners, or leave --loads out"
        )
    return learnt


def measure(sequencer: Sequencer, frequencies: Sequence[float], count: int) -> LoadTest:
    """The through is connected. A failure's cause is sought with each tuner alone."""
    sequencer.station.emit({})
    sequencer.station.power_meter.zero(frequencies[0])
    taken: list[tuple[Gain, Stubs]] = []
    for frequency in frequencies:
        meter = GainMeter(sequencer, frequency)
        taken += [(meter.gain(setting), setting) for setting in meter.settings(count)]
    worst, (source, load) = max(taken, key=lambda pair: pair[0].share)
    cause = None
    if worst.share > 1:
        meter, home = GainMeter(sequencer, worst.frequency), sequencer.home
        cause = _cause(worst, [meter.gain((source, home[1])), meter.gain((home[0], load))])
    sequencer.station.emit({})
    sequencer.station.move_tuners(*sequencer.home)
    sequencer.station.check_instruments()
    return LoadTest(count=count, gains=tuple(gain for gain, _ in taken), cause=cause)


def _cause(both: Gain, alone: Sequence[Gain]) -> str:
    """A tuner is blamed if it fails by itself, or makes half of the miss."""
    match [
        port
        for port, gain in zip(PORTS, alone, strict=True)
        if gain.share > 1 or gain.delta / both.delta > 0.5
    ]:
        case [port]:
            return (
                f"Tuner {port} has changed since the calibration: a stub may be stuck, or "
                "the tuner or its "
                "cable changed. Run `simalyzer doctor`, and calibrate again"
            )
        case []:
            return (
                "Each tuner passes alone, so the through may be loose, or a tuner's reflection "
                "may have turned. Connect the through again; if that does not help, calibrate again"
            )
    return (
        "Both tuners miss, so look at what they share: the stubs' supply, and the power sensor. "
        "Run `simalyzer doctor`, and calibrate again"
    )


def _volts(port: PortConstants, target: complex) -> tuple[float, ...]:
    assert port.tuner
    for _ in range(RETREATS):
        volts = tuple(port.tuner.model.solve(target).tolist())
        if abs(port.modelled(volts).source / port.home_source) >= LEAST_PASSED:
            break
        target = port.home_load + RETREAT * (target - port.home_load)
    return volts


class GainMeter:
    """At one frequency. Making one reads the sensor with the tuners at home."""

    def __init__(self, sequencer: Sequencer, frequency: float) -> None:
        self._sequencer, self._frequency = sequencer, frequency
        self._constants = constants = sequencer.interpreter.constants(frequency)
        calibration, through = sequencer.interpreter.calibration, constants.through
        self._level = level_plan.standard_level(calibration, 1)
        self._s = np.array([[through.s11, through.s21], [through.s21, through.s22]])
        self._home = constants.port(1).home, self._when_off(constants.port(2).home)
        self._at_home = self._power(sequencer.home)
        self._time = sequencer.station.clock.now()
        least = sensor_check.LEAST_SHARE * watts(self._level)
        if not self._at_home.value.real > max(least, 10 * self._at_home.noise):
            raise CheckFailed(
                f"at {units.hertz(frequency)} the power sensor sees nothing through the through, "
                "so the loads were not tested. Put it behind tuner 2"
            )

    def settings(self, count: int) -> Iterator[Stubs]:
        """Two spirals that run against each other. A calibration's own loads lie on rings."""
        for number in range(1, count + 1):
            size, angle = math.sqrt(number / count), GOLDEN_ANGLE * number
            targets = RADII[0] * size * np.exp(-2j * angle), RADII[1] * size * np.exp(1j * angle)
            source, load = map(_volts, self._constants.ports, map(complex, targets))
            yield source, load

    def gain(self, setting: Stubs) -> Gain:
        power = self._power(setting)
        one, two = self._constants.ports
        sides = one.modelled(setting[0]), self._when_off(two.modelled(setting[1]))
        theory, expected = self._theory(sides), self._expected(sides)
        coupling = self._at_home.value.real / self._expected(self._home)
        share = max(power.value.real / coupling / expected, 1e-10)
        noise = math.hypot(
            power.noise / coupling / expected, self._at_home.noise / self._at_home.value.real
        )
        allowed = self._sequencer.config.calibration.allowed_drift / 100
        return Gain(
            frequency=self._frequency,
            source=sides[0].load,
            load=sides[1].load,
            theory=db(theory),
            measured=db(theory * share),
            limit=DB_PER_NEPER * (allowed + SIGMAS * math.hypot(self._scatter(sides), noise / 2)),
        )

    def _when_off(self, side: Side) -> Side:
        """Probe 2 is not parked, for the sensor would see more of it than of probe 1."""
        port = self._constants.port(2)
        return generators.changed_side(side, port.home, port.generators.when_off)

    def _theory(self, sides: Sides) -> float:
        return methods.output_power(self._s, sides[0].load, sides[1].load, 1.0)

    def _expected(self, sides: Sides) -> float:
        """The power behind tuner 2, but for a constant factor.

        By reciprocity the tuner passes a wave back as it passes its generator's on, so what it
        passes of the power that it takes in goes as its own available power.
        """
        return available_power(sides[0]) * self._theory(sides) * available_power(sides[1])

    def _scatter(self, sides: Sides) -> float:
        """Of the wave at the sensor against the model's, on a bench that has not changed. rms."""
        config = self._sequencer.config
        tolerances = config.tolerances
        precision = config.receiver.precision / 100 if tolerances.detector_noise else 0.0
        learning = abs(tolerances.wander(LEARNING_TIME))
        model = math.hypot(tolerances.tuner_return, precision, learning, MODEL_ERROR)
        source, load = (side.load for side in sides)
        loop = abs(1 - source * load * self._constants.through.s21**2)
        joints = math.hypot(model, 2 * tolerances.connection_reflection)
        return math.hypot(
            *(model * abs(h.source / s.source) for s, h in zip(sides, self._home, strict=True)),
            joints * math.hypot(abs(source), abs(load)) / loop,
            math.sqrt(8) * tolerances.connection * abs(source * load) / loop,
            OFF_ERROR * abs(self._constants.port(2).generators.when_off * load),
            tolerances.wander(self._sequencer.station.clock.now() - self._time).real,
        )

    def _power(self, setting: Stubs) -> Measured:
        sequencer, frequency = self._sequencer, self._frequency
        tolerances = sequencer.config.tolerances
        sequencer.station.move_tuners(*setting)
        power = sequencer.monitor_of({1: self._level}, frequency)
        sequencer.recorder.mark(GainMark(frequency=frequency, volts=setting, power=power.id))
        share = LINEARITY * tolerances.power_sensor * 2 / DB_PER_NEPER
        floor = max(watts(tolerances.detector_floor), SENSOR_FLOOR)
        return Measured(power.value, math.hypot(share * power.value, floor))
