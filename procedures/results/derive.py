"""From a run's record and raw readings to its points. No instrument is involved."""

import math
from collections import Counter
from dataclasses import replace
from typing import cast

import numpy as np

from bench.records.log import Log
from bench.records.marks import PointKind, PointMark, RehearsalMark, SkippedMark, ThroughMark
from bench.records.readings import SUSPECT, Reading
from bench.records.run import State
from procedures.quantities import SIDEBANDS, Derived, Quantity, Value, labelled
from procedures.results import s_parameters, sensor_check, through_miss, uncertainty
from procedures.results.evidence import Evidence
from procedures.results.point import UNKNOWN, Point
from procedures.results.renewal import Renewed
from procedures.results.waves import Interpreter
from rfmath import methods
from rfmath.decibels import db

MAX_CHECK = 0.03
"""The largest accepted distance between two ways to S."""
MAX_OSCILLATOR_CHECK = 0.15
"""Both probes together pull the oscillation, by up to a tenth of their offset."""
MAX_OSCILLATION_MISS = 0.1
MATCHED = 0.02
SMALL_SIGNAL_DB = 0.2
RANGE_STEP_DB = 0.5
"""What a generator whose reflection steps with its level may add to an apparent compression."""

Scalars = dict[Value, float]


class Derivation:
    """The points of one log. Each is read by the through that it names, or by the calibration."""

    def __init__(self, interpreter: Interpreter, log: Log) -> None:
        self._calibrated, self._log = interpreter, log
        self._renewed: dict[int, Renewed] = {}
        self._misses: dict[int, float] = {}

    def points(self, kind: PointKind = "point") -> tuple[Point, ...]:
        marks = (m for m in self._log.marks if isinstance(m, PointMark | SkippedMark))
        moved = len({(mark.state.source, mark.state.load) for mark in marks}) > 1
        return with_compression([self.point(mark, moved) for mark in self._log.points(kind)])

    def point(self, mark: PointMark, moved: bool = True) -> Point:
        """``moved`` says whether the tuners went to more than one of the job's states."""
        state, through = mark.state, mark.through
        interpreter = self._interpreter(through)
        source, load = mark.stubs or (state.source, state.load)
        evidence = Evidence(
            interpreter, self._readings(mark), state.but(source=source, load=load), mark.turns
        )
        found = _point(evidence, self._scalars(mark), mark.time, mark.flags)
        found = replace(found, state=state, stubs=(source, load))
        if not evidence.readings:
            return found
        miss = self._unexplained(through) if through else 0.0
        if through:
            missed = [f"the through, measured as a device, missed its known S by {miss:.3f}"]
            caveats = (*interpreter.calibration.caveats, *missed * (miss > 0))
            found = replace(found, warnings=(*found.warnings, *caveats))
        if state.method in ("classical", "two-signal") or found.flags:
            return found
        # An amplifier's levels are read at home, after the through's rows at its setting.
        moved = moved or bool(through and state.drive is not None)
        errors = uncertainty.of_point(evidence, found.s, found.time, moved, miss)
        return replace(found, uncertainty=errors)

    def _interpreter(self, through: int | None) -> Interpreter:
        if through is None:
            return self._calibrated
        if through not in self._renewed:
            mark = {mark.id: mark for mark in self._log.marked(ThroughMark)}[through]
            readings = [self._log.readings[number] for number in mark.readings]
            scalars = self._scalars(mark)
            self._renewed[through] = Renewed(self._calibrated, mark.frequency, readings, scalars)
        return self._renewed[through]

    def _unexplained(self, through: int) -> float:
        misses = [0.0]
        for number, mark in enumerate(self._log.marked(RehearsalMark)):
            if through in mark.covers:
                if number not in self._misses:
                    interpreter, state = self._interpreter(mark.through), mark.at
                    evidence = Evidence(interpreter, self._readings(mark), state, coaxial=True)
                    self._misses[number] = through_miss.unexplained(evidence)
                misses.append(self._misses[number])
        return max(misses)

    def _readings(self, mark: PointMark | RehearsalMark) -> dict[Quantity, Reading]:
        return {Derived(name): self._log.readings[n] for name, n in mark.readings.items()}

    def _scalars(self, mark: PointMark | ThroughMark) -> Scalars:
        return {cast(Value, name): self._log.scalars[n].value for name, n in mark.scalars.items()}


def against_accuracy(found: tuple[Point, ...], accuracy: float | None) -> tuple[Point, ...]:
    """Warn of each point that falls short of the accuracy that the plan asked for."""

    def judged(one: Point) -> Point:
        if not (accuracy and one.uncertainty and one.uncertainty.worst > accuracy):
            return one
        warning = (
            f"the accuracy is {one.uncertainty.worst:.4f}, not {accuracy:g}, mostly from "
            f"{one.uncertainty.largest_source}"
        )
        return replace(one, warnings=(*one.warnings, warning))

    return tuple(map(judged, found))


def with_compression(found: list[Point]) -> tuple[Point, ...]:
    """In a sweep of the drive, each point's gain is set against that of the first good one."""
    sweeps = Counter(p.state.but(drive=None) for p in found)
    first: dict[State, Point] = {}
    done = []
    for one in found:
        sweep = one.state.but(drive=None)
        if sweeps[sweep] > 1 and one.gain is not None and not one.flags:
            one = replace(one, compression=_gain_as(first.setdefault(sweep, one), one) - one.gain)
        done.append(one)
    return tuple(done)


def _gain_as(first: Point, other: Point) -> float:
    """The first point's gain between the other's loads, which step with the generators' levels."""
    assert first.gain is not None
    then, now = (
        methods.output_power(first.s, point.source_reflection, point.load_reflection, 1.0)
        for point in (first, other)
    )
    return first.gain + (db(now / then) if then else 0.0)


def _point(evidence: Evidence, scalars: Scalars, time: float, flags: list[str]) -> Point:
    interpreter, readings, state = evidence.interpreter, evidence.readings, evidence.state
    found = Point(
        state=state,
        time=time,
        frequency=scalars.get("oscillation_frequency", state.frequency),
        gate_current=scalars.get("gate_current"),
        drain_voltage=scalars.get("drain_voltage"),
        drain_current=scalars.get("drain_current"),
        flags=tuple(flags),
    )
    if "estimated_wave" in scalars:  # of an oscillator, during a search
        near = interpreter.rough_load(1, state.source, found.frequency)
        far = interpreter.rough_load(2, state.load, found.frequency)
        b = np.array([UNKNOWN, scalars["estimated_wave"]])
        return replace(found, source_reflection=near, load_reflection=far, a=b * far, b=b)
    if not readings:
        return found
    source, load = evidence.sides(
        found.frequency, "Gamma_1" if "Gamma_1" in readings else labelled("Gamma_1", "upper")
    )
    residuals = {
        name: interpreter.ratio(reading).residual
        for name, reading in readings.items()
        if not reading.references
    }
    bad = [f"bad reading of {name}" for name, value in residuals.items() if not value <= SUSPECT]
    found = replace(
        found,
        source_reflection=source.load,
        load_reflection=load.load,
        residual=max(residuals.values()),
        interpolated=interpreter.constants(found.frequency).interpolated,
        flags=(*found.flags, *bad),
    )
    return (_oscillator if state.drive is None else _amplifier)(found, evidence, scalars)


def _amplifier(found: Point, evidence: Evidence, scalars: Scalars) -> Point:
    method, readings = found.state.method, evidence.readings
    if method == "adequate" and found.state.detection == "swept":
        solution = s_parameters.swept(evidence, scalars)
    else:
        solution = {
            "classical": s_parameters.classical,
            "two-signal": s_parameters.two_signal,
            "mismatched": s_parameters.mismatched,
            "adequate": s_parameters.adequate,
        }[method](evidence)
    a, b = evidence.column("Gamma_1", "T_21")
    source, load = found.source_reflection, found.load_reflection
    check, flags, renewed = solution.check, list(found.flags), evidence.interpreter
    steps = isinstance(renewed, Renewed) and renewed.parks(1)
    warnings = _outside_range(found, scalars, check, SMALL_SIGNAL_DB + RANGE_STEP_DB * steps)
    if method == "adequate" and not (check or 0) <= MAX_CHECK:
        flags.append("the two ways to S disagree")
    if isinstance(renewed, Renewed) and sensor_check.is_connected(renewed):
        apart = sensor_check.distance(evidence, renewed, scalars)
        check = max(apart, check or 0.0)
        if not apart <= MAX_CHECK:
            flags.append("the power sensor and bridge 2 disagree")
    elif isinstance(renewed, Renewed):
        warnings.append(
            "the power sensor sees nothing, so it checks nothing. Put it behind tuner 2"
        )
    loops = [b[0] / a[0] * source]
    if method in ("adequate", "mismatched"):
        loops.append(methods.output_reflection(solution.s, source) * load)
    if max(map(abs, loops)) >= 1:
        flags.append("unstable at these loads")
    return replace(
        found,
        offset=readings.get("Gamma_2", readings["Gamma_1"]).frequency - found.frequency,
        s=solution.s,
        a=a,
        b=b,
        drive=evidence.available("Gamma_1"),
        compression=evidence.compression() if "T_21 start" in readings else None,
        x_parameters=solution.x_parameters,
        check=check,
        flags=tuple(flags),
        warnings=tuple(warnings),
    )


def _outside_range(
    found: Point, scalars: Scalars, check: float | None, linear_db: float
) -> list[str]:
    method, warnings = found.state.method, []
    worst = max(abs(found.source_reflection), abs(found.load_reflection))
    if method in ("classical", "two-signal") and worst > MATCHED:
        warnings.append(f"{method} takes the ports to be matched, but one reflects {worst:.2f}")
    parked = scalars.get("parked_power", 0.0)
    if method != "adequate" and scalars.get("backed_off_power", 0) > max(10 * parked, 0):
        rise = db((scalars["monitor_power"] - parked) / (scalars["backed_off_power"] - parked))
        if (compression := scalars["backed_off_dB"] - rise) > linear_db:
            warnings.append(
                f"{method} is for small signals, but the device is {compression:.1f} dB into "
                "compression"
            )
    if method == "mismatched" and not (check or 0) <= MAX_CHECK:
        warnings.append(f"mismatched needs a linear device, and its rows disagree by {check:.2f}")
    return warnings


def _oscillator(found: Point, evidence: Evidence, scalars: Scalars) -> Point:
    solution, frequency = s_parameters.oscillator(evidence), found.frequency
    s, source, load = solution.s, found.source_reflection, found.load_reflection
    # The analyzer has seen a known wave through the same tuner, so its own level drops out.
    rise = 10 ** ((scalars["oscillation_level"] - scalars["through_level"]) / 20)
    transition = evidence.interpreter.constants(frequency).port(2).transition
    then, now = (
        evidence.side(2, frequency, evidence.readings[row].probes.get(2), coaxial=True)
        for row in ("s_1", labelled("Gamma_1", "upper"))
    )
    # The tuner passes the wave to the analyzer as it passes the generator's on.
    to_strip = (1 - transition.r11 * now.load) / transition.r21 * then.source / now.source
    out = abs(evidence.waves("s_1")[1] * to_strip) * rise
    back = s[0, 1] * load * out / (1 - s[0, 0] * source)
    miss = abs(methods.output_reflection(s, source) * load - 1)
    flags = list(found.flags)
    if not (solution.check or 0) <= MAX_OSCILLATOR_CHECK:
        flags.append("its answers to the two probes do not add")
    if not miss <= MAX_OSCILLATION_MISS:
        flags.append("S does not meet the oscillation condition")
    upper, lower = (evidence.readings[labelled("Gamma_1", side)].frequency for side in SIDEBANDS)
    return replace(
        found,
        offset=(upper - lower) / 2,
        s=s,
        a=np.array([source * back, load * out]),
        b=np.array([back, out]),
        oscillation_miss=miss if math.isfinite(miss) else None,
        check=solution.check,
        flags=tuple(flags),
    )
