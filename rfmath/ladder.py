"""Low-pass LC ladders between two resistances, from the closed forms for their elements."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from rfmath.arrays import Complexes, Reals
from rfmath.matching import Shape


@dataclass(frozen=True)
class Element:
    """A series inductor in henries, or a shunt capacitor in farads."""

    kind: Literal["L", "C"]
    value: float


def end_value(shape: Shape, reach: float) -> float:
    """The normalised element at the end whose reflection's zeros have this reach.

    From the other end, the reach has the other sign.
    """
    return 2 * math.sin(math.pi / (2 * shape.order)) / (shape.reach() - reach)


def reach_for(shape: Shape, value: float) -> float:
    """The inverse of ``end_value``."""
    return shape.reach() - 2 * math.sin(math.pi / (2 * shape.order)) / value


def elements(shape: Shape, reach: float, ohm: float, omega: float, series: bool) -> list[Element]:
    """From the end that has the resistance ``ohm``, starting with a series element or a shunt one.

    Takahasi's recurrence has no differences of large numbers, as a continued fraction has.
    """
    poles, step = shape.reach(), math.pi / (2 * shape.order)
    values = [end_value(shape, reach)]
    for k in range(1, shape.order):
        spread = poles**2 + reach**2 - 2 * poles * reach * math.cos(2 * k * step)
        spread += math.sin(2 * k * step) ** 2 if shape.ripple_db else 0
        product = 4 * math.sin((2 * k - 1) * step) * math.sin((2 * k + 1) * step) / spread
        values.append(product / values[-1])
    return [
        Element("L", g * ohm / omega) if series == (k % 2 == 0) else Element("C", g / ohm / omega)
        for k, g in enumerate(values)
    ]


def scattering(ladder: Sequence[Element], hertz: Reals, source: float, load: float) -> Complexes:
    """Against the two resistances, shape (n, 2, 2)."""
    a, b, c, d = (np.full(len(hertz), start, complex) for start in (1, 0, 0, 1))
    for element in ladder:
        x = 2j * np.pi * hertz * element.value
        if element.kind == "L":
            b, d = b + a * x, d + c * x
        else:
            a, c = a + b * x, c + d * x
    a, c, d = a * load, c * source * load, d * source
    through = np.full(len(hertz), 2 * math.sqrt(source * load))
    rows = [[a + b - c - d, through], [through, d + b - c - a]]
    return np.asarray(np.array(rows) / (a + b + c + d)).transpose(2, 0, 1)
