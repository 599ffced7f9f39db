"""Ways between two tuner settings on which the device stays stable."""

import itertools
from collections.abc import Sequence

import numpy as np

from bench.records.marks import Stubs
from bench.settings.bench import PORTS
from procedures.results.point import Point
from procedures.results.waves import Interpreter
from rfmath import stability
from rfmath.tuner import overshoot

SAMPLES, OVERSHOOT_SAMPLES = 60, 3
MOST_REFLECTED = 0.99
"""Short of 1, by what the small-signal S and the tuners' model may be off."""


def is_clear(interpreter: Interpreter, judges: Sequence[Point], start: Stubs, end: Stubs) -> bool:
    """While all stubs travel evenly, by each of these small-signal measurements.

    A stub overshoots on its way down, and a generator may reflect otherwise when it is off or weak.
    """
    ways = []
    for port, first, last in zip(PORTS, start, end, strict=True):
        below = overshoot(first, last, interpreter.config.port(port).tuner.backlash_volts)
        there = np.linspace(first, below, SAMPLES if start != end else 1)
        ways.append(np.vstack([there, np.linspace(below, last, OVERSHOOT_SAMPLES)]))
    for judge in judges:
        ports = interpreter.constants(judge.frequency).ports
        changes = (
            {off + weak for off in (0j, own.when_off) for weak in (0j, own.when_weak)}
            for own in (port.generators for port in ports)
        )
        source, load = (
            np.array([port.strip_loads(way, change) for change in states])
            for port, way, states in zip(ports, ways, changes, strict=True)
        )
        stable = stability.is_stable(judge.s, source[:, None], load, MOST_REFLECTED)
        if judge.flags or not stable.all():
            return False
    return True


def find(
    interpreter: Interpreter, judges: Sequence[Point], start: Stubs, end: Stubs
) -> list[Stubs] | None:
    """The settings to move to in turn: straight, some stubs first, or either by way of home."""

    def leg(first: Stubs, last: Stubs) -> list[Stubs] | None:
        if first == last or is_clear(interpreter, judges, first, last):
            return [last]
        source, load = (
            list(dict.fromkeys(itertools.product(*zip(a, b, strict=True))))
            for a, b in zip(first, last, strict=True)
        )
        for corner in itertools.product(source, load):
            if all(
                is_clear(interpreter, judges, *way) for way in ((first, corner), (corner, last))
            ):
                return [corner, last]
        return None

    if direct := leg(start, end):
        return direct
    home = (0.0,) * len(start[0]), (0.0,) * len(start[1])
    there = leg(start, home)
    back = there and leg(home, end)
    return there + back if there and back else None
