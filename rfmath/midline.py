"""The mid-line of a long line's rippling reflection, which is its transition's own."""

import numpy as np

from rfmath import branches
from rfmath.arrays import Complexes, Reals
from rfmath.sliding_short import LIGHT

MIN_RIPPLES = 2.0
MIN_POINTS = 4.0
"""In each ripple."""
REACH = 1.25
"""Of a fit, in ripples to each side."""


def ripple_period(frequencies: Reals, transmission: Complexes, length: float) -> float:
    """In hertz. Refuses a sweep from which no mid-line can be found."""
    if len(frequencies) < MIN_RIPPLES * MIN_POINTS:
        raise ValueError(
            f"the grid is too coarse for a mid-line: it has only {len(frequencies)} frequencies. "
            "Sweep more of them, or use two lines"
        )
    step, span = np.diff(frequencies).max(), np.ptp(frequencies)
    delay, least = branches.delay(frequencies, transmission), length / LIGHT
    period = 1 / (2 * max(delay, least))
    if step > period / MIN_POINTS:
        raise ValueError(
            f"the grid is too coarse for a mid-line: it has steps of {step / 1e6:.4g} MHz, and "
            f"this line needs {period / MIN_POINTS / 1e6:.4g} MHz or less. Sweep more "
            "frequencies, or use two lines"
        )
    if delay < 0.9 * least:
        raise ValueError(
            f"the line's delay, {delay * 1e12:.4g} ps, is less than light takes over "
            f"{length * 1e3:.4g} mm. Check the length; if it is right, the grid is too coarse"
        )
    if span < MIN_RIPPLES * period:
        raise ValueError(
            f"the line is too short for a mid-line: its reflection ripples {span / period:.2g} "
            f"times over the sweep, and {MIN_RIPPLES:g} are needed. Use a longer line, a sweep "
            f"at least {MIN_RIPPLES * period / 1e9:.3g} GHz wide, or two lines"
        )
    return float(period)


def midline(frequencies: Reals, values: Complexes, carrier: Complexes, period: float) -> Complexes:
    """The first term of local fits of ``smooth + smooth · carrier``; ``values`` are columns."""
    from scipy.interpolate import CubicSpline  # slow to import, and few calibrations need it

    first, last = frequencies[0], frequencies[-1]
    knots = np.linspace(first, last, int(8 * (last - first) / period) + 2)
    reach = min(REACH * period, (last - first) / 2)
    found = []
    for knot in knots:
        centre = np.clip(knot, first + reach, last - reach)
        near = slice(*np.searchsorted(frequencies, [centre - 1.2 * reach, centre + 1.2 * reach]))
        weight = np.cos((frequencies[near] - centre) / (1.2 * reach) * np.pi / 2)[:, None]
        smooth = np.vander((frequencies[near] - knot) / reach, 3, increasing=True)
        wave = carrier[near, None] / (abs(carrier[near]).max() or 1.0)
        terms = np.hstack([smooth, smooth * wave])
        found.append(np.linalg.lstsq(terms * weight, values[near] * weight, rcond=None)[0][0])
    return np.asarray(CubicSpline(knots, found)(frequencies))
