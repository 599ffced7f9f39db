"""The points that differ in drive alone: their compression, and the powers that it gives."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from bench.records.run import State
from procedures.results.gain_reference import GainReference
from procedures.results.point import Point
from rfmath import compression, methods
from rfmath.arrays import Reals
from rfmath.decibels import db

SATURATED = 0.25
"""The output is saturated once it rises by less than this share of the drive, in dB."""


@dataclass(frozen=True)
class Power:
    """One place on a sweep. Powers are in dBm, and the half width of 95 % is in dB."""

    output: float
    output_u95: float | None
    drive: float
    power_added_efficiency: float | None
    power_added_efficiency_u95: float | None


@dataclass(frozen=True)
class PowerSweep:
    points: tuple[Point, ...]
    """By rising drive, without the flagged ones."""

    @property
    def reference(self) -> GainReference | None:
        return self.points[-1].reference

    @property
    def p1db(self) -> Power | None:
        return self.at_compression(1.0)

    @property
    def p3db(self) -> Power | None:
        return self.at_compression(3.0)

    @property
    def saturated(self) -> Power | None:
        """The highest output, if the sweep has come to the flat of its curve."""
        *_, before, last = self.points
        drives = self._values("drive")
        if last.output_power - before.output_power > SATURATED * (drives[-1] - drives[-2]):
            return None
        best = max(self.points, key=lambda point: point.output_power)
        assert best.drive is not None
        spread = best.uncertainty.output_power if best.uncertainty else None
        pae = best.power_added_efficiency, best.power_added_efficiency_u95
        return Power(best.output_power, spread, best.drive, *pae)

    def at_compression(self, decibels: float) -> Power | None:
        """Nothing, if the sweep does not pass through it, or has no measured reference."""
        drives, lost = self._values("drive"), self._values("compression")
        drive = compression.crossing(drives, lost, decibels) if self.reference else None
        if drive is None:
            return None

        def at(name: str, order: int = 3, shift: float = 0.0) -> float:
            there = np.array([drive + shift])
            return float(compression.between(drives, self._values(name), there, order)[0])

        near = self.points[int(np.abs(drives - drive).argmin())]
        spread = pae_spread = None
        pae = None if near.power_added_efficiency is None else at("power_added_efficiency")
        if near.uncertainty:
            # An error of the compression, or of the curve between the points, moves the drive.
            miss = math.hypot(near.compression_u95 or 0, (at("compression", 1) - decibels) / 2)
            slope = max((at("compression", 3, 0.01) - at("compression")) / 0.01, 0.01)
            spread = math.hypot(near.uncertainty.output_power, miss * max(1 / slope - 1, 1))
            if pae is not None:
                change = (at("power_added_efficiency", 3, 0.01) - pae) / 0.01 * miss / slope
                pae_spread = math.hypot(near.power_added_efficiency_u95 or 0, change)
        return Power(at("output_power"), spread, drive, pae, pae_spread)

    def _values(self, name: str) -> Reals:
        return np.array([getattr(point, name) for point in self.points], float)


def sweep_of(state: State) -> State:
    """What all states of one sweep have in common."""
    return state.but(drive=None)


def group(points: Iterable[Point]) -> tuple[PowerSweep, ...]:
    sweeps: dict[State, list[Point]] = {}
    for point in points:
        if not point.flags and point.drive is not None:
            sweeps.setdefault(sweep_of(point.state), []).append(point)
    return tuple(
        PowerSweep(tuple(sorted(found, key=lambda point: point.drive or 0.0)))
        for found in sweeps.values()
        if len(found) > 1
    )


def with_compression(found: list[Point]) -> tuple[Point, ...]:
    """Each point of a sweep takes over the reference of the last good one.

    Runs of version 1 measured none. There the gain is set against the first good point's.
    """
    sweeps = Counter(sweep_of(point.state) for point in found)
    first: dict[State, Point] = {}
    last: dict[State, Point] = {}
    done = []
    for one in found:
        sweep = sweep_of(one.state)
        if sweeps[sweep] > 1 and (own := one.gain) is not None and not one.flags:
            start, before = first.setdefault(sweep, one), last.get(sweep)
            if before and before.reference and not one.reference:
                reference = before.reference.with_source(one.source_reflection)
                one = one.against(reference.shifted(_shift(start, before, one, same_source=True)))
            elif not one.reference:
                gain = (start.gain or 0.0) + _shift(start, start, one)
                one = replace(one, compression=gain - own)
            last[sweep] = one
        done.append(one)
    return tuple(done)


def _shift(start: Point, one: Point, other: Point, same_source: bool = False) -> float:
    """Of the first point's gain between two points' loads, which step with the probes' levels."""
    if start.state.power_only:
        return 0.0
    sources = (other if same_source else one).source_reflection, other.source_reflection
    then, now = (
        methods.output_power(start.s, source, point.load_reflection, 1.0)
        for source, point in zip(sources, (one, other), strict=True)
    )
    return db(now / then) if then > 0 else 0.0
