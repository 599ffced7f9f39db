"""Patterns of reflections, and the top of a surface that was measured on one."""

import numpy as np

from rfmath.arrays import Complexes, Reals

GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))


def impedance(reflection: complex, ohm: float) -> complex:
    """Infinite for an open."""
    return complex(np.inf) if reflection == 1 else ohm * (1 + reflection) / (1 - reflection)


def impedance_radius(impedance: complex, radius: float, ohm: float) -> float:
    """Of the region that a small circle of reflections becomes."""
    return radius * abs(impedance + ohm) ** 2 / (2 * ohm)


def spread(count: int, radius: float) -> Complexes:
    """Points that cover a disc evenly, from the centre on, each followed by its nearest."""
    index = np.arange(count)
    left = list(radius * np.sqrt(index / max(count - 1, 1)) * np.exp(1j * GOLDEN_ANGLE * index))
    path = [left.pop(0)]
    while left:
        path.append(left.pop(int(np.abs(np.array(left) - path[-1]).argmin())))
    return np.round(path, 4)


def within(value: complex, centre: complex, radius: float) -> complex:
    """The nearest point of a disc."""
    distance = abs(value - centre)
    return value if distance <= radius else centre + (value - centre) * radius / distance


def summit(reflections: Complexes, values: Reals, reach: float, neighbours: int = 9) -> complex:
    """The top of a paraboloid through the best point's neighbours, within ``reach`` of it."""
    best = reflections[values.argmax()]
    near = np.abs(reflections - best).argsort()[:neighbours]

    def terms(offsets: Complexes) -> Reals:
        x, y = offsets.real, offsets.imag
        return np.stack([np.ones_like(x), x, y, x * x, x * y, y * y], axis=1)

    surface = np.linalg.lstsq(terms(reflections[near] - best), values[near], rcond=None)[0]
    turns = np.exp(2j * np.pi * np.arange(48) / 48)
    rings = np.outer(np.linspace(0, reach, 21), turns).astype(complex).ravel()
    return complex(best + rings[(terms(rings) @ surface).argmax()])
