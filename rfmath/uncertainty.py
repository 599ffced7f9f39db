"""The uncertainty of one point, by linear propagation through the whole method.

The bench is modelled at the state that was measured. Each independent source of error is moved
by a little, the readings that would result are solved as real ones are, and the changes make up
a sensitivity matrix. Sources that act on several results so keep them correlated.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from rfmath.arrays import Complexes, Reals
from rfmath.methods import SMALLEST_TRANSMISSION
from rfmath.waves import Bridge, solve_through

ELLIPSE_95 = 5.991
"""χ² with two degrees of freedom."""
INTERVAL_95 = 1.96
STEP = 1e-3
QUANTITIES = ("s11", "s21", "s12", "s22", "source", "load")
"""The covariance has a real and an imaginary row for each, then output and drive in dB."""

Pair = tuple[float, float]
Square = tuple[Pair, Pair]
NO_NOISE: Square = ((0.0, 0.0), (0.0, 0.0))


@dataclass(frozen=True)
class Errors:
    """Standard uncertainties. Complex ones are rms; pairs are for ports 1 and 2."""

    connection: complex = 0j
    """Of one pass: magnitude, and radians."""
    short: float = 0.0
    """Of each constant from the circle's fit."""
    calibration_reading: float = 0.0
    reading: float = 0.0
    """Relative, in every reading and beyond its noise: phase settings, law and subrange."""
    level_step: float = 0.0
    strip_standard: float = 0.0
    strip_reflection: float = 0.0
    """Of the transition's own reflections, which adds to the device's and to the loads."""
    transition: float = 0.0
    """Radians in each pass, alike at both ports, that the transition's model leaves out."""
    sensor: float = 0.0
    """Of its amplitude."""
    tuner_return: float = 0.0
    tuner_model: float | None = None
    """None if the through was read at the setting."""
    drift: float = 0.0
    """Radians in each path since the calibration."""
    device_noise: Square = NO_NOISE
    """``[excitation][port]``, as a wave at the plane per unit source wave."""
    through_noise: tuple[Square, Square] = (NO_NOISE, NO_NOISE)
    """The same, of the through's readings that each excitation relies on."""


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """Radii and intervals are of 95 %. A radius is the major half axis of its ellipse."""

    covariance: Reals
    budget: Mapping[str, float]
    """The rms error of the four S-parameters from each kind of source, largest first."""
    scale: Reals = field(repr=False)

    def radius(self, quantity: str) -> float:
        return math.sqrt(ELLIPSE_95 * max(np.linalg.eigvalsh(self._block(quantity)).max(), 0.0))

    def holds(self, quantity: str, error: complex) -> bool:
        """Whether a value this far from the result lies in its region."""
        vector = np.array([error.real, error.imag])
        return bool(vector @ np.linalg.pinv(self._block(quantity)) @ vector <= ELLIPSE_95)

    @property
    def s(self) -> Reals:
        return np.array([self.radius(name) for name in QUANTITIES[:4]]).reshape(2, 2).T

    @property
    def worst(self) -> float:
        """The largest radius of S, the transmissions' taken relative to their size."""
        return float((self.s / self.scale).max())

    @property
    def output_power(self) -> float:
        return INTERVAL_95 * math.sqrt(self.covariance[-2, -2])

    @property
    def drive(self) -> float:
        return INTERVAL_95 * math.sqrt(self.covariance[-1, -1])

    @property
    def gain(self) -> float:
        difference = np.array([1.0, -1.0])
        return INTERVAL_95 * math.sqrt(max(difference @ self.covariance[-2:, -2:] @ difference, 0))

    @property
    def largest_source(self) -> str:
        return next(iter(self.budget))

    def _block(self, quantity: str) -> Reals:
        first = 2 * QUANTITIES.index(quantity)
        return self.covariance[first : first + 2, first : first + 2]


class _Sources:
    """Hands out each source as a vector that is zero but in a column of its own."""

    COLUMNS = 160

    def __init__(self) -> None:
        self.kinds = [""]  # the first column has no error

    def along(self, kind: str, *directions: complex) -> Complexes:
        vector = np.zeros(self.COLUMNS, complex)
        for direction in filter(None, directions):
            vector[len(self.kinds)] = STEP * direction
            self.kinds.append(kind)
        return vector

    def round(self, kind: str, rms: float) -> Complexes:
        return self.along(kind, rms / math.sqrt(2), 1j * rms / math.sqrt(2))

    def connection(self, kind: str, errors: Errors) -> Complexes:
        return 1 + self.along(kind, errors.connection.real, 1j * errors.connection.imag)


def propagate(
    s: Complexes, loads: Sequence[complex], directivities: Sequence[complex], errors: Errors
) -> Uncertainty:
    sources, e = _Sources(), errors
    bridges = _believed_bridges(sources, directivities, e)
    believed_sides = _believed_sides(sources, loads, directivities, bridges, e)
    common = sources.along("transition model", 1j * e.transition)
    passes = [
        sources.connection("connecting the device", e)
        + common
        + sources.round("strip standards", e.strip_standard)
        for _ in loads
    ]
    true_loads = [load + sources.round("tuner repeatability", e.tuner_return) for load in loads]
    seen = [[s[i, j] * passes[i] * passes[j] for j in (0, 1)] for i in (0, 1)]
    echoes = [sources.round("strip standards", e.strip_reflection) for _ in loads]
    for i, echo in enumerate(echoes):
        seen[i][i] = seen[i][i] - echo
    found, true = [], []
    for driven, sides in enumerate(believed_sides):
        level = 1 + sources.round("level steps", e.level_step)
        if e.tuner_model is not None:
            level = level + sources.along("drift", 1j * e.drift)
        a, b = _waves(seen, true_loads, driven, level)
        true.append((a, b, level))
        readings = _read(sources, a, b, directivities, e.device_noise[driven], e.reading)
        found.append(
            [
                bridges[i].waves(readings[i], sides[i][0], sides[i][1] * (i == driven))
                for i in (0, 1)
            ]
        )
    into, out_of = np.moveaxis(np.array(found), (2, 3), (0, 1))  # [column, excitation, port]
    measured = np.linalg.solve(into, out_of)  # transposed, as the rows are excitations

    (a, b, level), sides = true[0], believed_sides[0]
    at_device = [load * through**2 for load, through in zip(true_loads, passes, strict=True)]
    output = abs(b[1] / passes[1]) ** 2 - abs(a[1] * passes[1]) ** 2
    drive = abs(level * passes[0]) ** 2 / (1 - abs(at_device[0]) ** 2)
    complex_rows = [
        *measured.reshape(-1, 4).T,
        *(sides[i][0] + echoes[i] - at_device[i] for i in (0, 1)),
    ]
    with np.errstate(all="ignore"):  # a two-port that passes nothing has no output in dB
        powers = [
            (abs(out_of[:, 0, 1]) ** 2 - abs(into[:, 0, 1]) ** 2) / output,
            abs(sides[0][1]) ** 2 / (1 - abs(sides[0][0]) ** 2) / drive,
        ]
        rows = np.vstack(
            [*(p for z in complex_rows for p in (z.real, z.imag)), 10 * np.log10(powers)]
        )
    return _summarised(s, (rows - rows[:, :1])[:, : len(sources.kinds)] / STEP, sources.kinds)


def _summarised(s: Complexes, sensitivity: Reals, kinds: list[str]) -> Uncertainty:
    scale = np.where(np.eye(2, dtype=bool), 1.0, np.maximum(np.abs(s), SMALLEST_TRANSMISSION))
    variances = ((sensitivity[:8] / np.repeat(scale.T.ravel(), 2)[:, None]) ** 2).sum(axis=0) / 4
    budget: dict[str, float] = {}
    for kind, variance in zip(kinds[1:], variances[1:], strict=True):
        budget[kind] = budget.get(kind, 0.0) + float(variance)
    ranked = sorted(budget.items(), key=lambda item: -item[1]) or [("nothing", 0.0)]
    return Uncertainty(sensitivity @ sensitivity.T, {k: math.sqrt(v) for k, v in ranked}, scale)


def _believed_bridges(sources: _Sources, directivities: Sequence[complex], e: Errors) -> list[Any]:
    """The short's joint moves the plane, the sensor sets the scale, the through ties port 2."""
    shifts = [sources.connection("connecting the short", e) for _ in directivities]
    scale = abs(shifts[0]) + sources.along("power sensor", e.connection.real, e.sensor)
    tie = 1 + sources.round("sliding short", math.hypot(e.short, e.calibration_reading) / 2**0.5)
    bridges = []
    for directivity, shift, gain in zip(directivities, shifts, (scale, scale * tie), strict=True):
        gain = gain * (1 + sources.along("drift", 1j * e.drift))
        leak = directivity + sources.round("sliding short", e.short)
        bridges.append(Bridge(gain * leak / shift, gain * shift))  # type: ignore[arg-type]
    return bridges


def _believed_sides(
    sources: _Sources,
    loads: Sequence[complex],
    directivities: Sequence[complex],
    bridges: list[Any],
    e: Errors,
) -> list[list[tuple[Any, Any]]]:
    """Load and source of both ports, for each excitation."""
    joint = sources.connection("connecting the through", e)
    then = [load + sources.round("tuner repeatability", e.tuner_return) for load in loads]
    modelled = e.tuner_model is not None
    misses = [[sources.round("tuner model", e.tuner_model or 0.0) for _ in range(2)] for _ in loads]
    believed = []
    for noises in e.through_noise:
        readings: Any = []
        for driven, noise in enumerate(noises):
            a, b = _waves([[0, joint], [joint, 0]], loads if modelled else then, driven, 1.0)
            readings.append(
                _read(sources, a, b, directivities, noise, 0 if modelled else e.reading)
            )
        sides = solve_through((bridges[0], bridges[1]), readings)
        believed.append(
            [
                (side.load + m[0], side.source * (1 + m[1]))
                for side, m in zip(sides, misses, strict=True)
            ]
        )
    return believed


def _waves(s: Any, loads: Any, driven: int, source: Any) -> tuple[list[Any], list[Any]]:
    near, far = driven, 1 - driven
    passed = s[far][near] / (1 - s[far][far] * loads[far])
    reflected = s[near][near] + s[near][far] * loads[far] * passed
    entering = source / (1 - loads[near] * reflected)
    a, b = [entering, loads[far] * passed * entering], [reflected * entering, passed * entering]
    return (a[::-1], b[::-1]) if driven else (a, b)


def _read(
    sources: _Sources, a: Any, b: Any, directivities: Sequence[complex], noise: Pair, share: float
) -> list[Any]:
    return [
        (directivities[i] * a[i] + b[i]) * (1 + sources.round("phase steps and subranges", share))
        + sources.round("detector noise", noise[i])
        for i in (0, 1)
    ]
