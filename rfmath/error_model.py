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

from rfmath.arrays import Complexes, Reals
from rfmath.error_sources import STEP, Errors, Excitations, Look, Sources
from rfmath.methods import error_scale
from rfmath.through import solve_through
from rfmath.transitions import Transition
from rfmath.uncertainty import Uncertainty
from rfmath.waves import Bridge, Side

Vector = Any
PORTS = (0, 1)


def propagate(
    looks: Sequence[Look], directivities: Sequence[complex], errors: Errors
) -> Uncertainty:
    """Of the mean of the looks."""
    sources = Sources(errors, len(looks))
    bench = (_TiedBench if errors.tied else _CalibratedBench)(sources, directivities, errors)
    rows = np.mean([bench.results(look) for look in looks], axis=0)
    sensitivity = (rows - rows[:, :1])[:, 1 : len(sources.kinds)] / STEP
    s = np.mean([look.s for look in looks], axis=0)
    return Uncertainty.of(s, sensitivity, sources.kinds[1:], errors.supply, errors.supply_offset)


class _Bench:
    """Making one draws the errors that all looks share."""

    bridges: tuple[Bridge, Bridge]
    transitions: list[Transition]
    """Both as they are believed."""
    passes: list[Vector]
    levels: list[Vector]
    """The device's joints, and the source waves, as they are."""

    def __init__(self, sources: Sources, directivities: Sequence[complex], e: Errors) -> None:
        self.sources, self.directivities, self.errors = sources, directivities, e
        self.modelled = e.tuner_model is not None
        self.returns = self.both("tuner repeatability", e.tuner_return)
        self.through_returns = self.both(
            "tuner repeatability", e.tuner_return * (not self.modelled)
        )
        self.load_misses, self.source_misses = (
            self.both("tuner model", e.tuner_model or 0.0) for _ in range(2)
        )
        self.analyzer = 1 + sources.along("analyzer", e.analyzer)
        self.gains: list[Vector] = [1, 1]
        """Of the detectors, with the device in."""
        self.echoes: list[Vector] = [0, 0]
        """The reflections of the device's joints."""
        self.misses: list[Vector] = [0] * 4

    def both(self, kind: str, rms: float) -> list[Vector]:
        return [self.sources.round(kind, rms) for _ in PORTS]

    def results(self, look: Look) -> Reals:
        """What is found: the rows of the covariance, and then those that ``EXTRA_ROWS`` lists."""
        passes, transitions = self.passes, self.transitions
        loads = [look.loads[i] + self.returns[i] for i in PORTS]
        seen = self._joined(look.s)
        levels = [level * self.sources.jitter() for level in self.levels]
        true = [_waves(seen, loads, probe, levels[probe]) for probe in PORTS]
        if look.injected:
            driven = np.array(true[0]) + look.injected * np.array(true[1])
            true[0] = list(driven[0]), list(driven[1])
        shares = ((1, look.injected), (0, 1))
        throughs = [self._through(look.loads, reads) for reads in look.through]
        sides = [[transitions[i].side(coaxial[i]) for i in PORTS] for coaxial, _ in throughs]
        found = []
        for probe, (a, b) in enumerate(true):
            for i, (read, side) in enumerate(zip(look.device[probe], sides[probe], strict=True)):
                wave = (self.directivities[i] * a[i] + b[i]) * self.gains[i]
                reading = self.sources.reading(wave, read)
                bridge = transitions[i].bridge(self.bridges[i])
                found.append(bridge.waves(reading, side.load, side.source * shares[probe][i]))
        into, out_of = np.array(found).reshape(2, 2, 2, -1).transpose(2, 3, 0, 1)
        measured = np.linalg.solve(into, out_of)  # transposed, as the rows are excitations

        (a, b), (near, far) = true[0], sides[0]
        at_device = [loads[i] * passes[i] ** 2 for i in PORTS]
        joined = [
            load / (1 - e * load) - np.conj(e)
            for load, e in zip(at_device, self.echoes, strict=True)
        ]
        # Out of each port, so the input's is negative.
        powers = [abs(b[i] / passes[i]) ** 2 - abs(a[i] * passes[i]) ** 2 for i in PORTS]
        believed = (abs(out_of[:, 0]) ** 2 - abs(into[:, 0]) ** 2).T
        drive = abs(levels[0] * passes[0]) ** 2 / (1 - abs(at_device[0]) ** 2)
        elements = zip(
            measured.reshape(-1, 4).T, self.misses, error_scale(look.s).T.ravel(), strict=True
        )
        values = [value + miss * scale for value, miss, scale in elements]
        values += [near.load - joined[0], far.load - joined[1]]
        if look.injected:
            load = a[1] / b[1] * passes[1] ** 2
            load = load / (1 - self.echoes[1] * load) - np.conj(self.echoes[1])
            values[-1] = into[:, 0, 1] / out_of[:, 0, 1] - load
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
            own = (b[0] / a[0] - self.echoes[0]) / passes[0] ** 2
            own = out_of[:, 0, 0] / into[:, 0, 0] - own / (1 - np.conj(self.echoes[0]) * own)
            gain = 10 * np.log10(abs(output * powers[0] / believed[0]))
            extra = (added, mismatch.real, mismatch.imag, own.real, own.imag, gain)
            return np.vstack([*parts, 10 * np.log10(ratios), *extra])

    def _through(self, loads: Sequence[complex], reads: Excitations) -> tuple[list[Side], Vector]:
        """Both sides as they are believed, and the wave that left port 2 over the true one."""
        raise NotImplementedError

    def _joined(self, s: Complexes) -> list[list[Vector]]:
        """The device with its two joints."""
        passes, echoes = self.passes, self.echoes
        return [
            [
                s[i, j] * passes[i] * passes[j]
                + echoes[i] * (i == j)
                - sum(s[i, k] * np.conj(echoes[k]) * s[k, j] for k in PORTS)
                for j in PORTS
            ]
            for i in PORTS
        ]

    def _read_through(
        self, passed: Vector, loads: Sequence[Vector], reads: Excitations | None
    ) -> tuple[list[Any], Vector]:
        """The four readings, exact without ``reads``, and the wave that truly left port 2."""
        sources, readings = self.sources, list[Any]()
        true = [_waves([[0, passed], [passed, 0]], loads, probe, 1.0) for probe in PORTS]
        for probe, (a, b) in enumerate(true):
            waves = [self.directivities[i] * a[i] + b[i] for i in PORTS]
            if reads:
                jitter = sources.jitter()
                waves = [sources.reading(waves[i] * jitter, reads[probe][i]) for i in PORTS]
            readings.append(waves)
        return readings, true[0][1][1]

    def _missed(self, sides: Sequence[Side]) -> list[Side]:
        return [
            Side(side.load + self.load_misses[i], side.source * (1 + self.source_misses[i]))
            for i, side in enumerate(sides)
        ]


class _TiedBench(_Bench):
    """The through is calibrated with the ports, so the coaxial planes' own errors drop out."""

    def __init__(self, sources: Sources, directivities: Sequence[complex], e: Errors) -> None:
        super().__init__(sources, directivities, e)
        assert e.tied
        self.tied = tied = e.tied
        self.scale = 1 + sources.along("power sensor", e.connection.real, e.sensor, tied.scale)
        # Half of a tie's variance is that of the calibration's known loads, which all ties share.
        shared, own = self._tie(), self._tie()
        self.bridges, self.through = self._believed(shared + own)
        if self.modelled:
            self.learnt = self._believed(shared + self._tie())
        parts: Vector = np.zeros((12, 1))
        for kind, factor in tied.transitions.items():
            units = np.array([sources.along(kind, 1) for _ in factor.T])
            parts = parts + factor @ units
        wrong = parts[::2] + 1j * parts[1::2]
        self.transitions = [Transition(r[0], 1 + r[1], r[2]) for r in (wrong[:3], wrong[3:])]
        self.passes = [sources.connection("device") for _ in PORTS]
        self.echoes = self.both("connecting the device", tied.joint_reflection)
        self.before = self._wander(tied.learning if self.modelled else tied.before)
        channels = self._wander(tied.after)
        if not self.modelled:
            channels = [now * then for now, then in zip(channels, self.before, strict=True)]
        kind = "generators' levels and reflections"
        self.levels = [channels[i] + sources.round(kind, tied.levels[i]) for i in PORTS]
        self.gains = [channels[2 + i] + sources.round("leaks", tied.leaks[i]) for i in PORTS]
        self.load_misses = [self.load_misses[i] + sources.round(kind, tied.loads[i]) for i in PORTS]
        self.misses = [sources.round("the through's miss", tied.unexplained) for _ in range(4)]

    def _tie(self) -> Vector:
        units = np.array([self.sources.round("tying the ports", 0.5**0.5) for _ in range(4)])
        return self.tied.factor @ units

    def _wander(self, rms: complex) -> list[Vector]:
        """Of both probes, and then of both detectors."""
        return [1 + self.sources.parts("wander", rms) for _ in range(4)]

    def _believed(self, wrong: Vector) -> tuple[tuple[Bridge, Bridge], Transition]:
        gains = self.scale * (1 - wrong[3] / 2), self.scale * (1 + wrong[3] / 2)
        one, two = (Bridge(self.directivities[i] * gains[i], gains[i]) for i in PORTS)
        return (one, two), Transition(wrong[0], self.tied.through * (1 + wrong[2]), wrong[1])

    def _through(self, loads: Sequence[complex], reads: Excitations) -> tuple[list[Side], Vector]:
        then, wander = [loads[i] + self.through_returns[i] for i in PORTS], self.before
        exact, true = self._read_through(self.tied.through, then, None if self.modelled else reads)
        readings: Any = [[exact[j][i] * wander[j] * wander[2 + i] for i in PORTS] for j in PORTS]
        if self.modelled:  # it was learnt relative to home, where this job has read the sources
            home: Any = self._read_through(self.tied.through, [0, 0], None)[0]
            bridges, through = self.learnt
            learnt, was = (solve_through(bridges, r, through) for r in (readings, home))
            now = solve_through(self.bridges, home, self.through)
            sides = [
                Side(learnt[i].load, learnt[i].source * now[i].source / was[i].source)
                for i in PORTS
            ]
        else:
            sides = list(solve_through(self.bridges, readings, self.through))
        leaving = self.bridges[1].waves(readings[0][1], sides[1].load, 0)[1]
        return self._missed(sides), leaving / true / wander[0]


class _CalibratedBench(_Bench):
    """A run of version 1, which took the calibration's tie and level steps as they stood."""

    def __init__(self, sources: Sources, directivities: Sequence[complex], e: Errors) -> None:
        super().__init__(sources, directivities, e)
        leaks = self.both("sliding short", e.short)
        shifts: list[Vector] = [sources.connection("short") for _ in PORTS]
        self.bridges = self._bridges(leaks, shifts)
        # The strip's standards are read through the same bridge, so a shunt takes up its leak.
        echoes = zip(self.both("strip standards", e.strip_reflection), leaks, strict=True)
        reflections = [echo - leak * e.shunt for echo, leak in echoes]
        # A transmission that a line gives is measured from the short's plane, joint and all.
        self.transitions = [
            Transition(r, 1 + r if e.shunt else 1 / shift if e.from_line else 1, r)
            for r, shift in zip(reflections, shifts, strict=True)
        ]
        common = sources.along("transition model", 1j * e.transition)
        self.passes = [
            sources.connection("device") + common + own
            for own in self.both("strip standards", e.strip_standard)
        ]
        self.joint = sources.connection("through")
        self.levels = [self._level(probe) for probe in PORTS]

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

    def _through(self, loads: Sequence[complex], reads: Excitations) -> tuple[list[Side], Vector]:
        then = [loads[i] + self.through_returns[i] for i in PORTS]
        # A model is made of many states, and its misfit stands for what their readings leave.
        readings, true = self._read_through(self.joint, then, None if self.modelled else reads)
        sides = solve_through(self.bridges, (readings[0], readings[1]))
        leaving = self.bridges[1].waves(readings[0][1], sides[1].load, 0)[1]
        return self._missed(sides), leaving / true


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
