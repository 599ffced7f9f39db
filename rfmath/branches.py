"""Phases and square roots along frequency, on the branch that the delay points to."""

import numpy as np
from numpy.typing import NDArray

from rfmath.arrays import Complexes, Reals

Marks = NDArray[np.bool_]

DENSE = 8
"""With fewer frequencies, the data cannot be trusted to give their own delay."""


def delay(frequencies: Reals, values: Complexes) -> float:
    """The typical group delay, in seconds, from the closer half of the neighbours."""
    if len(frequencies) < 2:
        return 0.0
    found, lag = 0.0, 1
    # Wider and wider pairs refine it, since noise may swamp the turn between neighbours.
    while lag == 1 or lag <= len(frequencies) // 32:
        steps = frequencies[lag:] - frequencies[:-lag]
        close = steps <= np.median(steps) * 1.001
        turns = values[lag:] * values[:-lag].conj() * np.exp(2j * np.pi * steps * found)
        mean = np.exp(1j * np.angle(turns[close])).sum()
        found -= float(np.angle(mean) / (2 * np.pi * steps[close].mean()))
        lag *= 4
    return found


def phase(
    frequencies: Reals, values: Complexes, expected: float | None = None, bad: Marks | None = None
) -> Reals:
    """The phase with all its turns, as counted from 0 Hz.

    ``expected`` is an estimate of the delay. Points marked ``bad`` do not steer the others.
    """
    good = np.isfinite(values) & (values != 0)
    if bad is not None and (good & ~bad).any():
        good &= ~bad
    f, z = frequencies[good], values[good]
    if len(f) < DENSE:
        guide = -2 * np.pi * frequencies * (delay(f, z) if expected is None else expected)
    else:
        slope = -2 * np.pi * (delay(f, z) if expected is None else expected)
        rest = np.exp(1j * (np.angle(z) - slope * f))
        # Averaging keeps a wild point from adding a turn to all that follow it.
        rest = np.convolve(rest, np.ones(1 + 2 * min(len(f) // 40, 7)), "same")
        track = np.unwrap(np.angle(rest))
        low = slice(max(DENSE, len(f) // 3))
        # A narrow band cannot be extended to 0 Hz, so an estimate is then the better guide.
        if expected is not None and f[0] > f[-1] - f[0]:
            start = np.median(track[low])
        else:
            start = np.polyfit(f[low] / f[-1], track[low], 1)[1]
        track -= 2 * np.pi * np.round(start / (2 * np.pi))
        guide = slope * frequencies + np.interp(frequencies, f, track)
    return np.asarray(guide + np.angle(values * np.exp(-1j * guide)))


def root(
    frequencies: Reals, values: Complexes, expected: float | None = None, bad: Marks | None = None
) -> Complexes:
    """The square root that is positive at 0 Hz. ``expected`` is the delay of ``values``."""
    return np.asarray(
        np.sqrt(abs(values)) * np.exp(0.5j * phase(frequencies, values, expected, bad))
    )


def spans(hertz: Reals, marks: Marks) -> list[tuple[float, float]]:
    """The first and the last frequency of each run of marked ones."""
    edges = np.flatnonzero(np.diff(marks, prepend=False, append=False)).reshape(-1, 2)
    return [(float(hertz[start]), float(hertz[end - 1])) for start, end in edges]
