"""What the through shows: both tuners at any setting, (7) to (10), and how the ports are tied.

The through is any reciprocal two-port between the coaxial planes, with its port 1 at plane 1.
"""

import cmath
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rfmath.arrays import Complexes
from rfmath.transitions import Transition
from rfmath.waves import Bridge, Side

BUTTED = Transition(0j, 1 + 0j, 0j)

Bridges = tuple[Bridge, Bridge]
Sides = tuple[Side, Side]
Pair = tuple[complex, complex]
"""The waves at detectors 1 and 2."""
ThroughReadings = tuple[Pair, Pair]
"""``readings[j][i]`` is detector i's wave while probe j drives the through."""


def port_waves(bridges: Bridges, through: Transition, readings: Pair) -> tuple[Pair, Pair]:
    """``a`` and ``b`` at both planes. With the through known, two bridges need no more."""
    one, two = bridges
    first, second = one.alpha + one.beta * through.r11, two.alpha + two.beta * through.r22
    from_2, from_1 = one.beta * through.r21, two.beta * through.r21
    determinant = first * second - from_1 * from_2
    a1 = (readings[0] * second - readings[1] * from_2) / determinant
    a2 = (readings[1] * first - readings[0] * from_1) / determinant
    return (a1, a2), (through.r11 * a1 + through.r21 * a2, through.r21 * a1 + through.r22 * a2)


def solve_through(
    bridges: Bridges, readings: ThroughReadings, through: Transition = BUTTED
) -> Sides:
    """Both sides at any tuner setting, from the four readings of the through."""
    (a, b), (c, d) = (port_waves(bridges, through, pair) for pair in readings)
    loads = c[0] / d[0], a[1] / b[1]
    return Side(loads[0], a[0] - loads[0] * b[0]), Side(loads[1], c[1] - loads[1] * d[1])


def predicted(bridges: Bridges, through: Transition, sides: Sides, driven: int) -> Pair:
    """What both detectors see of one side's source. ``driven`` is counted from zero."""
    near, far = sides[driven], sides[1 - driven]
    facing = through.flipped if driven else through
    arriving = facing.side(near)
    b_far = arriving.source / (1 - arriving.load * far.load)
    reflection = facing.flipped.side(Side(far.load, 0j)).load
    a_near = near.source / (1 - near.load * reflection)
    own, other = bridges[driven], bridges[1 - driven]
    seen = (
        (own.alpha + own.beta * reflection) * a_near,
        (other.alpha * far.load + other.beta) * b_far,
    )
    return (seen[1], seen[0]) if driven else seen


def far_load(bridge: Bridge, near: Side, facing: Transition, reading: complex) -> complex:
    """The load behind the through, from the driven port's own detector alone."""
    a, b = bridge.waves(reading, near.load, near.source)
    beyond = b / a - facing.r11
    return beyond / (facing.r21**2 + facing.r22 * beyond)


@dataclass(frozen=True)
class KnownLoad:
    """A tuner setting whose reflection is known, read from the other side of the through."""

    port: int
    """The tuner's, counted from zero."""
    load: complex
    readings: Pair


@dataclass(frozen=True, eq=False)
class Tie:
    """The through as it is now connected, and how the two references now stand to each other."""

    through: Transition
    ratio: complex
    """``β₂/β₁`` over what it was."""
    factor: Complexes
    """Times its adjoint, the covariance of the through's R11, R22, ln R21, and of ln ratio."""
    misfit: float
    """The distance of the worst load from its known value."""

    @property
    def gains(self) -> Pair:
        """Each bridge's constants over what they were. Neither reference is trusted more."""
        root = cmath.sqrt(self.ratio)
        return 1 / root, root


def scaled(bridges: Bridges, gains: Pair) -> Bridges:
    first, second = (
        Bridge(bridge.alpha * gain, bridge.beta * gain)
        for bridge, gain in zip(bridges, gains, strict=True)
    )
    return first, second


def tie(
    bridges: Bridges,
    through: Transition,
    known: Sequence[KnownLoad],
    scatter: float,
    spreads: Sequence[float],
) -> Tie:
    """Known loads on both sides calibrate the through itself, joints and all, and ``β₂/β₁``.

    Seen from port 1 the loads turn with ``R21²/ratio``, and from port 2 with ``R21² ratio``.
    ``scatter`` is the rms error of one load. ``spreads`` are those of the four unknowns about
    their earlier values, which decide whatever the loads leave open.
    """
    prior = np.array(spreads)

    def trial(x: Complexes) -> tuple[Transition, complex]:
        r11, r22, passed, ratio = (x * prior).tolist()
        moved = Transition(through.r11 + r11, through.r21 * cmath.exp(passed), through.r22 + r22)
        return moved, cmath.exp(ratio)

    def misses(x: Complexes) -> Complexes:
        moved, ratio = trial(x)
        found = []
        for one in known:
            a, b = port_waves(scaled(bridges, (1, ratio)), moved, one.readings)
            found.append(a[one.port] / b[one.port] - one.load)
        return np.asarray(np.array(found) / scatter, complex)

    x, step = np.zeros(4, complex), 1e-4
    for _ in range(8):
        miss = misses(x)
        slopes = (
            np.array(
                [misses(x + unit * complex(step)) - miss for unit in np.eye(4, dtype=complex)]
            ).T
            / step
        )
        weight = slopes.conj().T @ slopes + np.eye(4)
        change = np.linalg.solve(weight, -slopes.conj().T @ miss - x)
        # A wrong standard asks for a step without bound.
        x = x + change / max(1.0, float(np.abs(change * prior).max()))
        if np.abs(change * prior).max() < 1e-7:
            break
    factor = prior[:, None] * np.linalg.inv(np.linalg.cholesky(weight)).conj().T
    return Tie(*trial(x), factor, float(np.abs(misses(x)).max() * scatter))
