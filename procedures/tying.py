"""Tying the two ports together again, with the through in.

The generators' phases wander, and every connection of the through is a little different. Known
reflections of both tuners, each read from the other side, show both at once.
"""

import cmath
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bench.settings.bench import PORTS, BenchConfig
from rfmath import through as through_math
from rfmath.through import Bridges, KnownLoad, Pair, Sides, ThroughReadings, Tie
from rfmath.transitions import Transition

SIGMAS = 5.0
ALLOWANCE = 0.005
LEAST = 1e-4
ANY = 0.3
"""A spread that leaves the readings alone to decide."""
GROSS = 0.15
UNLIKELY = 11.3
"""χ² with three degrees of freedom passes this once in a hundred."""

CONNECT = "Check that the through is connected, and tight"
STUCK = "A stub may be stuck, or a connection loose. If neither, run `simalyzer doctor`"
DRIFTED = (
    "The bench has drifted or lost its phases. Run `simalyzer doctor`, which measures "
    "tolerances.phase_wander, and calibrate again"
)


class Test(NamedTuple):
    what: str
    value: float
    limit: float
    advice: str


def settings(config: BenchConfig) -> list[tuple[int, tuple[float, ...]]]:
    """Each tuner's first and last stub alone, at full voltage, where a stub repeats best."""
    found = []
    for port in PORTS:
        wires = config.port(port).tuner
        stubs = range(len(wires.channels))
        for moved in sorted({stubs[0], stubs[-1]}):
            found.append((port, tuple(wires.max_volts * (stub == moved) for stub in stubs)))
    return found


def scatter(config: BenchConfig) -> float:
    """Of a known load now against then: it was set and read both times."""
    tolerances = config.tolerances
    precision = config.receiver.precision / 100 if tolerances.detector_noise else 0.0
    wander = abs(tolerances.wander(3.0))
    once = math.hypot(tolerances.tuner_return, precision / 2, tolerances.phase / 2, wander, LEAST)
    return math.sqrt(2) * once


@dataclass(frozen=True)
class Baseline:
    """The bench at one frequency, as the calibration found it."""

    bridges: Bridges
    home: Sides
    through: Transition
    loads: Sequence[tuple[int, complex]]
    """The port and the reflection of each of the ``settings``."""


class Retie:
    """The bench ``age`` seconds later, from the through at home and at each of the settings."""

    def __init__(
        self,
        config: BenchConfig,
        then: Baseline,
        home: ThroughReadings,
        moved: Sequence[Pair],
        age: float,
    ) -> None:
        self._then, self._home, self._scatter = then, home, scatter(config)
        self._known = [KnownLoad(n, then.home[n].load, home[1 - n]) for n in (0, 1)]
        self._known += [
            KnownLoad(port - 1, load, pair)
            for (port, load), pair in zip(then.loads, moved, strict=True)
        ]
        tolerances = config.tolerances
        self._wander = tolerances.wander(age)
        joints = (tolerances.connection_reflection,) * 2 + (tolerances.connection,)
        self._spreads = [math.sqrt(2) * max(s, LEAST) for s in (*joints, abs(self._wander))]
        self.tie = self._solved(self._spreads)
        self.bridges = through_math.scaled(then.bridges, self.tie.gains)
        self.home = self.sides(home)
        one, two = (now.source / was.source for now, was in zip(self.home, then.home, strict=True))
        self.turns = one, two
        """Each source over what it was."""

    def sides(self, readings: ThroughReadings) -> Sides:
        return through_math.solve_through(self.bridges, readings, self.tie.through)

    @property
    def ratio_error(self) -> float:
        return float(np.linalg.norm(self.tie.factor[3]))

    @property
    def restlessness(self) -> float:
        """How many times more than stated the phases have wandered; 1, unless that is shown."""
        if not (stated := self._wander.imag):
            return 1.0
        angles = [cmath.phase(z) for z in (self._solved([ANY] * 4).ratio, *self.turns)]
        misses = np.array(angles) ** 2 / (np.array([2, 1.5, 1.5]) * stated**2 + self._scatter**2)
        return math.sqrt(misses.sum() / 3) if misses.sum() > UNLIKELY else 1.0

    def tests(self) -> Iterator[Test]:
        """The likeliest cause comes first, so stop at the first that fails."""
        then = self._then
        plain = through_math.solve_through(then.bridges, self._home, then.through)
        off = max(abs(abs(a.source / b.source) - 1) for a, b in zip(plain, then.home, strict=True))
        yield Test("the change of what it passes", off, GROSS, CONNECT)
        free = self._solved([ANY] * 4)
        limit = ALLOWANCE + SIGMAS * self._scatter
        yield Test("the change of a tuner's known reflection", free.misfit, limit, STUCK)
        now, was = free.through, then.through
        changes = (now.r11 - was.r11, now.r22 - was.r22, now.r21 / was.r21 - 1, free.ratio - 1)
        limits = ALLOWANCE + SIGMAS * np.hypot(self._spreads, np.linalg.norm(free.factor, axis=1))
        worst = int(np.argmax(np.abs(changes[:3]) / limits[:3]))
        mend = f"{CONNECT}. If it is, see tolerances.connection_reflection and connection_phase"
        yield Test("its own change", abs(changes[worst]), float(limits[worst]), mend)
        yield Test("the change between the references", abs(changes[3]), limits[3], DRIFTED)
        limit = ALLOWANCE + SIGMAS * math.hypot(*self._spreads[2:], self._scatter)
        yield Test("the change of a probe", max(abs(z - 1) for z in self.turns), limit, DRIFTED)

    def _solved(self, spreads: Sequence[float]) -> Tie:
        then = self._then
        return through_math.tie(then.bridges, then.through, self._known, self._scatter, spreads)
