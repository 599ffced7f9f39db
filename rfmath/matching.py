"""Low-pass gains, the lossless two-port that gives one into a load, and the Bode–Fano limit.

Frequencies are in units of the cutoff, and gains are transducer power gains.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rfmath.arrays import Complexes, Reals

Polynomial = Callable[[Complexes], Complexes]
"""In ``s``, with real coefficients; for example a ``numpy.polynomial.Polynomial``."""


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

    def reflection(self, peak: float) -> tuple[Polynomial, Polynomial]:
        """``h`` and ``g`` of the minimum-phase input reflection that gives this peak gain."""
        if not 0 < peak <= 1:
            raise ValueError("a lossless network's peak gain is above 0 and at most 1")
        return self.polynomial(self.reach(math.sqrt(1 - peak))), self.polynomial(self.reach())


def generalised_scattering(
    wanted: tuple[Polynomial, Polynomial], load: tuple[Polynomial, Polynomial], omega: Reals
) -> Complexes:
    """The lossless two-port whose input reflects ``h/g`` when its load reflects ``p/q``.

    The shape is (n, 2, 2). The identity holds at every frequency, but a network with this matrix
    exists only within the load's Bode–Fano limit. The sign of S21 is free.
    """
    h, g, p, q = (polynomial(np.asarray(1j * omega, complex)) for polynomial in (*wanted, *load))
    if (abs(h) > abs(g) * (1 + 1e-9)).any() or (abs(p) >= abs(q)).any():
        raise ValueError("both reflections must be passive, and the load must take power")
    through = np.sqrt(np.maximum(abs(g) ** 2 - abs(h) ** 2, 0) * (abs(q) ** 2 - abs(p) ** 2))
    # On the frequency axis, x(−s) is the conjugate of x(s).
    rows = [[h * q.conj() - g.conj() * p, through], [through, g * p.conj() - h.conj() * q]]
    return np.asarray(np.array(rows) / (g * q.conj() - h.conj() * p)).transpose(2, 0, 1)


def bode_fano_gain(time_constant: float) -> float:
    """The most gain that any lossless network holds from DC to the cutoff.

    ``time_constant`` is ``ω_c RC`` of a parallel load, or ``ω_c L/R`` of a series one.
    """
    return -math.expm1(-2 * math.pi / time_constant) if time_constant else 1.0
