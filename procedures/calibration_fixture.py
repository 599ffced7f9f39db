"""The way from the coaxial planes to the microstrip planes: each method's standards and result."""

import cmath
import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import product
from typing import get_args

import numpy as np

from bench.calibration import Calibration, FixtureRecord
from bench.config import PORTS, FixtureConfig, FixtureMethod
from bench.errors import CheckFailed, InputError
from bench.operator import Connection, Strip
from procedures.calibration_checks import ADVICE, Checks
from rfmath import fixtures
from rfmath.arrays import Complexes, Reals
from rfmath.sliding_short import LIGHT
from rfmath.transitions import Transition

METHODS: tuple[FixtureMethod, ...] = get_args(FixtureMethod)
STEPS = {"line": "strip line", "reflect": "reflect", "empty": "empty fixture"}

DELAY_SHARE = 0.1
DELAY_SLACK = 15e-12
PHASE_SLACK = 0.05
"""A standard's phase may be off by a share of its nominal delay, seconds more, and radians more."""
MARGIN = 0.1
"""A mid-line must still be found if the permittivity is off by this share."""
MAX_LOST = 0.5
"""The share of the power that a reflect or a transition may lose."""
MAX_LINE_LOST = 0.75
MAX_UNRECIPROCAL = 0.1


def method_named(config: FixtureConfig, name: str | None) -> FixtureMethod:
    if name is None:
        return config.method
    for method in METHODS:
        if method == str(name).strip().lower():
            return method
    raise InputError(f"--fixture: no method is called {name!r}. Use {', '.join(METHODS)}")


def standards(config: FixtureConfig, method: FixtureMethod) -> tuple[Connection, ...]:
    def strip(length: float) -> Strip:
        return Strip(length, config.strip_impedance, config.permittivity)

    if method == "matched":
        return tuple(Connection("calibrator", port, strip=strip(0.0)) for port in PORTS)
    lengths = _lengths(config, method)
    lines = tuple(Connection("line", strip=strip(length)) for length in lengths)
    if method == "two-line":
        return lines
    if method == "express":
        return (*lines, Connection("empty"))
    half = strip(lengths[0] / 2)
    return (*lines, *(Connection("reflect", p, strip=half, end=config.reflect) for p in PORTS))


def paths(standard: Connection) -> list[tuple[int, int]]:
    """The probe and the detector of each reading."""
    if standard.what == "line":
        return list(product(PORTS, PORTS))
    return [(port, port) for port in PORTS if standard.port in (port, None)]


def plan(
    config: FixtureConfig, name: str | None, band: Sequence[float], where: str
) -> FixtureRecord:
    """Solves the nominal standards, so that what cannot work is refused before it is measured."""
    method = method_named(config, name)
    if method == "matched":
        return FixtureRecord()
    frequencies = np.array(band)
    lengths = "first_line and fixture.second_line" if "two" in method else "long_line"
    try:
        for ratio in (1.0,) if "two" in method else (1.0, 1 - MARGIN, 1 + MARGIN):
            near = config.model_copy(update={"permittivity": max(config.permittivity * ratio, 1)})
            nominal = {s: _nominal(near, s, frequencies) for s in standards(near, method)}
            _solve(near, method, frequencies, nominal)
    except ValueError as error:
        raise InputError(
            f"{where}: the {method} method cannot work: {error}. Change the frequencies, "
            f"fixture.{lengths}, or the method"
        ) from None
    lead = 0.0 if method == "two-line" else _lengths(config, method)[0] / 2
    delay = (lead * math.sqrt(config.permittivity) + (config.transition_length or 0)) / LIGHT
    return FixtureRecord(method=method, lead=lead, delay=delay)


class StripSolver:
    """Checks each strip standard as it is measured, and then solves them together."""

    def __init__(self, record: Calibration, checks: Checks) -> None:
        self._record = record
        self._config = record.bench.fixture
        self._checks = checks
        self._measured: dict[Connection, list[Complexes]] = defaultdict(list)

    def take(self, standard: Connection, frequency: float, s: Complexes) -> None:
        """``s`` is between the coaxial planes. The frequencies come in order."""
        self._measured[standard].append(s)
        is_line = standard.what == "line"

        def require(port: int | None, what: str, value: float, limit: float) -> None:
            which = f"{standard.millimetres:g} mm" if is_line else ""
            self._checks.require(STEPS[standard.what], port, frequency, what, value, limit, which)

        nominal = _nominal(self._config, standard, np.array([frequency]))[0]
        slack = DELAY_SHARE * _delay(self._config, standard) + DELAY_SLACK
        limit = math.degrees(PHASE_SLACK + math.tau * frequency * slack)
        for probe, detector in paths(standard):
            if is_line and probe == detector:
                continue
            port, at = None if is_line else probe, (detector - 1, probe - 1)
            what = f"the share of the power that is not {'passed on' if is_line else 'reflected'}"
            require(port, what, abs(1 - abs(s[at]) ** 2), MAX_LINE_LOST if is_line else MAX_LOST)
            off = abs(math.degrees(cmath.phase(s[at] / nominal[at])))
            require(port, "the phase's distance from the nominal one (deg)", off, limit)
        if is_line:
            what = "the difference between the two directions"
            require(None, what, abs(s[1, 0] - s[0, 1]), MAX_UNRECIPROCAL)

    def solve(self) -> tuple[FixtureRecord, list[list[Transition]]]:
        """The completed record, and both transitions at each frequency."""
        planned, band = self._record.fixture, np.array(self._record.frequencies)
        measured = {standard: np.array(s) for standard, s in self._measured.items()}
        try:
            fixture = _solve(self._config, planned.method, band, measured)
        except ValueError as error:
            raise CheckFailed(
                f"calibration rejected at the step 'transitions': {error}. {ADVICE['transitions']}"
            ) from None
        found, before = [], 1 + 0j
        for frequency, singular, *halves in zip(
            band.tolist(), fixture.singular, fixture.left, fixture.right, strict=True
        ):
            if singular:  # never used: Calibration.check_fixture refuses the frequency
                found.append([Transition(0j, 1 + 0j, 0j)] * 2)
                continue
            # A sign that both halves share changes no result, but must not flip between neighbours.
            still = halves[0][1, 0] * cmath.exp(1j * math.tau * frequency * planned.delay)
            sign = math.copysign(1, (still / before).real)
            before = sign * still
            both = [
                Transition(complex(r[0, 0]), complex(sign * r[1, 0]), complex(r[1, 1]))
                for r in halves
            ]
            for port, transition in zip(PORTS, both, strict=True):
                lost = abs(1 - abs(transition.r11) ** 2 - abs(transition.r21) ** 2)
                what = "the share of the power that is lost or gained"
                self._checks.require("transitions", port, frequency, what, lost, MAX_LOST)
            found.append(both)
        facts: dict[str, object] = {"singular": tuple(band[fixture.singular].tolist())}
        # With one line, its own delay and loss cannot be told from those of the transitions.
        if fixture.gamma is not None and len(_lengths(self._config, planned.method)) > 1:
            for name, values in (
                ("permittivity", fixtures.effective_permittivity(band, fixture.gamma)),
                ("loss", fixtures.loss_db_per_metre(fixture.gamma)),
            ):
                pairs = zip(values.tolist(), fixture.singular, strict=True)
                facts[name] = tuple(None if singular else value for value, singular in pairs)
        return planned.model_copy(update=facts), found


def _lengths(config: FixtureConfig, method: FixtureMethod) -> tuple[float, ...]:
    if method in ("lr", "express"):
        return (config.long_line,)
    return config.first_line, config.second_line


def _delay(config: FixtureConfig, standard: Connection) -> float:
    """Nominal, across a line or to a reflect's end and back."""
    length = (standard.strip.length if standard.strip else 0.0) * (2 if standard.end else 1)
    return (length * math.sqrt(config.permittivity) + 2 * (config.transition_length or 0)) / LIGHT


def _nominal(config: FixtureConfig, standard: Connection, band: Reals) -> Complexes:
    s = np.zeros((len(band), 2, 2), complex)
    turn = np.exp(-2j * np.pi * band * _delay(config, standard))
    for probe, detector in paths(standard):
        if (probe != detector) == (standard.what == "line"):
            s[:, detector - 1, probe - 1] = -turn if standard.end == "short" else turn
    return s


def _solve(
    config: FixtureConfig,
    method: FixtureMethod,
    band: Reals,
    measured: Mapping[Connection, Complexes],
) -> fixtures.Fixture:
    lines = [(s, c.strip.length) for c, s in measured.items() if c.strip and c.what == "line"]
    ends = [
        s[:, p - 1, p - 1] for c, s in measured.items() if c.what != "line" for p, _ in paths(c)
    ]
    nominal = config.permittivity
    if method == "lr":
        fixture = fixtures.lr(band, *lines[0], (ends[0], ends[1]), config.reflect, nominal)
    elif method == "express":
        fixture = fixtures.express(band, *lines[0], (ends[0], ends[1]), nominal)
    else:
        fixture = fixtures.two_lines(
            band,
            lines,
            reflect=(ends[0], ends[1]) if ends else None,
            reflect_kind=config.reflect if ends else None,
            strip_ohm=config.strip_impedance,
            permittivity=nominal,
        )
    if fixture.singular.all():
        raise ValueError("it is singular at every one of the frequencies")
    return fixture
