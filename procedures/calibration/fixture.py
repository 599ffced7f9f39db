"""The way from the coaxial planes to the microstrip planes: each method's standards and result."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import product
from typing import get_args

import numpy as np

from bench.connection import Connection, Strip
from bench.errors import InputError
from bench.operators.hands import Operator
from bench.records.calibration import FixtureRecord, Launch
from bench.settings.bench import PORTS, FixtureConfig, FixtureMethod
from rfmath import fixtures
from rfmath.arrays import Complexes, Reals
from rfmath.sliding_short import LIGHT

METHODS: tuple[FixtureMethod, ...] = get_args(FixtureMethod)
EMPTY = Connection("empty")
MARGIN = 0.1
"""A mid-line must still be found if the permittivity is off by this share."""
THROUGH = Connection("through")
COAXIAL = (Connection("short", 1), Connection("short", 2), THROUGH, Connection("sensor", 1))


def method_named(config: FixtureConfig, name: str | None) -> FixtureMethod:
    if name is None:
        return config.method
    for method in METHODS:
        if method == str(name).strip().lower():
            return method
    raise InputError(f"--fixture: no method is called {name!r}. Use {', '.join(METHODS)}")


def standards(config: FixtureConfig, fixture: FixtureRecord) -> tuple[Connection, ...]:
    def strip(length: float) -> Strip:
        return Strip(length, config.strip_impedance, config.permittivity)

    method, empty = fixture.method, (EMPTY,) * (fixture.launch == "measured")
    if method == "none":
        return ()
    if method == "matched":
        return (*(Connection("calibrator", port, strip=strip(0.0)) for port in PORTS), *empty)
    lengths = _lengths(config, method)
    lines = tuple(Connection("line", strip=strip(length)) for length in lengths)
    if method == "two-line":
        return (*lines, *empty)
    if method == "express":
        return (*lines, EMPTY)
    half = strip(lengths[0] / 2)
    return (*lines, *(Connection("reflect", p, strip=half, end=config.reflect) for p in PORTS))


def paths(standard: Connection) -> list[tuple[int, int]]:
    """The probe and the detector of each reading."""
    if standard.what == "line":
        return list(product(PORTS, PORTS))
    return [(port, port) for port in PORTS if standard.port in (port, None)]


def plan(
    config: FixtureConfig, name: str | None, band: Sequence[float], where: str, operator: Operator
) -> FixtureRecord:
    """Solves the nominal standards, so that what cannot work is refused before it is measured."""
    method = method_named(config, name)
    if method == "none":
        if config.strip_impedance != 50:
            raise InputError(
                "--fixture: with 'none' the results refer to the coax's 50 ohm. Remove "
                "fixture.strip_impedance from the bench file"
            )
        return FixtureRecord(method=method)
    is_shunt = FixtureRecord(method=method).is_shunt
    lead = 0.0 if is_shunt else _lengths(config, method)[0] / 2
    length = lead * math.sqrt(config.permittivity) + (config.transition_length or 0.0)
    launch = _launch(config, operator) if is_shunt else None
    planned = FixtureRecord(method=method, lead=lead, delay=length / LIGHT, launch=launch)
    if method == "matched":
        return planned
    frequencies, ones = np.array(band), np.ones(len(band), complex)
    lengths = "first_line and fixture.second_line" if "two" in method else "long_line"
    try:
        for ratio in (1.0,) if "two" in method else (1.0, 1 - MARGIN, 1 + MARGIN):
            near = config.model_copy(update={"permittivity": max(config.permittivity * ratio, 1)})
            measured = {s: nominal(near, s, frequencies) for s in standards(near, planned)}
            solve(near, planned, frequencies, measured, ones, ones)
    except ValueError as error:
        raise InputError(
            f"{where}: the {method} method cannot work: {error}. Change the frequencies, "
            f"fixture.{lengths}, or the method"
        ) from None
    return planned


def _launch(config: FixtureConfig, operator: Operator) -> Launch:
    """The empty fixture shows it far better than it can be stated, so it is used if it can be."""
    if config.transition_length == 0:
        return "stated"
    try:
        operator.expect(EMPTY)
    except InputError:
        return "assumed" if config.transition_length is None else "stated"
    return "measured"


def _lengths(config: FixtureConfig, method: FixtureMethod) -> tuple[float, ...]:
    if method in ("lr", "express"):
        return (config.long_line,)
    return config.first_line, config.second_line


def delay(config: FixtureConfig, standard: Connection) -> float:
    """Nominal, across a line or to a reflect's end and back."""
    length = (standard.strip.length if standard.strip else 0.0) * (2 if standard.end else 1)
    return (length * math.sqrt(config.permittivity) + 2 * (config.transition_length or 0)) / LIGHT


def nominal(config: FixtureConfig, standard: Connection, band: Reals) -> Complexes:
    s = np.zeros((len(band), 2, 2), complex)
    turn = np.exp(-2j * np.pi * band * delay(config, standard))
    for probe, detector in paths(standard):
        if (probe != detector) == (standard.what == "line"):
            s[:, detector - 1, probe - 1] = -turn if standard.end == "short" else turn
    return s


def solve(
    config: FixtureConfig,
    planned: FixtureRecord,
    band: Reals,
    measured: Mapping[Connection, Complexes],
    planes: Complexes,
    calibrator: Complexes,
) -> fixtures.Fixture:
    """``planes`` is the transmission from the short's plane to the connector's, at each port."""
    method, permittivity, ohm = planned.method, config.permittivity, config.strip_impedance
    lines = [(s, c.strip.length) for c, s in measured.items() if c.strip and c.what == "line"]
    ends = [
        s[:, p - 1, p - 1] for c, s in measured.items() if c.what != "line" for p, _ in paths(c)
    ]

    def shunts(loaded: fixtures.Pair, load: Complexes | complex) -> fixtures.Fixture:
        stated = planes * np.exp(-2j * np.pi * band * (config.transition_length or 0.0) / LIGHT)
        launches = stated, stated
        if planned.launch == "measured":
            launches = fixtures.launches(loaded, (ends[-2], ends[-1]), load)
        return fixtures.launched(band, loaded, launches, load, ohm)

    if method == "none":
        fixture = fixtures.plain(planes)
    elif method == "matched":
        fixture = shunts((ends[0], ends[1]), calibrator)
    elif method == "two-line":
        bare = fixtures.two_lines(band, lines, strip_ohm=ohm, permittivity=permittivity)
        found = shunts((bare.left[:, 0, 0], bare.right[:, 0, 0]), 50 / ohm)
        singular = bare.singular | found.singular
        fixture = replace(bare, left=found.left, right=found.right, singular=singular)
    elif method == "two-line-reflect":
        reflect = ends[0], ends[1]
        fixture = fixtures.two_lines(band, lines, reflect, config.reflect, ohm, permittivity)
    elif method == "lr":
        fixture = fixtures.lr(band, *lines[0], (ends[0], ends[1]), config.reflect, permittivity)
    else:
        fixture = fixtures.express(band, *lines[0], (ends[0], ends[1]), permittivity)
    if fixture.singular.all():
        raise ValueError("it is singular at every one of the frequencies")
    return fixture


def connections(config: FixtureConfig, fixture: FixtureRecord) -> tuple[Connection, ...]:
    """The through comes again at the end, unless a calibrator is the last standard.

    It shows what has wandered meanwhile, and a strip line left in would pass for a drifted through.
    """
    own = standards(config, fixture)
    is_open = not own or own[-1].what != "calibrator"
    return (*COAXIAL, *own, *(THROUGH,) * is_open)
