"""The generalised scattering matrix, for any rational load and any gain."""

import math
from collections.abc import Sequence
from numbers import Real

import numpy as np
from numpy.polynomial import Polynomial

from bench.errors import InputError
from bench.formats import units
from procedures.offline.matching.generalised import MatchingTwoPort, Ratio, design
from rfmath.polynomials import coefficients
from simalyzer.api.arguments import Quantity, named, within

MAX_DEGREE = 30


def generalised_scattering(
    *,
    load: object,
    gain: object,
    cutoff: Quantity,
    freq: object,
    source: Quantity = 50,
    zeros: str | Sequence[str] | None = None,
    sign: int | None = None,
) -> MatchingTwoPort:
    """The lossless two-port that gives a transducer power ``gain`` from ``source`` into ``load``.

    ``load`` is ``(n, d)``: the impedance ``n(s)/d(s)`` in ohms, with ``s`` in rad/s. ``gain`` is
    such a pair in ``(f/cutoff)²``. Each polynomial is one of numpy's, or its coefficients from the
    constant upwards. A constant load or gain may be a number.

    The gain leaves the input's reflection ``h/g`` open. ``zeros`` puts those of ``h`` on the
    ``"left"`` or the ``"right"``, all alike or one by one, and ``sign`` is that of its lowest
    coefficient. By default a choice that a network can have is preferred.
    """
    unit = within("cutoff", units.FREQUENCY, cutoff, 1e-3, 1e12)
    ohm = within("source", units.RESISTANCE, source, 1e-3, 1e6)
    with named("freq"):
        hertz = np.array(units.FREQUENCY.parse_list(freq))
    if hertz[0] < 0 or hertz[-1] > 1000 * unit or (np.diff(hertz) <= 0).any():
        raise InputError("freq: give rising frequencies from 0 to 1000 times the cutoff")
    if isinstance(sign, bool) or not isinstance(sign, Real | None) or sign not in (None, 1, -1):
        raise InputError("sign: give 1 or -1, or leave it out")
    if isinstance(load, str):
        load = within("load", units.RESISTANCE, load, 1e-3, 1e6)
    try:
        with np.errstate(over="raise", invalid="raise", divide="raise"):
            impedance = _ratio("load", load, "([50], [1, 50 * 2e-12])", 2 * math.pi * unit)
            wanted = _ratio("gain", gain, "([0.9], [1, 0, 0, 1])", 1.0)
            return design(impedance, wanted, unit, ohm, hertz, _sides(zeros), sign)
    except (FloatingPointError, np.linalg.LinAlgError):
        raise InputError(
            "load, gain: their terms differ too much in size to be computed. Give the load in "
            "rad/s, the gain in (f/cutoff)², and a cutoff in or near the band"
        ) from None


def _ratio(name: str, given: object, example: str, unit: float) -> Ratio:
    pair = (given, 1) if isinstance(given, Real) else given
    try:
        if not isinstance(pair, tuple | list):
            raise TypeError
        top, bottom = map(_polynomial, pair)
    except (TypeError, ValueError):
        raise InputError(
            f"{name}: give a number, or a numerator and a denominator with finite real "
            f"coefficients from the constant upwards, like {example}"
        ) from None
    if not bottom.coef.any():
        raise InputError(f"{name}: its denominator is 0. Give it like {example}")
    if max(top.degree(), bottom.degree()) > MAX_DEGREE:
        raise InputError(f"{name}: its degree is too high. Give at most {MAX_DEGREE}")
    top, bottom = (Polynomial(coefficients(p) * unit ** np.arange(len(p))) for p in (top, bottom))
    return top, bottom


def _polynomial(given: object) -> Polynomial:
    if isinstance(given, np.poly1d):
        given = given.coef[::-1]
    elif convert := getattr(given, "convert", None):
        given = convert(kind=Polynomial).coef
    coef = np.atleast_1d(np.asarray(given))
    if coef.dtype.kind not in "iuf" or not np.isfinite(coef).all():
        raise TypeError
    return Polynomial(coef.astype(float)).trim()


def _sides(zeros: object) -> list[bool] | bool | None:
    """Whether they are on the right."""
    if zeros is None:
        return None
    words = zeros if isinstance(zeros, tuple | list) else [zeros]
    if not all(isinstance(word, str) and word in ("left", "right") for word in words):
        raise InputError("zeros: give 'left' or 'right', or a list of them")
    return zeros == "right" if isinstance(zeros, str) else [word == "right" for word in words]
