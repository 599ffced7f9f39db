"""Low-pass networks that, terminated in 50 ohm, present wanted reflections to a transistor.

Elements are listed from the transistor outwards, and port 1 is the transistor's.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy.optimize import least_squares

from rfmath.arrays import Complexes, Reals
from rfmath.microstrip import Substrate

OHM = 50.0
CLOSE = 0.01
"""A miss that is not worth another element."""
MOST_ELEMENTS = 5
LINE_OHM, STUB_OHM = 80.0, 40.0
"""Narrow lines and wide stubs are short, so they act like a low-pass ladder over more octaves."""

Kind = Literal["series L", "shunt C", "line", "open stub"]
Strip = tuple[Complexes, Complexes]

_STARTS = 5
_LARGEST = {"series L": 20.0, "shunt C": 20.0, "line": np.pi, "open stub": 1.5}
"""Reactance or susceptance against 50 ohm, or radians."""
_NEGLIGIBLE = 2e-3


@dataclass(frozen=True)
class Element:
    kind: Kind
    value: float
    """Henries, farads, or a strip's length in metres."""
    width: float = 0.0


@dataclass(frozen=True)
class Network:
    elements: tuple[Element, ...]
    substrate: Substrate | None = None

    def s(self, frequencies: Reals) -> Complexes:
        """Against 50 ohm, shape (n, 2, 2)."""
        strips = _strips(self.elements, self.substrate, frequencies)
        (a, c), (b, d) = (
            _at_transistor(self.elements, strips, frequencies, *end) for end in ((1, 0), (0, 1))
        )
        b, c = b / OHM, c * OHM
        two = np.full(len(frequencies), 2)
        s = np.array([[a + b - c - d, two], [two, b + d - a - c]]) / (a + b + c + d)
        return np.asarray(s.transpose(2, 0, 1))

    def reflection(self, frequencies: Reals, reference: float = OHM) -> Complexes:
        """What the transistor sees, against ``reference`` ohms."""
        strips = _strips(self.elements, self.substrate, frequencies)
        return _reflection(self.elements, strips, frequencies, reference)

    def loss(self, frequencies: Reals) -> Reals:
        """In dB, as heat: of the power delivered by an output, or available to an input."""
        s = np.abs(self.s(frequencies)) ** 2
        return np.asarray(np.maximum(10 * np.log10((1 - s[:, 0, 0]) / s[:, 1, 0]), 0))


def lumped(frequencies: Reals, wanted: Complexes, reference: float = OHM) -> Network:
    """Series inductors and shunt capacitors, without loss."""
    omega = 2 * np.pi * float(np.mean(frequencies))
    pair = Element("series L", OHM / omega), Element("shunt C", 1 / (OHM * omega))
    return Network(_fit(pair, {}, frequencies, wanted, reference))


def microstrip(
    frequencies: Reals, wanted: Complexes, substrate: Substrate, reference: float = OHM
) -> Network:
    """Lines and open stubs, fitted with their loss and dispersion."""
    centre = float(np.mean(frequencies))

    def radian(kind: Kind, ohm: float) -> Element:
        width = substrate.width(ohm, centre)
        return Element(kind, 1 / float(substrate.line(width, np.array([centre]))[1][0].imag), width)

    pair = radian("line", LINE_OHM), radian("open stub", STUB_OHM)
    strips = _strips(pair, substrate, frequencies)
    return Network(_fit(pair, strips, frequencies, wanted, reference), substrate)


def _fit(
    units: tuple[Element, Element],
    strips: dict[float, Strip],
    frequencies: Reals,
    wanted: Complexes,
    reference: float,
) -> tuple[Element, ...]:
    """The fewest elements that come close, and of those the smallest; or else the closest."""

    def misses(elements: Sequence[Element]) -> Complexes:
        return _reflection(elements, strips, frequencies, reference) - wanted

    def worst(elements: Sequence[Element]) -> float:
        return float(np.abs(misses(elements)).max())

    def rank(elements: Sequence[Element]) -> tuple[float, float]:
        size = sum(e.value / u.value for e in elements for u in units if u.kind == e.kind)
        return round(worst(elements), 3), size

    rng = np.random.default_rng(0)
    best: tuple[Element, ...] = ()
    for count in range(2, MOST_ELEMENTS + 1):
        if worst(best) <= (CLOSE if best else _NEGLIGIBLE):
            break
        chains = [[units[(first + n) % 2] for n in range(count)] for first in (0, 1)]
        starts = [np.full(count, 0.3), *rng.uniform(0.02, 1.45, (_STARTS - 1, count))]
        found = min((_descend(c, start, misses) for c in chains for start in starts), key=rank)
        if worst(found) < worst(best) - (CLOSE / 2 if best and worst(found) > CLOSE else 0):
            best = found
    return best


def _descend(
    chain: Sequence[Element], start: Reals, misses: Callable[[Sequence[Element]], Complexes]
) -> tuple[Element, ...]:
    def residuals(sizes: Reals) -> Reals:
        scaled = [Element(e.kind, e.value * x, e.width) for e, x in zip(chain, sizes, strict=True)]
        return misses(scaled).view(float)

    bounds = 0, [_LARGEST[element.kind] for element in chain]
    sizes = least_squares(residuals, start, bounds=bounds, ftol=1e-3, max_nfev=40).x
    return tuple(
        replace(element, value=float(f"{element.value * size:.4g}"))
        for element, size in zip(chain, sizes, strict=True)
        if size > _NEGLIGIBLE
    )


def _strips(
    elements: Iterable[Element], substrate: Substrate | None, frequencies: Reals
) -> dict[float, Strip]:
    widths = {element.width for element in elements}
    return {width: substrate.line(width, frequencies) for width in widths} if substrate else {}


def _reflection(
    elements: Sequence[Element], strips: dict[float, Strip], frequencies: Reals, reference: float
) -> Complexes:
    volts, amps = _at_transistor(elements, strips, frequencies, OHM, 1)
    return (volts - reference * amps) / (volts + reference * amps)


def _at_transistor(
    elements: Sequence[Element],
    strips: dict[float, Strip],
    frequencies: Reals,
    far_volts: float,
    far_amps: float,
) -> tuple[Complexes, Complexes]:
    """The voltage and the current into the network, from those that leave its far end."""
    p: Complexes = np.asarray(2j * np.pi * frequencies, complex)
    volts, amps = 0 * p + far_volts, 0 * p + far_amps
    for element in reversed(elements):
        if element.kind == "series L":
            volts = volts + p * element.value * amps
        elif element.kind == "shunt C":
            amps = amps + p * element.value * volts
        else:
            z, gamma = strips[element.width]
            cosh, sinh = np.cosh(gamma * element.value), np.sinh(gamma * element.value)
            if element.kind == "line":
                volts, amps = cosh * volts + z * sinh * amps, sinh / z * volts + cosh * amps
            else:
                amps = amps + sinh / (cosh * z) * volts
    return np.asarray(volts, complex), np.asarray(amps, complex)
