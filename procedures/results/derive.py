"""From a run's record and raw readings to its points. No instrument is involved."""

import math
from dataclasses import replace
from typing import cast

import numpy as np

from bench.records.log import Log
from bench.records.marks import PointKind, PointMark, RehearsalMark, SkippedMark, ThroughMark
from bench.records.noise import NoiseFigureTaken
from bench.records.readings import SUSPECT, Reading
from bench.settings.tuning import polar
from procedures.quantities import HARMONICS, SIDEBANDS, Derived, Quantity, Value, labelled
from procedures.results import (
    gain_reference,
    noise_figure,
    phase_noise,
    s_parameters,
    sensor_check,
    through_miss,
    uncertainty,
)
from procedures.results.evidence import Evidence
from procedures.results.groups.power_sweep import with_compression
from procedures.results.point import UNKNOWN, Point
from procedures.results.renewal import Renewed
from procedures.results.waves import Interpreter
from rfmath import methods
from rfmath.decibels import db
from rfmath.uncertainty import INTERVAL_95

MAX_CHECK = 0.03
"""The largest accepted distance between two ways to S."""
MAX_OSCILLATOR_CHECK = 0.15
"""Both probes together pull the oscillation, by up to a tenth of their offset."""
MAX_OSCILLATION_MISS = 0.1
MATCHED = 0.02
SAME_SOURCE = 0.01
SMALL_SIGNAL_DB = 0.2
LIKE_THE_THROUGH = 0.04
SWEEP_TIME = 120.0
RANGE_STEP_DB = 0.5
"""What a generator whose reflection steps with its level may add to an apparent compression."""

Scalars = dict[Value, float]


class Derivation:
    """The points of one log. Each is read by the through that it names, or by the calibration."""

    def __init__(self, interpreter: Interpreter, log: Log) -> None:
        self._calibrated, self._log = interpreter, log
        self._renewed: dict[int, Renewed] = {}
        self._misses: dict[int, float] = {}
        self._small_signal: dict[float, Point] = {}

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
        if skirts := mark.phase_noise:
            levels = phase_noise.measured(skirts, self._log.sweeps, interpreter.config.tolerances)
            doubts = phase_noise.warnings(skirts, self._log.sweeps)
            found = replace(found, phase_noise=tuple(levels), warnings=(*found.warnings, *doubts))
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
        found = replace(found, uncertainty=errors)
        return self._with_noise_figure(found, evidence, mark.noise) if mark.noise else found

    def _with_noise_figure(
        self, found: Point, evidence: Evidence, taken: NoiseFigureTaken
    ) -> Point:
        key = (found.state.frequency, found.state.bias)
        marks = self._log.points("small-signal")
        alike = (mark for mark in marks if (mark.state.frequency, mark.state.bias) == key)
        mark = min(alike, key=lambda mark: abs(mark.time - found.time))
        if mark.time not in self._small_signal:
            self._small_signal[mark.time] = self.point(mark)
        small = self._small_signal[mark.time]
        assert small.uncertainty
        assert found.uncertainty
        errors = small.uncertainty, found.uncertainty
        try:
            noise = noise_figure.measured(evidence, taken, self._log.sweeps, small.s, errors)
        except noise_figure.Unusable as reason:
            return replace(found, flags=(*found.flags, str(reason)))
        elsewhere = [
            f"the noise figure is for a source of {polar(noise.source)}, since generator 1 "
            "reflects otherwise when it is off. Give the source as a reflection to make up for that"
        ] * (abs(noise.source - found.source_reflection) > SAME_SOURCE)
        return replace(found, noise=noise, warnings=(*found.warnings, *elsewhere))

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
        gate_voltage=scalars.get("gate_voltage", state.bias.gate if state.bias else None),
        ohm=interpreter.config.fixture.strip_impedance,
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
    if found.state.power_only:
        solution = s_parameters.Solution(found.s)
    elif method == "adequate" and found.state.detection == "swept":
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
    if isinstance(renewed, Renewed):
        mistake = _wrong_device(found, evidence)
        (flags if mistake and found.state.bias and _is_through(evidence) else warnings).extend(
            mistake
        )
    loops = [b[0] / a[0] * source]
    if method in ("adequate", "mismatched") and not found.state.power_only:
        loops.append(methods.output_reflection(solution.s, source) * load)
    if max(map(abs, loops)) >= 1:
        flags.append("unstable at these loads")
    harmonics = {number: scalars[name] for number, name in HARMONICS.items() if name in scalars}
    tolerances = renewed.config.tolerances
    found = replace(
        found,
        load_reflection=complex(a[1] / b[1]) if found.state.active else load,
        rung=gain_reference.rung_of(evidence, "T_21"),
        harmonics=harmonics,
        harmonics_u95=INTERVAL_95 * tolerances.analyzer_level if harmonics else None,
        phase_wander=math.sqrt(2) * tolerances.wander(SWEEP_TIME).imag,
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
    reference = gain_reference.of(evidence)
    return found.against(reference) if reference else found


def _is_through(evidence: Evidence) -> bool:
    """Whether the drive passes just as it passed the through, in size and in phase."""
    (a_1, b_1), (a_2, b_2) = (evidence.waves(row, coaxial=True) for row in ("Gamma_1", "T_21"))
    through = evidence.interpreter.through_at(evidence.state.frequency)
    misses = (
        b_1 - through.r11 * a_1 - through.r21 * a_2,
        b_2 - through.r21 * a_1 - through.r22 * a_2,
    )
    return max(map(abs, misses)) < LIKE_THE_THROUGH * abs(a_1)


def _wrong_device(found: Point, evidence: Evidence) -> list[str]:
    if _is_through(evidence):
        return ["it measures just as the through does. Is the through still in?"]
    bias, least = found.state.bias, 2 * evidence.interpreter.config.tolerances.supply_offset
    is_idle = bias and bias.drain and abs(found.drain_current or 0.0) < max(least, 1e-6)
    if is_idle and evidence.gain("T_21") < 0:
        return ["it draws no current and has no gain. Is it in the fixture, and above pinch-off?"]
    return []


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
