"""How well a connection repeats: the through is parted and joined again and again.

Its transmission passes the joint once, and the echo shows the reflection that the joint adds.
"""

import math
from dataclasses import dataclass

import numpy as np

from bench.connection import Connection
from procedures.doctor import beats, tolerances
from procedures.doctor.findings import PROBES, Examination
from procedures.doctor.tolerances import Scatter
from rfmath.arrays import Complexes, Reals

FEWEST, MOST = 10, 1000
LIMIT_PERCENT, LIMIT_DEG = 1.0, 1.0
"""The contact device's specification, for the largest deviation from the mean."""
PERCENT_PER_DB = 100 * math.log(10) / 20
CURE = "Clean and gauge the connectors, use a torque wrench, and support the cables"


@dataclass(frozen=True, kw_only=True)
class Rejoined(Connection):
    """The through once more. ``number`` counts from 1 to ``count``."""

    number: int
    count: int

    @property
    def instruction(self) -> str:
        undo = "Take the short off" if self.number == 1 else "Undo the through"
        return f"{undo}. {super().instruction}, {self.number} of {self.count}"


@dataclass(frozen=True)
class Joint:
    """One connection's readings, by repeat and by probe."""

    time: float
    passed: list[list[complex]]
    echoes: list[list[complex]]


def rejoinings(count: int) -> list[Rejoined]:
    return [Rejoined("through", number=n + 1, count=count) for n in range(count)]


def read(exam: Examination) -> Joint:
    """Twice, so that the readings' own noise is known."""
    looks = [{p: beats.across(exam, p) for p in PROBES.values()} for _ in range(2)]
    return Joint(
        exam.station.clock.now(),
        [[found[p.diode].swing for p, found in look.items()] for look in looks],
        [[beats.far_reflection(exam, *pair) for pair in look.items()] for look in looks],
    )


def judge(exam: Examination, joints: list[Joint]) -> None:
    passed = np.array([joint.passed for joint in joints])
    passed[passed == 0] = 1e-30
    changes = (passed / passed.mean(axis=(0, 1))).mean(axis=2)
    percent, degrees = 100 * (np.abs(changes) - 1), np.angle(changes, deg=True)
    sizes = [np.abs(part.mean(axis=1)) for part in (percent, degrees)]
    largest, rms = [size.max() for size in sizes], [np.sqrt(np.mean(size**2)) for size in sizes]
    exam.judge(
        f"connections repeat within {LIMIT_PERCENT:g} % and {LIMIT_DEG:g}°",
        bool(largest[0] <= LIMIT_PERCENT and largest[1] <= LIMIT_DEG),
        f"largest {largest[0]:.2f} % and {largest[1]:.2f}°, rms {rms[0]:.2f} % and "
        f"{rms[1]:.2f}°, of {len(joints)}",
        CURE,
    )

    minutes = np.array([joint.time - joints[0].time for joint in joints]) / 60
    line = np.stack([np.ones_like(minutes), minutes], axis=1)
    # A random walk leaves a fifteenth of its final variance about its best straight line.
    walk = math.sqrt(minutes[-1] / 15)
    level_walk = walk * exam.measured.get("level_wander", 0.0) * PERCENT_PER_DB
    phase_walk = walk * exam.measured.get("phase_wander", 0.0)
    # An echo also follows the joint's transmission, which it has passed.
    causes = np.column_stack([line, changes.mean(axis=1) - 1])
    echoes = np.array([joint.echoes for joint in joints])
    echo_walk = math.radians(phase_walk) * math.sqrt(2 * np.mean(np.abs(echoes) ** 2))
    for what, scatter in (
        ("magnitude", _scatter(percent, line, level_walk)),
        ("phase", _scatter(degrees, line, phase_walk)),
        ("reflection", _scatter(echoes, causes, echo_walk)),
    ):
        check = f"{what} of a connection repeats as stated"
        tolerances.judge(exam, check, f"connection_{what}", scatter, CURE)


def _scatter(values: Reals | Complexes, causes: Reals | Complexes, wander: float) -> Scatter:
    """Of values by connection and repeat, about the best fit of the other causes."""
    means, spare = values.mean(axis=1), len(causes) - causes.shape[1]
    left = means - causes @ np.linalg.lstsq(causes, means, rcond=None)[0]
    seen = float(np.mean(np.abs(left) ** 2)) * len(causes) / spare
    noise = float(values.var(axis=1, ddof=1).mean()) / values.shape[1]
    return Scatter(seen, noise, spare * (2 if np.iscomplexobj(values) else 1), wander**2)
