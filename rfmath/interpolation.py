"""Constants between calibrated frequencies."""

import numpy as np

from rfmath.arrays import Complexes, Reals


def polynomial(frequency: float, known: Reals, values: Complexes) -> complex:
    """The value of the polynomial through a few neighbours."""
    weights = [
        np.prod([(frequency - other) / (node - other) for other in known if other != node])
        for node in known
    ]
    return complex(np.dot(weights, values))


def rotating(frequency: float, known: Reals, values: Complexes, delay: float) -> complex:
    """The same for a value that turns with about this delay, perhaps many times between nodes."""
    still = values * np.exp(2j * np.pi * (known - frequency) * delay)
    logarithm = np.log(np.abs(still)) + 1j * np.unwrap(np.angle(still))
    return complex(np.exp(polynomial(frequency, known, logarithm)))


def group_delay(values: Complexes, shifted: Complexes, offset: float) -> float:
    """The mean delay, from the same quantity at each frequency and a small offset above it."""
    return float(-np.angle(shifted / values).mean() / (2 * np.pi * offset))


def unwrapping_margin(known: Reals, values: Complexes, delay: float) -> float:
    """The largest turn between neighbours, in radians, that the delay does not explain."""
    still = values * np.exp(2j * np.pi * (known - known[0]) * delay)
    return float(np.abs(np.angle(still[1:] / still[:-1])).max())


def echoes(frequency: float, known: Reals, values: Complexes, longest: float) -> complex:
    """A sum of echoes with any delays up to the ``longest``, read to about 1 % of its size."""

    def likeness(apart: Reals) -> Complexes:
        return np.asarray(np.sinc(apart * longest) * np.exp(-1j * np.pi * apart * longest))

    among = likeness(known[:, None] - known) + 1e-4 * np.eye(len(known))
    return complex(likeness(frequency - known) @ np.linalg.solve(among, values))
