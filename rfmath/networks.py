"""Low-pass matching networks as they can be built, with a bias feed and a DC block.

Elements are listed from the transistor outwards, and port 1 is the transistor's.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Literal

import numpy as np

from rfmath.arrays import Complexes, Reals
from rfmath.microstrip import Substrate

OHM = 50.0
LINE_OHM, STUB_OHM = 80.0, 40.0
"""Narrow lines and wide stubs are short, so they act like a low-pass ladder over more octaves."""
CHOKE_OHM, BLOCK_OHM = 500.0, 4.0
E24 = (
    *(10, 11, 12, 13, 15, 16, 18, 20, 22, 24, 27, 30),
    *(33, 36, 39, 43, 47, 51, 56, 62, 68, 75, 82, 91),
)
SMALLEST = {"L": 0.3e-9, "C": 0.2e-12}
FINEST = {"L": 0.05e-9, "C": 0.05e-12}
"""No part is sold to a closer tolerance than this."""
STRIP_IMPEDANCE, STRIP_PHASE = 0.03, 0.01
"""The shares by which etching and the laminate may change all strips of a board."""
LENGTH_STEP, SHORTEST = 1e-5, 1e-4

Kind = Literal["series L", "shunt C", "line", "open stub", "series C", "shunt L", "shorted stub"]
IN_SERIES = ("series L", "series C", "line")

_PREFERRED = np.array([float(f"{n}e{power}") for power in range(-15, -3) for n in E24])


@dataclass(frozen=True)
class Element:
    kind: Kind
    value: float
    """Henries, farads, or a strip's length in metres."""
    width: float = 0.0


@dataclass(frozen=True)
class Parts:
    """An inductor's loss is a resistor across it, and a capacitor's is one in series."""

    centre: float
    """The frequency at which each Q holds, and for which the feed and the block are chosen."""
    inductor_q: float
    capacitor_q: float
    capacitor_inductance: float
    tolerance: float
    """As a share."""

    def resistor(self, element: Element) -> float:
        reactance = math.tau * self.centre * element.value
        is_inductor = element.kind.endswith("L")
        return reactance * self.inductor_q if is_inductor else 1 / (reactance * self.capacitor_q)


@dataclass(frozen=True)
class Network:
    """Without ``parts`` the lumped elements are ideal, and there is no feed and no block."""

    elements: tuple[Element, ...]
    substrate: Substrate | None = None
    parts: Parts | None = None

    @cached_property
    def bias(self) -> tuple[Element, ...]:
        """The feed and the block. They go at the 50 ohm end, since the elements pass DC."""
        if not self.parts:
            return ()
        omega = math.tau * self.parts.centre
        block = Element("series C", float(preferred(1 / (omega * BLOCK_OHM))))
        if not self.substrate:
            return Element("shunt L", float(preferred(CHOKE_OHM / omega))), block
        line = units(self.parts.centre, self.substrate)[0]
        return Element("shorted stub", round(line.value * math.pi / 2, 5), line.width), block

    @property
    def chain(self) -> tuple[Element, ...]:
        return self.elements + self.bias

    def with_values(self, values: Reals) -> "Network":
        """An element whose value is zero is left out, and lines that then meet are joined."""
        kept: list[Element] = []
        for element, value in zip(self.elements, values.tolist(), strict=True):
            joined = kept.pop().value if kept and kept[-1].kind == element.kind == "line" else 0.0
            if value + joined:
                kept.append(replace(element, value=float(f"{value + joined:.4g}")))
        return replace(self, elements=tuple(kept))

    def available(self, values: Reals) -> Reals:
        """The nearest values that can be bought or etched. The last axis is the elements'."""
        columns = []
        for element, value in zip(self.elements, np.moveaxis(values, -1, 0), strict=True):
            if element.width:
                columns.append(np.round(value / LENGTH_STEP) * LENGTH_STEP * (value >= SHORTEST))
            else:
                least = SMALLEST[element.kind[-1]]
                columns.append(preferred(np.maximum(value, least)) * (value > least / 2))
        return np.stack(columns, axis=-1)

    def draws(self, count: int, rng: np.random.Generator) -> Reals:
        """For so many copies: where each part, and then the board, lies within its tolerance."""
        return rng.uniform(-1, 1, (count, len(self.chain) + 2))

    def s(
        self,
        frequencies: Reals,
        reference: float = OHM,
        values: Reals | None = None,
        draws: Reals | None = None,
    ) -> Complexes:
        """Against ``reference`` at the transistor and 50 ohm outside, shape (..., n, 2, 2).

        ``values`` stand in for the elements' own. Their leading axes broadcast with the draws'.
        """
        p = np.asarray(2j * np.pi * frequencies, complex)
        a, b, c, d = (np.full(len(p), start, complex) for start in (1, 0, 0, 1))
        for n, element in enumerate(self.chain):
            is_given = values is not None and n < len(self.elements)
            value = values[..., n, None] if values is not None and is_given else element.value
            if not element.width:
                share = 0.0 if draws is None else draws[..., n, None]
                x = self._lumped(element, p, np.asarray(value), share)
                x = 1 / x if element.kind in ("series C", "shunt L") else x
            else:
                assert self.substrate
                z, gamma = self.substrate.line(element.width, frequencies)
                if draws is not None:
                    z = z * (1 + STRIP_IMPEDANCE * draws[..., -2, None])
                    gamma = gamma * (1 + STRIP_PHASE * draws[..., -1, None])
                cosh, sinh = np.cosh(gamma * value), np.sinh(gamma * value)
                if element.kind == "line":
                    a, b = a * cosh + b * sinh / z, a * sinh * z + b * cosh
                    c, d = c * cosh + d * sinh / z, c * sinh * z + d * cosh
                    continue
                x = (sinh / cosh if element.kind == "open stub" else cosh / sinh) / z
            if element.kind in IN_SERIES:
                b, d = b + a * x, d + c * x
            else:
                a, c = a + b * x, c + d * x
        a, b, c, d = np.broadcast_arrays(a * OHM, b, c * OHM * reference, d * reference)
        passed, total = np.full(a.shape, 2 * math.sqrt(OHM * reference)), a + b + c + d
        s = np.stack([a + b - c - d, passed, passed, b + d - a - c], axis=-1) / total[..., None]
        return np.asarray(s.reshape(*a.shape, 2, 2))

    def reflection(self, frequencies: Reals, reference: float = OHM) -> Complexes:
        """What the transistor sees."""
        return self.s(frequencies, reference)[:, 0, 0]

    def loss(self, frequencies: Reals) -> Reals:
        return loss(self.s(frequencies))

    def _lumped(
        self, element: Element, p: Complexes, value: Reals, share: Reals | float
    ) -> Complexes:
        """An inductor's impedance, or a capacitor's admittance."""
        if not (parts := self.parts):
            return p * value
        letter, omega = element.kind[-1], math.tau * parts.centre
        value = value + share * np.maximum(parts.tolerance * value, FINEST[letter]) * (value > 0)
        if letter == "L":
            return p * value / (1 + p / (omega * parts.inductor_q))
        own = p / (omega * parts.capacitor_q) + p**2 * value * parts.capacitor_inductance
        return np.asarray(p * value / (1 + own))


def loss(s: Complexes) -> Reals:
    """In dB, as heat: of the power delivered by an output, or available to an input."""
    taken, passed = 1 - np.abs(s[..., 0, 0]) ** 2, np.abs(s[..., 1, 0]) ** 2
    return np.asarray(np.maximum(10 * np.log10(taken / passed), 0))


def preferred(values: Reals | float) -> Reals:
    """The nearest of the E24 series."""
    return np.asarray(
        _PREFERRED[np.searchsorted(np.sqrt(_PREFERRED[1:] * _PREFERRED[:-1]), values)]
    )


@lru_cache(maxsize=16)
def units(centre: float, substrate: Substrate | None) -> tuple[Element, Element]:
    """The series and the shunt element: of 50 ohm of reactance, or one radian long."""
    if not substrate:
        omega = math.tau * centre
        return Element("series L", OHM / omega), Element("shunt C", 1 / (OHM * omega))

    def radian(kind: Kind, ohm: float) -> Element:
        width = substrate.width(ohm, centre)
        return Element(kind, 1 / float(substrate.line(width, np.array([centre]))[1][0].imag), width)

    return radian("line", LINE_OHM), radian("open stub", STUB_OHM)
