"""From a run's record and raw readings to its points. No instrument is involved."""

from typing import Any

import numpy as np

from bench.logbook import Logbook
from bench.readings import SUSPECT
from bench.run_record import RunRecord, State
from procedures.interpret import Interpreter, Readings, Sides
from procedures.point import Point
from rfmath import methods
from rfmath.arrays import Complexes
from rfmath.decibels import dbm
from rfmath.waves import Side, available_power, relative_excitation

MAX_CHECK = 0.03
"""The largest accepted distance between ``B A⁻¹`` and the paper's (26) to (28)."""


def points(record: RunRecord, book: Logbook) -> list[Point]:
    interpreter = Interpreter(record.bench, record.calibration)
    return [point(interpreter, book, mark) for mark in book.marked("point")]


def point(interpreter: Interpreter, book: Logbook, mark: dict[str, Any]) -> Point:
    state = State.model_validate(mark["state"])
    readings = {name: book.readings[number] for name, number in mark["readings"].items()}
    scalars = {name: book.scalars[number].value for name, number in mark["scalars"].items()}
    forward, reverse = readings["Gamma_1"], readings["Gamma_2"]
    coaxial = interpreter.coaxial_sides(readings)
    sides = interpreter.on_strip(coaxial, forward.frequency)
    shifted = interpreter.on_strip(interpreter.coaxial_sides(readings, True), reverse.frequency)

    pairs = np.array(
        [
            [interpreter.waves(forward, sides), interpreter.waves(readings["T_12"], shifted)],
            [interpreter.waves(readings["T_21"], sides), interpreter.waves(reverse, shifted)],
        ]
    )
    a, b = pairs[..., 0], pairs[..., 1]
    s = methods.s_from_waves(a, b)
    by_the_paper = _by_the_paper(interpreter, readings, coaxial, sides, a, b)
    check = float(methods.s_error(by_the_paper, s).max())
    residuals = {name: interpreter.ratio(reading).residual for name, reading in readings.items()}
    source = Side(sides[0].load, interpreter.source_wave(forward, sides, 1))

    flags = list(mark["flags"])
    flags += [f"bad reading of {name}" for name, value in residuals.items() if not value <= SUSPECT]
    if not check <= MAX_CHECK:
        flags.append("the two ways to S disagree")
    if max(abs(b[n, n] / a[n, n] * sides[n].load) for n in (0, 1)) >= 1:
        flags.append("unstable at these loads")
    return Point(
        state=state,
        time=mark["time"],
        frequency=forward.frequency,
        offset=reverse.frequency - forward.frequency,
        s=s,
        source_reflection=sides[0].load,
        load_reflection=sides[1].load,
        a=a[:, 0],
        b=b[:, 0],
        drive=dbm(available_power(source)),
        gate_current=scalars.get("gate_current"),
        drain_voltage=scalars.get("drain_voltage"),
        drain_current=scalars.get("drain_current"),
        check=check,
        residual=max(residuals.values()),
        interpolated=interpreter.constants(forward.frequency).interpolated,
        flags=tuple(flags),
    )


def _by_the_paper(
    interpreter: Interpreter,
    readings: Readings,
    coaxial: Sides,
    sides: Sides,
    a: Complexes,
    b: Complexes,
) -> Complexes:
    """S by (26) to (28), which also use the two rows with both probes on."""
    through, both = readings["Gamma'_21"], readings["Gamma_21"]
    into, out_of = interpreter.waves(through, coaxial, coaxial=True)
    excitation = relative_excitation(out_of / into, coaxial[1].load, coaxial[0].load)
    # From the through's levels and planes to the device's.
    for port, power in ((1, 1), (2, -1)):
        at_device = interpreter.source_wave(both, sides, port)
        excitation *= (at_device / interpreter.source_wave(through, coaxial, port)) ** power
    loads = np.array([side.load for side in sides])
    sources = np.diag(a) - loads * np.diag(b)
    loaded = methods.Loaded(
        b[0, 0] / a[0, 0], b[1, 1] / a[1, 1], b[1, 0] / sources[0], b[0, 1] / sources[1], *loads
    )
    into, out_of = interpreter.waves(both, sides)
    return methods.adequate(loaded, out_of / into, excitation)
