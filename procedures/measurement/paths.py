"""Ways between two tuner settings on which the device stays stable, and within its bounds."""

import itertools
from collections.abc import Iterator, Sequence
from functools import cache

import numpy as np

from bench.records.constants import GeneratorConstants
from bench.records.marks import Stubs
from bench.records.run import ENDS
from bench.settings.bench import PORTS
from procedures.results.groups.reach import Reach
from procedures.results.point import Point
from procedures.results.waves import Interpreter
from rfmath import stability
from rfmath.arrays import Reals
from rfmath.tuner import overshoot

SAMPLES, OVERSHOOT_SAMPLES = 120, 3
CHART_STEPS = 4
Volts = tuple[float, ...]
MOST_REFLECTED = 0.99
"""Short of 1, by what the small-signal S and the tuners' model may be off."""


def _way(interpreter: Interpreter, port: int, start: Stubs, end: Stubs) -> Reals:
    """All stubs travel evenly, and overshoot on their way down."""
    first, last = start[port - 1], end[port - 1]
    below = overshoot(first, last, interpreter.config.port(port).tuner.backlash_volts)
    there = np.linspace(first, below, SAMPLES if start != end else 1)
    return np.vstack([there, np.linspace(below, last, OVERSHOOT_SAMPLES)])


def _changes(own: GeneratorConstants, interpolated: bool) -> set[complex]:
    """Of the load at home. Between calibrated frequencies only their sizes are known."""
    if interpolated:
        most = abs(own.when_off) + abs(own.when_weak)
        return {0j, *(most * np.exp(1j * np.pi / 4 * np.arange(8))).tolist()}
    return {off + weak for off in (0j, own.when_off) for weak in (0j, own.when_weak)}


def is_clear(interpreter: Interpreter, judges: Sequence[Point], start: Stubs, end: Stubs) -> bool:
    """By each of these small-signal measurements, whatever the generators then reflect."""
    ways = [_way(interpreter, port, start, end) for port in PORTS]
    for judge in judges:
        constants = interpreter.constants(judge.frequency)
        ports = constants.ports
        changes = (_changes(port.generators, constants.interpolated) for port in ports)
        source, load = (
            np.array([port.strip_loads(way, change) for change in states])
            for port, way, states in zip(ports, ways, changes, strict=True)
        )
        stable = stability.is_stable(judge.s, source[:, None], load, MOST_REFLECTED)
        if judge.flags or not stable.all():
            return False
    return True


def find(
    interpreter: Interpreter,
    judges: Sequence[Point],
    start: Stubs,
    end: Stubs,
    reach: Reach | None = None,
    frequencies: Sequence[float] = (),
) -> list[Stubs] | None:
    """The settings to move to in turn: straight, some stubs first, or either by way of home.

    Each move keeps to the bounds at one of the ``frequencies``: that of the start, or the end's.
    """

    @cache
    def is_bounded(port: int, first: Volts, last: Volts) -> bool:
        if not reach or first == last:
            return True
        way = _way(interpreter, port, (first, first), (last, last))
        return any(reach.holds(frequency, ENDS[port - 1], way) for frequency in frequencies)

    def is_fit(first: Stubs, last: Stubs) -> bool:
        bounded = all(map(is_bounded, PORTS, first, last))
        return first == last or (bounded and is_clear(interpreter, judges, first, last))

    def corners(first: Stubs, last: Stubs) -> Iterator[Stubs]:
        source, load = (
            list(dict.fromkeys(itertools.product(*zip(a, b, strict=True))))
            for a, b in zip(first, last, strict=True)
        )
        return itertools.product(source, load)

    def leg(first: Stubs, last: Stubs) -> list[Stubs] | None:
        if is_fit(first, last):
            return [last]
        for corner in corners(first, last):
            if is_fit(first, corner) and is_fit(corner, last):
                return [corner, last]
        return None

    def stepped(first: Stubs, last: Stubs) -> list[Stubs] | None:
        """Along the straight line of the chart, which a disc holds."""
        if not (reach and all(reach.port(frequencies[-1], side).tuner for side in ENDS)):
            return None
        ports, path = [reach.port(frequencies[-1], side) for side in ENDS], [first]
        ends = [p.strip_loads(np.array(pair)) for p, *pair in zip(ports, first, last, strict=True)]
        for share in np.linspace(0, 1, CHART_STEPS + 1)[1:-1]:
            source, load = (
                port.stubs_for(complex(a + share * (b - a)), near)[0] if a != b else near
                for port, (a, b), near in zip(ports, ends, path[-1], strict=True)
            )
            if not (found := leg(path[-1], (source, load))):
                return None
            path += found
        rest = leg(path[-1], last)
        return path[1:] + rest if rest else None

    if direct := leg(start, end):
        return direct
    home = (0.0,) * len(start[0]), (0.0,) * len(start[1])
    there = leg(start, home)
    back = there and (leg(home, end) or stepped(home, end))
    return there + back if there and back else stepped(start, end)
