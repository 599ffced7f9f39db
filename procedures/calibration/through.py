"""What the through gives: the tie between the ports, and where the coaxial planes truly are.

The sliding short's zero sets the planes of all constants. The through is measured between those
planes like any reciprocal two-port, so neither its length nor that zero enters the constants.
"""

import cmath
import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product

import numpy as np

from bench.records.calibration import Calibration
from bench.settings.bench import PORTS
from procedures import tying
from procedures.calibration.checks import MODEL_ERROR, SIGMAS, Checks
from procedures.calibration.short import ShortSolver
from procedures.calibration.waves import Taken
from rfmath import through as through_math
from rfmath.arrays import Complexes
from rfmath.generators import Measured
from rfmath.sliding_short import LIGHT, OnePort
from rfmath.through import Bridges, Sides, ThroughReadings
from rfmath.transitions import Transition
from rfmath.waves import Bridge, Side

MAX_EXCESS = 6e-3
"""Metres by which the through may differ from what is stated: twice a short's zero of 3 mm."""
SHORT_LOSS = 0.02
"""The share of its wave that a short may lose at its zero, which makes the through seem to gain."""
FIRST_WEIGHT = 25.0
"""Of a stated length against one frequency's phase, as the square of a wave number."""


@dataclass(frozen=True)
class Planes:
    """From the short's planes to the connectors' own, at one frequency."""

    passed: complex
    """The transmission of what lies between, at each port."""
    error: complex
    """Its rms error, of magnitude and of phase, from what is stated of the through."""


def two_port(bridges: Bridges, home: Sides, readings: ThroughReadings) -> Complexes:
    """S between the coaxial planes, with the tuners at home."""
    a, b = np.zeros((2, 2, 2), complex)
    for (port, (bridge, side)), probe in product(
        enumerate(zip(bridges, home, strict=True)), (0, 1)
    ):
        source = side.source if port == probe else 0j
        a[port, probe], b[port, probe] = bridge.waves(readings[probe][port], side.load, source)
    return np.asarray(b @ np.linalg.inv(a))


class ThroughSolver:
    """Everything here has ``β₁ = 1``. The sensor sets the scale later."""

    def __init__(
        self,
        record: Calibration,
        stated: Mapping[float, Transition],
        taken: Taken,
        shorts: ShortSolver,
        checks: Checks,
    ) -> None:
        self.baselines: dict[float, tying.Baseline] = {}
        self.changes: dict[tuple[str, int, float], complex] = {}
        """Of the load at home, by the generator's state, port and carrier."""
        self.planes: dict[float, Planes] = {}
        self.excess = 0.0
        """The metres by which the through is longer than stated."""
        self._record, self._config, self._stated = record, record.bench, stated
        self._taken, self._shorts, self._checks = taken, shorts, checks
        standards = record.bench.standards
        self.knows_length = standards.through_length is not None or bool(standards.through_file)
        self.knows_loss = standards.through_loss is not None or bool(standards.through_file)

    def check(self, carrier: float) -> None:
        """That it is the through, as soon as it is read."""
        tolerances, stated = self._config.tolerances, self._stated[carrier]
        spread = math.hypot(2 * tolerances.connection, tolerances.phase, 3 * MODEL_ERROR)
        joints = math.hypot(2 * tolerances.connection_reflection, tolerances.short_impedance / 50)
        for frequency in self._taken.tones(carrier):
            s = self._untied("through", frequency, self._fits(frequency))
            off = abs(math.sqrt(abs(s[1, 0] * s[0, 1])) / abs(stated.r21) - 1)
            what = "the distance of its transmission's magnitude from the stated one"
            self._checks.require(
                "through", None, frequency, what, off, SIGMAS * spread + SHORT_LOSS
            )
            off = max(abs(s[0, 0] - stated.r11), abs(s[1, 1] - stated.r22))
            what, limit = "its reflection", SIGMAS * math.hypot(spread, joints)
            self._checks.require("through", None, frequency, what, off, limit)

    def solve(self) -> None:
        """The transmission is a square root, whose sign the through's length decides."""
        weight, excesses = FIRST_WEIGHT, {}
        if self._taken.pilot:
            self.excess, weight = self._piloted(self._taken.pilot)
        for carrier in self._record.frequencies:
            for frequency in self._taken.tones(carrier)[::-1]:
                fits = self._fits(frequency)
                s, number = self._untied("through", frequency, fits), _wave_number(frequency)
                guess = self._stated[carrier].r21 * cmath.exp(-1j * number * self.excess)
                turn = cmath.sqrt(s[1, 0] * s[0, 1] / guess**2)
                through = Transition(complex(s[0, 0]), guess * turn, complex(s[1, 1]))
                bridges, home = _tied(fits, complex(s[1, 0]) / through.r21)
                self.baselines[frequency] = tying.Baseline(bridges, home, through, ())
            excesses[carrier] = self.excess - cmath.phase(turn) / number
            weight += number**2
            self.excess += (excesses[carrier] - self.excess) * number**2 / weight
        for carrier, excess in excesses.items():
            self.planes[carrier] = self._planes(carrier, excess)

    def solve_generators(self, carrier: float) -> None:
        """Each tuner's load at home with its probe off, and weak, against that with it on."""
        then = self.baselines[carrier]
        for port, step in product(PORTS, ("probe off", "probe weak")):
            near = 3 - port
            facing = then.through if near == 1 else then.through.flipped
            bridge, side = then.bridges[near - 1], then.home[near - 1]
            (wave, noise), (usual, more) = (
                self._taken.measured(self._taken.of(name, carrier, near, near)[-1])
                for name in (step, "through")
            )
            load, home = (through_math.far_load(bridge, side, facing, w) for w in (wave, usual))
            noise = math.hypot(
                math.hypot(noise, more) / abs(bridge.beta * side.source), MODEL_ERROR
            )
            self.changes[step, port, carrier] = Measured(load - home, noise).or_zero

    def learn_loads(self, carrier: float) -> None:
        then, loads = self.baselines[carrier], []
        for (port, _), pair in zip(tying.settings(self._config), self._moved(carrier), strict=True):
            a, b = through_math.port_waves(then.bridges, then.through, pair)
            loads.append((port, load := a[port - 1] / b[port - 1]))
            self._checks.require("tuners", port, carrier, "a stub's reflection", abs(load), 1.05)
        self.baselines[carrier] = tying.Baseline(then.bridges, then.home, then.through, loads)

    def retie(self, carrier: float) -> tying.Retie:
        """From the latest readings of the through, which must bear out the first."""
        age = self.time("recheck", carrier) - self.time("through", carrier)
        home = self._taken.both_ways("recheck", carrier)
        found = tying.Retie(self._config, self.baselines[carrier], home, self._moved(carrier), age)
        for what, value, limit, advice in found.tests():
            self._checks.require("through", None, carrier, what, value, limit, "again", advice)
        return found

    def time(self, step: str, carrier: float) -> float:
        return self._taken.of(step, carrier, 1, 1)[-1].time

    def _moved(self, carrier: float) -> list[through_math.Pair]:
        ports = [port for port, _ in tying.settings(self._config)]
        return [
            self._taken.pair("known load", carrier, 3 - port, -ports[n:].count(port))
            for n, port in enumerate(ports)
        ]

    def _fits(self, frequency: float) -> tuple[OnePort, OnePort]:
        return self._shorts.fits[1, frequency], self._shorts.fits[2, frequency]

    def _untied(self, step: str, frequency: float, fits: tuple[OnePort, OnePort]) -> Complexes:
        """S with S21 times ``β₂/β₁``, and S12 over it."""
        return two_port(*_tied(fits, 1), self._taken.both_ways(step, frequency))

    def _piloted(self, pilot: float) -> tuple[float, float]:
        """The length by the turn between two frequencies, made exact by the phase at one."""
        top = self._record.frequencies[-1]
        one, two = (self._shorts.fit("pilot short", port, pilot)[0] for port in PORTS)
        there = self._untied("pilot through", pilot, (one, two))
        here = self._untied("through", top, self._fits(top))
        square = here[1, 0] * here[0, 1]
        rough = cmath.phase(square / (there[1, 0] * there[0, 1])) / _wave_number(2 * (pilot - top))
        number = _wave_number(top)
        return rough - cmath.phase(square * cmath.exp(2j * number * rough)) / number / 2, number**2

    def _planes(self, carrier: float, excess: float) -> Planes:
        """An unstated through that is short is taken to be butted, and the doubt is kept."""
        tolerances, number = self._config.tolerances, _wave_number(carrier)
        fixture, stated = self._record.fixture, self._stated[carrier]
        slack = SIGMAS * math.hypot(2 * tolerances.connection, tolerances.phase) / number
        if self.knows_length or fixture.method == "none" or fixture.launch in ("stated", "assumed"):
            what = "the distance of its length from the stated one (mm)"
            off, limit = 1e3 * abs(excess), 1e3 * (MAX_EXCESS + slack)
            self._checks.require("through's length", None, carrier, what, off, limit)
        turn = -number * excess / 2 if abs(self.excess) <= MAX_EXCESS + slack else 0.0
        gain = math.log(abs(self.baselines[carrier].through.r21 / stated.r21)) / 2
        error = complex(
            0.0 if self.knows_loss else math.hypot(gain, 1e-3),
            number * tolerances.through_length / 2 if self.knows_length else abs(turn) / 2,
        )
        return Planes(cmath.exp(complex(gain * self.knows_loss, turn)), error)


def _tied(fits: tuple[OnePort, OnePort], ratio: complex) -> tuple[Bridges, Sides]:
    one, two = fits
    bridges = Bridge(one.directivity, 1), Bridge(two.directivity * ratio, ratio)
    return bridges, (Side(one.load, one.source), Side(two.load, two.source / ratio))


def _wave_number(frequency: float) -> float:
    return math.tau * frequency / LIGHT
