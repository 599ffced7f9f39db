"""The lossless two-port that gives a rational gain into a rational load.

Inside, ``s`` is in units of the cutoff, and powers are polynomials in ``x = −s²``.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.polynomial import Polynomial

from bench.errors import InputError
from bench.formats import notices, units
from rfmath import polynomials
from rfmath.arrays import Complexes, Reals
from rfmath.matching import Form, darlington_matrix, darlington_terms
from rfmath.polynomials import magnitudes, mirrored, order_at_zero

if TYPE_CHECKING:
    import skrf

Ratio = tuple[Polynomial, Polynomial]

_TOLERANCE = 1e-6
"""Of the gain that the factors give."""
_NOTHING = 1e-9
_LOST = "Give a lower order or a wider band, and a cutoff in or near the band"


@dataclass(frozen=True, eq=False)
class MatchingTwoPort:
    """Port 1 faces the source and port 2 the load. Both are referred to the source's resistance."""

    hertz: Reals
    s: Complexes
    """The shape is (n, 2, 2)."""
    source: float
    form: Form
    reflection: Ratio
    """``h`` and ``g`` of the loaded input, with ``s`` in units of the cutoff."""
    realisable: bool
    """Whether a passive network has this matrix."""

    @property
    def z(self) -> Complexes:
        """The impedance matrix, in ohms."""
        one = np.eye(2)
        if (singular := abs(np.linalg.det(one - self.s)) < _NOTHING).any():
            raise InputError(
                f"z: at {units.hertz(self.hertz[singular.argmax()])} the two-port has no impedance "
                "matrix, as a wire or a series element has none. Use s, or other frequencies"
            )
        return np.asarray(self.source * np.linalg.solve(one - self.s, one + self.s), complex)

    @property
    def network(self) -> "skrf.Network":
        from bench.formats import touchstone  # scikit-rf is slow to import

        return touchstone.network(self.hertz.tolist(), self.s, self.source, "matching")


def design(
    impedance: Ratio,
    gain: Ratio,
    cutoff: float,
    source: float,
    hertz: Reals,
    right: Sequence[bool] | bool | None,
    sign: int | None,
) -> MatchingTwoPort:
    """Where ``right`` or ``sign`` is None, a choice that a network can have is preferred."""
    load, taken = _load(impedance, source, cutoff)
    passed, whole, reflected = _gain(gain, cutoff)
    omega = hertz / cutoff
    if (idle := taken(omega**2) < _NOTHING * abs(load[1](1j * omega)) ** 2).any():
        raise InputError(
            f"freq: at {units.hertz(hertz[idle.argmax()])} the load takes no power, so no gain "
            "fixes the two-port there. Leave that frequency out"
        )
    form: Form = "B" if order_at_zero(passed * taken) % 2 else "A"
    surplus, notches = _transmission(passed, taken)
    g = polynomials.spectral_factor(whole)
    # With the load's own sign at DC, a low-pass needs no transformer.
    signs = [sign] if sign else [-1, 1] if load[0].coef[0] < 0 else [1, -1]
    choices = [
        (one * h * surplus, g * surplus)
        for side in ([False, True] if right is None else [right])
        for h in [_numerator(reflected, side, g, whole)]
        for one in signs
    ]
    found = next((wanted for wanted in choices if _is_realisable(wanted, load, form)), None)
    if found is None:
        notices.give(
            "no passive network has this matrix, as it has a pole in the right half-plane. The "
            "gain must vanish wherever the load takes no power, and keep within the Bode-Fano "
            "limit. Try less gain or bandwidth, or other zeros or another sign"
        )
    wanted = found or choices[0]
    through = np.sqrt(abs(passed(omega**2)) * taken(omega**2)) * abs(surplus(1j * omega))
    through *= (-1) ** np.searchsorted(notches, omega**2)
    s = darlington_matrix(wanted, load, form, omega, through)
    return MatchingTwoPort(hertz, s, source, form, wanted, found is not None)


def _load(impedance: Ratio, source: float, cutoff: float) -> tuple[Ratio, Polynomial]:
    """``p`` and ``q`` of its reflection, and ``q q* − p p*``."""
    n, d = _reduced(impedance)
    p, q, real = n - source * d, n + source * d, polynomials.real_part(n, d)
    mend = "Give a passive impedance, with its coefficients from the constant upwards"
    if not real.coef.any():
        raise InputError("load: it has no resistance, so it takes no power. Give a lossy one")
    if (x := polynomials.negative_at(real, magnitudes(real))) is not None:
        s = 1j * math.sqrt(x)
        raise InputError(
            f"load: it is not positive-real: at {_where(x, cutoff)} its resistance is "
            f"{(n(s) / d(s)).real:.4g} ohm. {mend}"
        )
    if not q.coef[0] or any(root.real > -1e-12 * abs(root) for root in polynomials.roots(q)):
        raise InputError(
            f"load: it is not positive-real: it would oscillate with {source:g} ohm across it. "
            f"{mend}, and no common factor"
        )
    scale = q.coef[0]
    return (p / scale, q / scale), real * (4 * source / scale**2)


def _gain(gain: Ratio, cutoff: float) -> tuple[Polynomial, Polynomial, Polynomial]:
    """The numerator and the denominator of the gain, and the numerator of 1 less the gain."""
    passed, whole = _reduced(gain)
    mend = "Give one from 0 to 1 at every frequency, as polynomials in (f/cutoff)²"
    if not passed.coef.any():
        raise InputError(f"gain: it is 0 everywhere. {mend}")
    poles = [x.real for x, _ in polynomials.distinct_roots(whole) if polynomials.is_on_axis(x)]
    if poles or not whole.coef[0]:
        raise InputError(
            f"gain: its denominator vanishes at {_where(min(poles, default=0), cutoff)}, or is "
            f"lost in rounding there. {mend}, and of a lower order if the band is narrow"
        )
    passed, whole = passed / whole.coef[0], whole / whole.coef[0]
    terms = magnitudes(whole) + magnitudes(passed)
    reflected = polynomials.cleaned(whole - passed, terms)
    for power, size, problem in (
        (passed, magnitudes(passed), "below 0"),
        (reflected, terms, "above 1"),
    ):
        if (x := polynomials.negative_at(power, size)) is not None:
            raise InputError(
                f"gain: it is {problem} at {_where(x, cutoff)}, where it is "
                f"{passed(x) / whole(x):.9g}. {mend}"
            )
    return passed, whole, reflected


def _reduced(ratio: Ratio) -> Ratio:
    common = min(map(order_at_zero, ratio))
    return Polynomial(ratio[0].coef[common:]), Polynomial(ratio[1].coef[common:])


def _where(x: float, cutoff: float) -> str:
    return units.hertz(float(f"{math.sqrt(x) * cutoff:.5g}"))


def _numerator(
    reflected: Polynomial, right: Sequence[bool] | bool, g: Polynomial, whole: Polynomial
) -> Polynomial:
    """``h``, with both factors checked against the gain."""
    count = len(polynomials.off_axis(polynomials.distinct_roots(reflected)))
    if not isinstance(right, bool) and len(right) != count:
        raise InputError(
            f"zeros: the reflection has {count} real zeros or conjugate pairs off the frequency "
            f"axis, not {len(right)}. Give a side for each, or one word for all"
        )
    h = polynomials.spectral_factor(reflected, right)
    x = polynomials.probes(reflected, whole)
    for found, power in ((h, reflected), (g, whole)):
        if not (abs(abs(found(1j * np.sqrt(x))) ** 2 - power(x)) <= _TOLERANCE * whole(x)).all():
            raise InputError(f"gain: its coefficients have too few digits to be factored. {_LOST}")
    return h


def _transmission(passed: Polynomial, taken: Polynomial) -> tuple[Polynomial, list[float]]:
    """Darlington's surplus factor, which makes S21 rational, and each ``x`` where S21 turns."""
    found = polynomials.distinct_roots(passed, taken, rounding=_NOTHING)
    surplus = Polynomial([1.0])
    for x in polynomials.off_axis([(x, times % 2) for x, times in found]):
        surplus *= polynomials.factor(x)
    turns = [x.real for x, times in found if polynomials.is_on_axis(x) and times // 2 % 2]
    return surplus, sorted(turns)


def _is_realisable(wanted: Ratio, load: Ratio, form: Form) -> bool:
    """A passive matrix stays within 1 in the right half-plane, so it is tried beside each pole."""
    (h, g), (p, q) = wanted, load
    common = g * mirrored(q) - (1 if form == "A" else -1) * mirrored(h) * p
    terms = magnitudes(g) * magnitudes(q) + magnitudes(h) * magnitudes(p)
    poles = polynomials.roots(polynomials.cleaned(common, terms, _NOTHING))
    s = (poles + 1e-3 * poles.real)[poles.real > 1e-5 * abs(poles)]
    first, second, below = darlington_terms(wanted, load, form, s)
    return bool((abs(np.array([first, second, common(-s)])) < 2 * abs(below)).all())
