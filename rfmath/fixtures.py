"""The two halves of a test fixture, from strip standards measured at the coaxial planes.

Arrays run over rising frequency, and lengths are in metres. The strip side of each half refers
to the strip's own impedance. A refusal is a ``ValueError`` whose message is fit for a user.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Literal

import numpy as np

from rfmath import branches
from rfmath.arrays import Complexes, Reals
from rfmath.branches import Marks
from rfmath.midline import midline, ripple_period
from rfmath.sliding_short import LIGHT

Kind = Literal["short", "open"]
Pair = tuple[Complexes, Complexes]

COAX_OHM = 50.0
MIN_SINE = float(np.sin(np.radians(20)))
"""Two lines tell too little within 20° of a whole number of half waves."""
MIN_REFLECTION = 0.3
MIN_TRANSMISSION = 1e-3


@dataclass(frozen=True)
class Fixture:
    """Two reciprocal halves, each with port 1 on the coaxial side."""

    left: Complexes
    right: Complexes
    gamma: Complexes | None
    """Per metre. From a single line it includes the transitions' delay and loss."""
    singular: Marks
    """Where the halves are not to be trusted; they may not even be finite there."""
    imbalance: Complexes | None = None
    """``√(S21/S12)`` of the line as measured: the analyzer's error, since a line is reciprocal."""

    def remove(self, s: Complexes) -> Complexes:
        """The two-port between the halves. It need not transmit."""
        halves = np.stack([self.left, self.right], axis=1)
        outer, through, inner = halves[..., 0, 0], halves[..., 1, 0], halves[..., 1, 1]
        with np.errstate(all="ignore"):
            s = s if self.imbalance is None else _balanced(s, self.imbalance)
            n = (s - outer[:, :, None] * np.eye(2)) / (through[:, :, None] * through[:, None, :])
            m = np.eye(2) + inner[:, :, None] * n
            adjugate = two_port(m[:, 1, 1], -m[:, 1, 0], -m[:, 0, 1], m[:, 0, 0])
            return np.asarray(n @ adjugate / _determinant(m)[:, None, None])

    def shifted(self, distance: float) -> "Fixture":
        """With both planes moved along the strip, away from the coax if positive."""
        if self.gamma is None:
            raise ValueError("a shift needs the line's propagation. Use a method that has a line")
        x = np.exp(-self.gamma * distance)
        factor = two_port(np.ones_like(x), x, x, x * x)
        return replace(self, left=self.left * factor, right=self.right * factor)


def two_port(s11: Complexes, s21: Complexes, s12: Complexes, s22: Complexes) -> Complexes:
    return np.stack([s11, s12, s21, s22], axis=-1).reshape(-1, 2, 2).astype(complex)


def cascade(first: Complexes, second: Complexes) -> Complexes:
    loop = 1 - first[:, 1, 1] * second[:, 0, 0]
    return two_port(
        first[:, 0, 0] + first[:, 1, 0] * first[:, 0, 1] * second[:, 0, 0] / loop,
        first[:, 1, 0] * second[:, 1, 0] / loop,
        first[:, 0, 1] * second[:, 0, 1] / loop,
        second[:, 1, 1] + second[:, 1, 0] * second[:, 0, 1] * first[:, 1, 1] / loop,
    )


def referred(half: Complexes, own: Reals | float, ohm: float) -> Complexes:
    """A half whose strip side refers to ``own``, with that side against ``ohm`` instead."""
    step = (ohm - own) / (ohm + own)
    with np.errstate(all="ignore"):
        loop = 1 - step * half[:, 1, 1]
        outer = half[:, 0, 0] + step * half[:, 1, 0] ** 2 / loop
        return _half(
            outer, half[:, 1, 0] * np.sqrt(1 - step**2) / loop, (half[:, 1, 1] - step) / loop
        )


def effective_permittivity(frequencies: Reals, gamma: Complexes) -> Reals:
    """Not a number at 0 Hz."""
    return (gamma.imag * LIGHT / (2 * np.pi * np.where(frequencies > 0, frequencies, np.nan))) ** 2


def loss_db_per_metre(gamma: Complexes) -> Reals:
    return np.asarray(20 / np.log(10) * gamma.real)


def matched(
    frequencies: Reals, r11_left: Complexes, r11_right: Complexes, strip_ohm: float = 50.0
) -> Fixture:
    """Each transition as one shunt admittance, from a matched strip behind it: (29)."""
    if not strip_ohm > 0:
        raise ValueError("the strip's impedance must be above 0 ohm")
    ratio = COAX_OHM / strip_ohm
    r11s = [np.broadcast_to(r, np.shape(frequencies)) for r in (r11_left, r11_right)]
    left, right = (_half(r, (1 + r) * np.sqrt(ratio), (1 + r) * ratio - 1) for r in r11s)
    # A calibrator that reflects everything is not behind a transition that transmits.
    return _checked(left, right, None, np.maximum(abs(r11s[0]), abs(r11s[1])) > 0.95)


@np.errstate(all="ignore")
def launches(loaded: Pair, empty: Pair, load: Complexes | complex) -> Pair:
    """The transmission of a line that leads to each shunt transition.

    ``loaded`` is each transition's reflection with the admittance ``load`` behind it, in units of
    the coax's, and ``empty`` that with nothing. The line drops out of their ratio, which leaves
    the shunt. The two lines are taken to differ by less than a quarter wave.
    """
    squares = []
    for reflection, bare in zip(loaded, empty, strict=True):
        ratio = reflection / bare
        constant = (ratio * (1 + load) - 1 + load) / (1 - ratio)
        shunt = (np.sqrt(load**2 - 4 * constant) - load) / 2
        squares.append(bare * (1 + shunt) / (1 - shunt))
    first = np.sqrt(squares[0])
    return first, first * np.sqrt(squares[1] / squares[0])


@np.errstate(all="ignore")
def launched(
    frequencies: Reals, loaded: Pair, lines: Pair, load: Complexes | complex, strip_ohm: float
) -> Fixture:
    """Each transition as a line with this transmission, and then one shunt admittance."""
    r11s = []
    for reflection, line in zip(loaded, lines, strict=True):
        admittance = (line**2 - reflection) / (line**2 + reflection) - load + COAX_OHM / strip_ohm
        r11s.append((1 - admittance) / (1 + admittance))
    shunts = matched(frequencies, r11s[0], r11s[1], strip_ohm)
    left, right = (
        half * two_port(line**2, line, line, np.ones_like(line))
        for half, line in zip((shunts.left, shunts.right), lines, strict=True)
    )
    return _checked(left, right, None, shunts.singular)


def plain(lines: Complexes) -> Fixture:
    """No transitions: each half is a matched line with this transmission."""
    half = _half(0 * lines, lines, 0 * lines)
    return _checked(half, half, None, np.zeros(len(lines), bool))


@np.errstate(all="ignore")
def two_lines(
    frequencies: Reals,
    lines: Sequence[tuple[Complexes, float]],
    reflect: Pair | None = None,
    reflect_kind: Kind | None = None,
    strip_ohm: float = 50.0,
    permittivity: float | None = None,
) -> Fixture:
    """From two or more lines.

    Without a reflect the transitions are shunts, and the planes are at the lines' ends. With one
    they may be anything, and the planes are at the middle of the first line. On a sparse grid,
    ``permittivity`` counts the turns in ``gamma``, and halves that differ need ``reflect_kind``.
    """
    lengths = np.array([length for _, length in lines])
    if len(lines) < 2 or np.ptp(lengths) == 0:
        raise ValueError("this method needs two lines of different lengths")
    imbalance = _imbalance(frequencies, lines[0][0])
    lines = [(_balanced(s, imbalance), length) for s, length in lines]
    first, extras = lines[0][0], lengths - lengths[0]
    ratios = np.array([np.ones(len(first)), *(_propagation(first, s) for s, _ in lines[1:])])
    logs = [
        -np.log(abs(x)) - 1j * branches.phase(frequencies, x, _delay(extra, permittivity))
        for x, extra in zip(
            np.where(extras[:, None] < 0, 1 / ratios, ratios), abs(extras), strict=True
        )
    ]
    gamma = _slope(extras, np.sign(extras)[:, None] * np.array(logs), ratios)
    sines = [abs(x / y - y / x) / 2 for x, y in combinations(ratios, 2)]
    singular = ~(np.max(sines, axis=0) >= MIN_SINE)
    if len(lines) > 2:
        ratios = np.exp(-gamma * extras[:, None])

    # Each line's reflection is R11 + constant · p, exactly, whatever the transitions are.
    p = ratios * np.array([_transmission(s) for s, _ in lines])
    spread = p - p.mean(axis=0)
    outer, slopes = [], []
    for port in (0, 1):
        seen = np.array([s[:, port, port] for s, _ in lines])
        slope = (spread.conj() * seen).sum(axis=0) / ((abs(spread) ** 2).sum(axis=0) + 1e-24)
        outer.append(seen.mean(axis=0) - slope * p.mean(axis=0))
        slopes.append(slope)
    if reflect is None:
        shunts = matched(frequencies, outer[0], outer[1], strip_ohm)
        return _checked(shunts.left, shunts.right, gamma, singular | shunts.singular, imbalance)
    line = _Line(frequencies, first, outer[0], outer[1], singular, imbalance)
    if len(lines) > 2:  # every line shows the inner reflections, not the first alone
        line.take_inner(slopes[1], slopes[0])
    k, weak = line.asymmetry(reflect, reflect_kind)
    slowness = np.median((gamma.imag / (2 * np.pi * frequencies))[frequencies > 0])
    sparse = (~singular).sum() < branches.DENSE or permittivity is not None
    return line.halves(k, gamma, weak, float(slowness * lengths[0]) if sparse else None)


@np.errstate(all="ignore")
def lr(
    frequencies: Reals,
    line: Complexes,
    length: float,
    reflect: Pair,
    reflect_kind: Kind | None = None,
    permittivity: float | None = None,
) -> Fixture:
    """From one long line and the same reflect at its middle, seen from each side."""
    long = _long_line(frequencies, line, length)
    k, weak = long.asymmetry(reflect, reflect_kind)
    return long.halves(k, long.gamma(length, permittivity), weak, None)


@np.errstate(all="ignore")
def express(
    frequencies: Reals,
    line: Complexes,
    length: float,
    empty: Pair | None = None,
    permittivity: float | None = None,
) -> Fixture:
    """From one long line. The halves transmit alike, unless the empty fixture says otherwise."""
    long = _long_line(frequencies, line, length)
    k, weak = np.ones(len(frequencies), complex), long.singular
    if empty is not None:
        weak = np.minimum(abs(empty[0]), abs(empty[1])) < MIN_REFLECTION * abs(long.p)
        k = branches.root(frequencies, empty[0] / empty[1], bad=weak)
    return long.halves(k, long.gamma(length, permittivity), weak, None)


class _Line:
    """A line whose halves' outer reflections are known. That leaves ``k = S21a/S21b``."""

    def __init__(
        self,
        frequencies: Reals,
        s: Complexes,
        left: Complexes,
        right: Complexes,
        singular: Marks,
        imbalance: Complexes,
    ) -> None:
        through, self.imbalance = _transmission(s), imbalance
        self.frequencies, self.left, self.right, self.singular = frequencies, left, right, singular
        self._through = through
        self.take_inner((s[:, 1, 1] - right) / through, (s[:, 0, 0] - left) / through)

    def take_inner(self, a: Complexes, b: Complexes) -> None:
        self.a, self.b, self.p = a, b, self._through * (1 - a * b)

    def gamma(self, length: float, permittivity: float | None) -> Complexes:
        turns = branches.phase(self.frequencies, self.p, _delay(length, permittivity))
        return np.asarray(-(np.log(abs(self.p)) + 1j * turns) / length)

    def asymmetry(self, reflect: Pair, kind: Kind | None) -> tuple[Complexes, Marks]:
        """``k``, from the two reflects being equal, and where they are too weak to give it."""
        f, da, db = self.frequencies, reflect[0] - self.left, reflect[1] - self.right
        times_k, over_k = da / (da * self.a + self.p), db / (db * self.b + self.p)
        weak = ~(abs(times_k * over_k) >= MIN_REFLECTION**2)
        bad = weak | self.singular
        sparse = (~bad).sum() < branches.DENSE
        if sparse and kind is None:
            return np.sqrt(times_k / over_k), weak
        # The reflect lies at the plane, so its phase turns slowly, however the halves differ.
        expected = 0.0 if sparse or np.ptp(f) < f[0] / 20 else None
        k = times_k / branches.root(f, times_k * over_k, expected, bad)
        if kind is None:
            agreement = (k / branches.root(f, times_k / over_k, bad=bad))[~bad].real
            kind = "open" if np.median(agreement) > 0 else "short"
        return (k if kind == "open" else -k), weak

    def halves(self, k: Complexes, gamma: Complexes, weak: Marks, delay: float | None) -> Fixture:
        bad = weak | self.singular
        through = branches.root(self.frequencies, k * self.p, delay, bad)
        left = _half(self.left, through, k * self.a)
        return _checked(
            left, _half(self.right, through / k, self.b / k), gamma, bad, self.imbalance
        )


def _long_line(frequencies: Reals, s: Complexes, length: float) -> _Line:
    if not length > 0:
        raise ValueError("the line's length must be above zero")
    imbalance = _imbalance(frequencies, s)
    s = _balanced(s, imbalance)
    through = np.nan_to_num(_transmission(s))
    period = ripple_period(frequencies, through, length)
    outer = midline(frequencies, s[:, [0, 1], [0, 1]], through**2, period)
    return _Line(
        frequencies, s, outer[:, 0], outer[:, 1], abs(through) < MIN_TRANSMISSION, imbalance
    )


def _imbalance(frequencies: Reals, line: Complexes) -> Complexes:
    ratio = line[:, 1, 0] / line[:, 0, 1]
    ratio[~np.isfinite(ratio) | (ratio == 0)] = 1
    level = len(ratio) < branches.DENSE or (ratio.real > 0).all()
    return np.sqrt(ratio) if level else branches.root(frequencies, ratio)


def _balanced(s: Complexes, imbalance: Complexes) -> Complexes:
    return two_port(s[:, 0, 0], s[:, 1, 0] / imbalance, s[:, 0, 1] * imbalance, s[:, 1, 1])


def _transmission(s: Complexes) -> Complexes:
    """The geometric mean of both directions."""
    if np.median(np.minimum(abs(s[:, 1, 0]), abs(s[:, 0, 1]))) < MIN_TRANSMISSION:
        raise ValueError("a line does not transmit both ways. Measure all four of its parameters")
    return np.asarray(s[:, 1, 0] * np.sqrt(s[:, 0, 1] / s[:, 1, 0]))


def _propagation(first: Complexes, second: Complexes) -> Complexes:
    """``e^{−γΔl}``, an eigenvalue of one line's cascade matrix over the other's."""
    t1, t2 = _transmission(first), _transmission(second)
    crossed = first[:, 0, 0] * second[:, 1, 1] + first[:, 1, 1] * second[:, 0, 0]
    cosh = (crossed - _determinant(first) - _determinant(second)) / (2 * t1 * t2)
    x = cosh + np.sqrt(cosh**2 - 1)
    return np.where(abs(np.log(x * t1 / t2)) <= abs(np.log(t1 / (x * t2))), x, 1 / x)


def _slope(extras: Reals, logs: Complexes, ratios: Complexes) -> Complexes:
    """Of each line's ``γΔl``. A line counts for less near a half wave from the first."""
    weights = np.minimum(np.nan_to_num(abs(ratios - 1 / ratios) / 2 / MIN_SINE), 1) ** 2 + 1e-6
    weights[0] = 1
    centred = extras[:, None] - extras @ weights / weights.sum(axis=0)
    return np.asarray((weights * centred * logs).sum(axis=0) / (weights * centred**2).sum(axis=0))


def _determinant(s: Complexes) -> Complexes:
    return np.asarray(s[:, 0, 0] * s[:, 1, 1] - s[:, 0, 1] * s[:, 1, 0])


def _delay(length: float, permittivity: float | None) -> float | None:
    return None if permittivity is None else float(length * np.sqrt(permittivity) / LIGHT)


def _half(outer: Complexes, through: Complexes, inner: Complexes) -> Complexes:
    return two_port(outer, through, through, inner)


def _checked(
    left: Complexes,
    right: Complexes,
    gamma: Complexes | None,
    bad: Marks,
    imbalance: Complexes | None = None,
) -> Fixture:
    return Fixture(left, right, gamma, bad | ~np.isfinite(left + right).all(axis=(1, 2)), imbalance)
