"""A two-port's stability at one frequency, from its small-signal S."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rfmath.arrays import Complexes


@dataclass(frozen=True)
class Circle:
    """The reflections at one port for which the other port's reflection has a magnitude of 1."""

    centre: complex
    radius: float
    stable_inside: bool


def rollett(s: Complexes) -> float:
    """K."""
    excess = 1 - abs(s[0, 0]) ** 2 - abs(s[1, 1]) ** 2 + abs(np.linalg.det(s)) ** 2
    with np.errstate(all="ignore"):
        return float(excess / (2 * abs(s[0, 1] * s[1, 0])))


def mu(s: Complexes) -> float:
    """Edwards and Sinsky's μ: how far the nearest unstable load is from the chart's centre."""
    spread = abs(s[1, 1] - np.linalg.det(s) * s[0, 0].conjugate()) + abs(s[0, 1] * s[1, 0])
    with np.errstate(all="ignore"):
        return float((1 - abs(s[0, 0]) ** 2) / spread)


def circle(s: Complexes, port: int) -> Circle:
    """For the source (port 1) or the load (port 2)."""
    own, other, determinant = s[port - 1, port - 1], s[2 - port, 2 - port], np.linalg.det(s)
    scale = abs(own) ** 2 - abs(determinant) ** 2 or 1e-12
    centre = (own - determinant * other.conjugate()).conjugate() / scale
    return Circle(complex(centre), float(abs(s[0, 1] * s[1, 0] / scale)), bool(scale < 0))


def liveliest_source(s: Complexes, size: float) -> tuple[complex, complex]:
    """The source of this size for which port 2 reflects most, and that reflection.

    Such sources put it on a circle, whose far point is wanted.
    """
    feedback, loop = s[0, 1] * s[1, 0], 1 - size**2 * abs(s[0, 0]) ** 2
    centre = s[1, 1] + feedback * size**2 * s[0, 0].conjugate() / loop
    farthest = centre + size * abs(feedback / loop) * np.exp(1j * np.angle(centre))
    added = farthest - s[1, 1]
    return complex(added / (feedback + s[0, 0] * added)) if feedback else 0j, complex(farthest)


def is_stable(
    s: Complexes, sources: Complexes, loads: Complexes, most: float = 1.0
) -> NDArray[np.bool_]:
    """Whether both ports reflect less than ``most`` between each pair of reflections."""
    feedback = s[0, 1] * s[1, 0]
    into = s[0, 0] + feedback * loads / (1 - s[1, 1] * loads)
    out_of = s[1, 1] + feedback * sources / (1 - s[0, 0] * sources)
    return np.asarray((np.abs(into) < most) & (np.abs(out_of) < most))
