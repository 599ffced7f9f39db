"""The errors of one point, carried linearly through the whole method.

The bench is modelled at the state that was measured. Each independent source of error is moved
by a little, the readings that would result are solved as real ones are, and the changes make up
a sensitivity matrix. Sources that act on several results so keep them correlated.

Every quantity here is a vector with one column for each source, which the formulas for single
numbers take as it is. Waves are per unit source wave.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from rfmath.arrays import Reals
from rfmath.error_sources import STEP, Errors, Excitations, Look, Sources
from rfmath.transitions import Transition
from rfmath.uncertainty import Uncertainty
from rfmath.waves import Bridge, Side, solve_through

Vector = Any
PORTS = (0, 1)


def propagate(
    looks: Sequence[Look], directivities: Sequence[complex], errors: Errors
) -> Uncertainty:
    """Of the mean of the looks."""
    sources = Sources(errors, len(looks))
    bench = _Bench(sources, directivities, errors)
    rows = np.mean([bench.results(look) for look in looks], axis=0)
    sensitivity = (rows - rows[:, :1])[:, 1 : len(sources.kinds)] / STEP
    s = np.mean([look.s for look in looks], axis=0)
    return Uncertainty.of(s, sensitivity, sources.kinds[1:], errors.supply, errors.supply_offset)


class _Bench:
    """Making one draws the errors that all looks share."""

    def __init__(self, sources: Sources, directivities: Sequence[complex], e: Errors) -> None:
        self.sources, self.directivities, self.errors = sources, directivities, e
        self.modelled = e.tuner_model is not None

        def both(kind: str, rms: float) -> list[Vector]:
            return [sources.round(kind, rms) for _ in PORTS]

        leaks = both("sliding short", e.short)
        shifts: list[Vector] = [sources.connection("short") for _ in PORTS]
        self.bridges = self._bridges(leaks, shifts)
        # The strip's standards are read through the same bridge, so a shunt takes up its leak.
        echoes = zip(both("strip standards", e.strip_reflection), leaks, strict=True)
        reflections = [echo - leak * e.shunt for echo, leak in echoes]
        # A transmission that a line gives is measured from the short's plane, joint and all.
        self.transitions = [
            Transition(r, 1 + r if e.shunt else 1 / shift if e.from_line else 1, r)
            for r, shift in zip(reflections, shifts, strict=True)
        ]
        common = sources.along("transition model", 1j * e.transition)
        self.passes = [
            sources.connection("device") + common + own
            for own in both("strip standards", e.strip_standard)
        ]
        self.joint = sources.connection("through")
        self.returns = both("tuner repeatability", e.tuner_return)
        self.through_returns = both("tuner repeatability", 0.0 if self.modelled else e.tuner_return)
        self.load_misses, self.source_misses = (
            both("tuner model", e.tuner_model or 0.0) for _ in range(2)
        )
        self.levels = [self._level(probe) for probe in PORTS]
        self.analyzer = 1 + sources.along("analyzer", e.analyzer)

    def _bridges(self, leaks: list[Vector], shifts: list[Vector]) -> tuple[Bridge, Bridge]:
        """The short's joint moves the plane, the sensor sets the scale, the through ties port 2."""
        sources, e, bridges = self.sources, self.errors, []
        scale = abs(shifts[0]) + sources.along("power sensor", e.connection.real, e.sensor)
        tie = 1 + sources.round("sliding short", math.hypot(e.short, e.standard_reading) / 2**0.5)
        tie = tie + sources.along("detector noise", 1j * e.jitter / 2**0.5)
        for i, gain in enumerate((scale, scale * tie)):
            gain = gain * (1 + sources.along("drift", 1j * e.drift))
            alpha = gain * (self.directivities[i] + leaks[i]) / shifts[i]
            bridges.append(Bridge(alpha, gain * shifts[i]))
        return bridges[0], bridges[1]

    def _level(self, probe: int) -> Vector:
        """The source wave with the device in, over what the through and the level steps say."""
        sources = self.sources
        level: Vector = 1 + sources.along("drift", 1j * self.errors.drift * self.modelled)
        for sign, read in zip((1, -1), self.errors.level_steps[probe], strict=False):
            step = sources.jitter("level steps") - 1 + sources.round("level steps", read.noise)
            level = level - sign * (step + sources.subrange(read))
        return level

    def results(self, look: Look) -> Reals:
        """What is found: the rows of the covariance, the added power, and the input's mismatch."""
        passes, transitions = self.passes, self.transitions
        loads = [look.loads[i] + self.returns[i] for i in PORTS]
        seen = [[look.s[i, j] * passes[i] * passes[j] for j in PORTS] for i in PORTS]
        levels = [level * self.sources.jitter() for level in self.levels]
        true = [_waves(seen, loads, probe, levels[probe]) for probe in PORTS]
        throughs = [self._through(look.loads, reads) for reads in look.through]
        sides = [[transitions[i].side(coaxial[i]) for i in PORTS] for coaxial, _ in throughs]
        found = []
        for probe, (a, b) in enumerate(true):
            for i, (read, side) in enumerate(zip(look.device[probe], sides[probe], strict=True)):
                reading = self.sources.reading(self.directivities[i] * a[i] + b[i], read)
                bridge = transitions[i].bridge(self.bridges[i])
                found.append(bridge.waves(reading, side.load, side.source * (i == probe)))
        into, out_of = np.array(found).reshape(2, 2, 2, -1).transpose(2, 3, 0, 1)
        measured = np.linalg.solve(into, out_of)  # transposed, as the rows are excitations

        (a, b), (near, far) = true[0], sides[0]
        at_device = [loads[i] * passes[i] ** 2 for i in PORTS]
        # Out of each port, so the input's is negative.
        powers = [abs(b[i] / passes[i]) ** 2 - abs(a[i] * passes[i]) ** 2 for i in PORTS]
        believed = (abs(out_of[:, 0]) ** 2 - abs(into[:, 0]) ** 2).T
        drive = abs(levels[0] * passes[0]) ** 2 / (1 - abs(at_device[0]) ** 2)
        values = [*measured.reshape(-1, 4).T, near.load - at_device[0], far.load - at_device[1]]
        with np.errstate(all="ignore"):  # a two-port that passes nothing has no output in dB
            output = believed[1] / powers[1]
            if self.errors.oscillating:
                to_strip = (1 - transitions[1].r11 * look.loads[1]) / transitions[1].r21
                wave = throughs[0][1] * to_strip * passes[1] * self.analyzer
                output = abs(wave) ** 2 * (1 - abs(far.load) ** 2) / (1 - abs(at_device[1]) ** 2)
            ratios = [output, abs(near.source) ** 2 / (1 - abs(near.load) ** 2) / drive]
            added = (believed.sum(axis=0) - sum(powers)) / powers[1]
            parts = [part for value in values for part in (value.real, value.imag)]
            mismatch = _mismatch(into[:, 0, 0], out_of[:, 0, 0], near.load)
            mismatch -= _mismatch(a[0] * passes[0], b[0] / passes[0], at_device[0])
            return np.vstack([*parts, 10 * np.log10(ratios), added, mismatch.real, mismatch.imag])

    def _through(self, loads: Sequence[complex], reads: Excitations) -> tuple[list[Side], Vector]:
        """Both sides as they are believed, and the wave that left port 2 over the true one."""
        sources, readings = self.sources, list[Any]()
        then = [loads[i] + self.through_returns[i] for i in PORTS]
        true = [_waves([[0, self.joint], [self.joint, 0]], then, probe, 1.0) for probe in PORTS]
        for (a, b), pair in zip(true, reads, strict=True):
            waves = zip((self.directivities[i] * a[i] + b[i] for i in PORTS), pair, strict=True)
            if self.modelled:  # over many states, and its misfit stands for what they leave
                readings.append([wave for wave, _ in waves])
            else:
                jitter = sources.jitter()
                readings.append([sources.reading(wave * jitter, read) for wave, read in waves])
        sides = solve_through(self.bridges, (readings[0], readings[1]))
        leaving = self.bridges[1].waves(readings[0][1], sides[1].load, 0)[1]
        believed = [
            Side(side.load + self.load_misses[i], side.source * (1 + self.source_misses[i]))
            for i, side in enumerate(sides)
        ]
        return believed, leaving / true[0][1][1]


def _mismatch(a: Vector, b: Vector, source: Vector) -> Vector:
    """The reflection of the power waves."""
    return (b - np.conj(source) * a) / (a - source * b)


def _waves(s: Any, loads: Any, driven: int, source: Vector) -> tuple[list[Vector], list[Vector]]:
    near, far = driven, 1 - driven
    passed = s[far][near] / (1 - s[far][far] * loads[far])
    reflected = s[near][near] + s[near][far] * loads[far] * passed
    entering = source / (1 - loads[near] * reflected)
    a, b = [entering, loads[far] * passed * entering], [reflected * entering, passed * entering]
    return (a[::-1], b[::-1]) if driven else (a, b)
