"""From a run's record and raw readings to its points. No instrument is involved."""

import math
from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from bench.logbook import Logbook
from bench.readings import SUSPECT
from bench.run_record import State
from procedures import point_errors, solutions
from procedures.interpret import Evidence, Interpreter
from procedures.point import UNKNOWN, Point
from rfmath import methods
from rfmath.decibels import db

MAX_CHECK = 0.03
"""The largest accepted distance between two ways to S."""
MAX_OSCILLATOR_CHECK = 0.15
"""Both probes together pull the oscillation, by up to a tenth of their offset."""
MAX_OSCILLATION_MISS = 0.1
MATCHED = 0.02
SMALL_SIGNAL_DB = 0.2

Scalars = dict[str, float]


def points(interpreter: Interpreter, book: Logbook, kind: str = "point") -> tuple[Point, ...]:
    states = [mark["state"] for mark in book.marks if "state" in mark]
    moved = len({(*state["source"], *state["load"]) for state in states}) > 1
    return with_compression([point(interpreter, book, mark, moved) for mark in book.marked(kind)])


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
    first: dict[State, float] = {}
    done = []
    for one in found:
        sweep = one.state.but(drive=None)
        if sweeps[sweep] > 1 and one.gain is not None and not one.flags:
            one = replace(one, compression=first.setdefault(sweep, one.gain) - one.gain)
        done.append(one)
    return tuple(done)


def point(
    interpreter: Interpreter, book: Logbook, mark: dict[str, Any], moved: bool = True
) -> Point:
    """``moved`` says whether the tuners went elsewhere between the through and the device."""
    state = State.model_validate(mark["state"])
    readings = {name: book.readings[number] for name, number in mark["readings"].items()}
    scalars = {name: book.scalars[number].value for name, number in mark["scalars"].items()}
    found = Point(
        state=state,
        time=mark["time"],
        frequency=scalars.get("oscillation_frequency", state.frequency),
        gate_current=scalars.get("gate_current"),
        drain_voltage=scalars.get("drain_voltage"),
        drain_current=scalars.get("drain_current"),
        flags=tuple(mark["flags"]),
    )
    evidence = Evidence(interpreter, readings, state)
    if "estimated_wave" in scalars:  # of an oscillator, during a search
        near = interpreter.rough_load(1, state.source, found.frequency)
        far = interpreter.rough_load(2, state.load, found.frequency)
        b = np.array([UNKNOWN, scalars["estimated_wave"]])
        return replace(found, source_reflection=near, load_reflection=far, a=b * far, b=b)
    if not readings:
        return found
    source, load = evidence.sides(found.frequency)
    residuals = {name: interpreter.ratio(reading).residual for name, reading in readings.items()}
    bad = [f"bad reading of {name}" for name, value in residuals.items() if not value <= SUSPECT]
    found = replace(
        found,
        source_reflection=source.load,
        load_reflection=load.load,
        residual=max(residuals.values()),
        interpolated=interpreter.constants(found.frequency).interpolated,
        flags=(*found.flags, *bad),
    )
    found = (_oscillator if state.drive is None else _amplifier)(found, evidence, scalars)
    if state.method in ("classical", "two-signal") or found.flags:
        return found
    return replace(found, uncertainty=point_errors.of_point(evidence, found.s, found.time, moved))


def _amplifier(found: Point, evidence: Evidence, scalars: Scalars) -> Point:
    method, readings = found.state.method, evidence.readings
    if method == "adequate" and found.state.detection == "swept":
        solution = solutions.swept(evidence, scalars)
    else:
        solution = {
            "classical": solutions.classical,
            "two-signal": solutions.two_signal,
            "mismatched": solutions.mismatched,
            "adequate": solutions.adequate,
        }[method](evidence)
    start = evidence.gain("T_21 start") if "T_21 start" in readings else None
    a, b = evidence.column("Gamma_1", "T_21")
    source, load = found.source_reflection, found.load_reflection
    warnings, flags = _outside_range(found, scalars, solution.check), list(found.flags)
    if method == "adequate" and not (solution.check or 0) <= MAX_CHECK:
        flags.append("the two ways to S disagree")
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
        compression=None if start is None else start - evidence.gain("T_21"),
        x_parameters=solution.x_parameters,
        check=solution.check,
        flags=tuple(flags),
        warnings=tuple(warnings),
    )


def _outside_range(found: Point, scalars: Scalars, check: float | None) -> list[str]:
    method, warnings = found.state.method, []
    worst = max(abs(found.source_reflection), abs(found.load_reflection))
    if method in ("classical", "two-signal") and worst > MATCHED:
        warnings.append(f"{method} takes the ports to be matched, but one reflects {worst:.2f}")
    if method != "adequate" and scalars.get("backed_off_power", 0) > 0:
        rise = db(scalars["monitor_power"] / scalars["backed_off_power"])
        if (compression := scalars["backed_off_dB"] - rise) > SMALL_SIGNAL_DB:
            warnings.append(
                f"{method} is for small signals, but the device is {compression:.1f} dB into "
                "compression"
            )
    if method == "mismatched" and not (check or 0) <= MAX_CHECK:
        warnings.append(f"mismatched needs a linear device, and its rows disagree by {check:.2f}")
    return warnings


def _oscillator(found: Point, evidence: Evidence, scalars: Scalars) -> Point:
    solution, frequency = solutions.oscillator(evidence), found.frequency
    s, source, load = solution.s, found.source_reflection, found.load_reflection
    # The analyzer has seen a known wave through the same tuner, so its own level drops out.
    rise = 10 ** ((scalars["oscillation_level"] - scalars["through_level"]) / 20)
    transition = evidence.interpreter.constants(frequency).port(2).transition
    to_strip = (1 - transition.r11 * evidence.coaxial_sides(frequency)[1].load) / transition.r21
    out = abs(evidence.waves("s_1")[1] * to_strip) * rise
    back = s[0, 1] * load * out / (1 - s[0, 0] * source)
    miss = abs(methods.output_reflection(s, source) * load - 1)
    flags = list(found.flags)
    if not (solution.check or 0) <= MAX_OSCILLATOR_CHECK:
        flags.append("its answers to the two probes do not add")
    if not miss <= MAX_OSCILLATION_MISS:
        flags.append("S does not meet the oscillation condition")
    upper, lower = (evidence.readings[f"Gamma_1 {side}"].frequency for side in ("upper", "lower"))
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
