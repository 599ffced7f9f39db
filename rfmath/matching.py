"""Low-pass gains, the lossless two-port that gives one into a load, and the Bode–Fano limit.

Frequencies are in units of the cutoff, and gains are transducer power gains.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from rfmath.arrays import Complexes, Reals

Polynomial = Callable[[Complexes], Complexes]
"""In ``s``, with real coefficients; for example a ``numpy.polynomial.Polynomial``."""
Reflection = tuple[Polynomial, Polynomial]
"""A numerator and a denominator."""
Form = Literal["A", "B"]
"""Darlington's: the numerator of S21 is even in ``s``, or odd."""


@dataclass(frozen=True)
class Shape:
    """Butterworth's ``K/(1 + ω²ⁿ)``, or with a ripple Chebyshev's ``K/(1 + ε²Tₙ²(ω))``.

    The roots of a reflection lie on a circle or an ellipse, whose real half-axis is their *reach*.
    ``least`` is the smallest reflection, ``√(1 − K)``. It is kept in place of ``K`` because a near
    match would lose its digits in ``1 − K``.
    """

    order: int
    ripple_db: float = 0.0

    @property
    def epsilon(self) -> float:
        return math.sqrt(math.expm1(self.ripple_db * math.log(10) / 10))

    @property
    def dip(self) -> float:
        """The peak gain over the gain at DC, less 1."""
        return 0.0 if self.order % 2 else self.epsilon**2

    def gain(self, omega: Reals, peak: float) -> Reals:
        if not self.ripple_db:
            return peak / (1 + omega ** (2 * self.order))
        chebyshev = np.cos(self.order * np.arccos(omega + 0j)).real
        return np.asarray(peak / (1 + (self.epsilon * chebyshev) ** 2))

    def reach(self, least: float = 1.0) -> float:
        """Of the reflection's zeros; by default of its poles."""
        if not self.ripple_db:
            return math.pow(least, 1 / self.order)
        return math.sinh(math.asinh(least / self.epsilon) / self.order)

    def least(self, reach: float) -> float:
        if not self.ripple_db:
            return abs(reach) ** self.order
        return self.epsilon * math.sinh(self.order * math.asinh(abs(reach)))

    def polynomial(self, reach: float, sign: int = 1) -> Polynomial:
        """With its roots on the left for a positive reach. A product keeps high orders accurate."""
        angles = (2 * np.arange(self.order) + 1) * np.pi / (2 * self.order)
        height = math.hypot(reach, 1) if self.ripple_db else abs(reach)
        roots = -reach * np.sin(angles) + 1j * height * np.cos(angles)
        return lambda s: sign * np.prod(s[..., None] - roots, axis=-1)

    def reflection(self, peak: float) -> Reflection:
        """``h`` and ``g`` of the minimum-phase input reflection that gives this peak gain."""
        if not 0 < peak <= 1:
            raise ValueError("a lossless network's peak gain is above 0 and at most 1")
        return self.polynomial(self.reach(math.sqrt(1 - peak))), self.polynomial(self.reach())


def generalised_scattering(wanted: Reflection, load: Reflection, omega: Reals) -> Complexes:
    """The lossless two-port whose input reflects ``h/g`` when its load reflects ``p/q``.

    The shape is (n, 2, 2). The identity holds at every frequency, but a network with this matrix
    exists only within the load's Bode–Fano limit. The sign of S21 is free, and is not turned at
    a notch.
    """
    h, g, p, q = (polynomial(np.asarray(1j * omega, complex)) for polynomial in (*wanted, *load))
    if (abs(h) > abs(g) * (1 + 1e-9)).any() or (abs(p) >= abs(q)).any():
        raise ValueError("both reflections must be passive, and the load must take power")
    through = np.sqrt(np.maximum(abs(g) ** 2 - abs(h) ** 2, 0) * (abs(q) ** 2 - abs(p) ** 2))
    form: Form = "A" if _is_odd(*wanted) == _is_odd(*load) else "B"
    return darlington_matrix(wanted, load, form, omega, through)


def darlington_matrix(
    wanted: Reflection, load: Reflection, form: Form, omega: Reals, through: Reals
) -> Complexes:
    """``through`` is the numerator of S21, without the quarter turn that it has in form B."""
    first, second, common = darlington_terms(wanted, load, form, np.asarray(1j * omega, complex))
    passed = through * (1 if form == "A" else 1j * np.sign(omega))
    return np.asarray(np.array([[first, passed], [passed, second]]) / common).transpose(2, 0, 1)


def darlington_terms(
    wanted: Reflection, load: Reflection, form: Form, s: Complexes
) -> tuple[Complexes, Complexes, Complexes]:
    """The numerators of S11 and S22, and their denominator."""
    (h, g), (p, q), sign = wanted, load, 1 if form == "A" else -1
    return (
        h(s) * q(-s) - sign * g(-s) * p(s),
        g(s) * p(-s) - sign * h(-s) * q(s),
        g(s) * q(-s) - sign * h(-s) * p(s),
    )


def _is_odd(top: Polynomial, bottom: Polynomial) -> bool:
    """Whether the transmission that goes with this reflection has a zero of odd order at DC.

    If so, ``1 − ρ(s) ρ(−s)`` starts out negative along the real axis. It is read where it first
    stands clear of the rounding of the coefficients, whatever the unit of frequency.
    """
    s = np.geomspace(1e-15, 1e15, 601).astype(complex)
    with np.errstate(all="ignore"):
        whole, reflected = bottom(s) * bottom(-s), top(s) * top(-s)
        share = np.nan_to_num((whole - reflected).real / (abs(whole) + abs(reflected)))
    return bool(share[np.argmax(abs(share) >= 1e-3 * abs(share).max())] < 0)


def bode_fano_gain(time_constant: float) -> float:
    """The most gain that any lossless network holds from DC to the cutoff.

    ``time_constant`` is ``ω_c RC`` of a parallel load, or ``ω_c L/R`` of a series one.
    """
    return -math.expm1(-2 * math.pi / time_constant) if time_constant else 1.0
