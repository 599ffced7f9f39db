"""Gain against drive: its small-signal value, its peak, and where it has fallen by so much."""

import numpy as np

from rfmath.arrays import Reals

NEARLY_LINEAR_DB = 0.25
SIGMAS = 3.0


def linear_count(gains: Reals, noises: Reals) -> int:
    """How many of the lowest drives keep to the first-order law. Gains are in dB."""
    away = np.abs(gains - gains[0]) > NEARLY_LINEAR_DB + SIGMAS * np.hypot(noises, noises[0])
    return int(away.argmax()) if away.any() else len(gains)


def at_no_drive(drives: Reals, values: Reals, noises: Reals) -> tuple[float, float]:
    """A gain or a phase, and its rms error. Either first changes in step with the power itself."""
    if len(drives) < 2:
        return float(values[0]), float(noises[0])
    terms = np.column_stack([np.ones(len(drives)), 10 ** ((drives - drives[-1]) / 10)])
    weights = np.linalg.pinv(terms / noises[:, None])[0]
    return float(weights @ (values / noises)), float(np.linalg.norm(weights))


def peak(drives: Reals, gains: Reals) -> float:
    """The highest gain, by a parabola if it lies between two other drives."""
    best = int(gains.argmax())
    if not 0 < best < len(gains) - 1:
        return float(gains[best])
    near = slice(best - 1, best + 2)
    square, linear, constant = np.polyfit(drives[near] - drives[best], gains[near], 2)
    return float(constant - linear**2 / (4 * square)) if square < 0 else float(gains[best])


def crossing(drives: Reals, compressions: Reals, wanted: float) -> float | None:
    """The drive at which the compression last rises through this, if the sweep holds it."""
    rising = np.flatnonzero((compressions[:-1] < wanted) & (compressions[1:] >= wanted))
    if not len(rising):
        return None
    fine = np.linspace(drives[rising[-1]], drives[rising[-1] + 1], 401)
    return float(fine[np.abs(between(drives, compressions, fine) - wanted).argmin()])


def between(drives: Reals, values: Reals, at: Reals, order: int = 3) -> Reals:
    """By a polynomial through the nearest drives. All of ``at`` lie between the same two."""
    above = int(np.clip(np.searchsorted(drives, at.mean()), 1, len(drives) - 1))
    half = (order + 1) // 2
    near = slice(max(above - half, 0), above + half)
    x = drives[near] - drives[above]
    return np.asarray(np.polyval(np.polyfit(x, values[near], len(x) - 1), at - drives[above]))
