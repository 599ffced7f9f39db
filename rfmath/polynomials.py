"""Real polynomials in ``s``, and powers as polynomials in ``x = ω² = −s²``."""

from collections.abc import Sequence

import numpy as np
from numpy.polynomial import Polynomial
from scipy.sparse.csgraph import connected_components

from rfmath.arrays import Complexes, Reals

ROUNDING = 1e-13
"""Of a sum, as a share of its terms' magnitudes."""


def coefficients(p: Polynomial) -> Reals:
    return np.asarray(p.coef, float)


def mirrored(p: Polynomial) -> Polynomial:
    """``p(−s)``."""
    return Polynomial(coefficients(p) * (-1.0) ** np.arange(len(p.coef)))


def magnitudes(p: Polynomial) -> Polynomial:
    return Polynomial(abs(coefficients(p)))


def cleaned(p: Polynomial, terms: Polynomial, rounding: float = ROUNDING) -> Polynomial:
    """Without the coefficients that are only what rounding left of a sum of these terms."""
    coef = coefficients(p)
    kept = abs(coef) > rounding * coefficients(terms)[: len(coef)]
    return Polynomial(np.where(kept, coef, 0)).trim()


def real_part(a: Polynomial, b: Polynomial) -> Polynomial:
    """Of ``a(jω) b(−jω)``, in ``x``."""
    product = cleaned(a * mirrored(b), magnitudes(a) * magnitudes(b))
    return mirrored(Polynomial(product.coef[::2])).trim()


def order_at_zero(p: Polynomial) -> int:
    return int(np.argmax(p.coef != 0))


def roots(p: Polynomial) -> Complexes:
    """Those other than 0. They are found at their own scale, whatever the unit."""
    coef = p.trim().coef[order_at_zero(p) :]
    if len(coef) < 2:
        return np.zeros(0, complex)
    scale = abs(coef[0] / coef[-1]) ** (1 / (len(coef) - 1))
    return np.asarray(Polynomial(coef * scale ** np.arange(len(coef))).roots() * scale, complex)


def distinct_roots(*factors: Polynomial, rounding: float = ROUNDING) -> list[tuple[complex, int]]:
    """A product's roots other than 0, each with its multiplicity.

    Rounding scatters a multiple root, but keeps the mean. Two roots are taken for one if a factor
    is lost in its rounding between them.
    """
    found = np.concatenate([roots(p) for p in factors])
    between = found[:, None] + np.multiply.outer([0.38, 0.62], found - found[:, None])
    joined = [
        (abs(p(between)) <= rounding * magnitudes(p)(abs(between))).all(axis=0) for p in factors
    ]
    count, labels = connected_components(np.any(joined, axis=0), directed=False)
    groups = [found[labels == label] for label in range(count)]
    means = [complex(group.mean()) for group in groups]
    return [
        (complex(x.real) if abs(x.imag) < 1e-12 * abs(x) else x, len(group))
        for x, group in zip(means, groups, strict=True)
    ]


def is_on_axis(x: complex) -> bool:
    """Whether a root in ``x`` is at a real frequency."""
    return x.real > 0 and not x.imag


def factor(x: complex, right: bool = False) -> Polynomial:
    """In ``s``, and 1 at DC: for a root in ``x``, and its conjugate if it is not real.

    Of each pair ``±s`` it has the left one, or the right. For a root on the axis it has both.
    """
    s = np.sqrt(-x) * (1 if right else -1)
    if x.imag or x.real > 0:
        return Polynomial([1, -2 * (1 / s).real, 1 / abs(s) ** 2])
    return Polynomial([1, -1 / s.real])


def off_axis(found: Sequence[tuple[complex, int]]) -> list[complex]:
    """One root in ``x`` for each ``factor``, as often as it occurs, by rising frequency."""
    kept = [x for x, times in found if x.imag >= 0 and not is_on_axis(x) for _ in range(times)]
    return sorted(kept, key=lambda x: (abs(np.sqrt(-x).imag), abs(x)))


def spectral_factor(power: Polynomial, right: Sequence[bool] | bool = False) -> Polynomial:
    """The ``p(s)`` with ``|p(jω)|² = power(ω²)``, whose lowest coefficient is positive.

    ``right`` is for all of the roots off the axis, or for each as ``off_axis`` lists them.
    """
    found, order = distinct_roots(power), order_at_zero(power)
    free = off_axis(found)
    parts = [
        factor(x, side) for x, side in zip(free, np.broadcast_to(right, len(free)), strict=True)
    ]
    parts += [factor(x) ** (times // 2) for x, times in found if is_on_axis(x)]
    result = Polynomial([0] * order + [np.sqrt(abs(power.coef[order]))])
    for part in parts:
        result *= part
    return result


def probes(*powers: Polynomial) -> Reals:
    """Values of ``x`` on each side of every root, so that no change of sign is missed."""
    marks = np.unique(abs(np.concatenate([[1], *map(roots, powers)])))
    return np.concatenate([marks[:1] / 4, np.sqrt(marks[1:] * marks[:-1]), marks[-1:] * 4])


def negative_at(power: Polynomial, terms: Polynomial) -> float | None:
    """An ``x`` at which a sum of these terms is negative beyond its rounding."""
    x = probes(power)
    share = power(x) / terms(x)
    return float(x[share.argmin()]) if share.min() < -ROUNDING else None
