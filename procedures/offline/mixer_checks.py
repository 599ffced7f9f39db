"""The signs, in a converter's result, that the rig did not behave as the method needs."""

import numpy as np

from bench.formats.units import hertz
from rfmath import converter
from rfmath.arrays import Reals

DOUBTFUL_STEP = 120.0
"""Degrees between lines, errors included. At 180 the direction of the turn is lost."""
FEWEST_FOR_SCATTER = 8
LO_FLATNESS = 1.0
"""In dB, from the lowest level to the highest."""
_ROUNDING = 1e-3


def fast_step(f: Reals, departure: Reals, error: Reals) -> list[str]:
    worst = int(np.argmax(reach := np.abs(departure) + error[1:] + error[:-1]))
    if reach[worst] <= DOUBTFUL_STEP:
        return []
    return [
        f"The unwrapping is ambiguous: from {hertz(f[worst])} to {hertz(f[worst + 1])} the "
        f"phase is up to {reach[worst]:.0f} degrees from the expected step, so the delay may "
        f"be out by multiples of {1e9 / (f[worst + 1] - f[worst]):.4g} ns. Sweep closer "
        "lines, or give an estimate with --delay"
    ]


def negative_delay(phase: Reals, error: Reals, fixed_if: bool) -> list[str]:
    if phase[-1] - phase[0] <= error[0] + error[-1] + _ROUNDING:
        return []
    longer = "the LO's path is longer than the input's, or " if fixed_if else ""
    return [
        f"The mean group delay is negative, so {longer}the unwrapping is ambiguous or the phases "
        "are lags. Give an estimate with --delay, or head a column of lags 'lag (deg)'"
    ]


def rough_phase(f: Reals, phase: Reals, error: Reals) -> list[str]:
    """An error that is less than two standard deviations no longer bounds the delay."""
    if len(f) < FEWEST_FOR_SCATTER or np.isnan(error).any():
        return []
    if 2 * (scatter := converter.scatter(f, phase)) <= error.mean() + _ROUNDING:
        return []
    return [
        f"The phase scatters by {scatter:.2g} degrees rms from line to line, which its stated "
        "error does not cover. Unless the converter has such ripple, the source or the LO does "
        "not repeat its phase, or the comb's table is wrong. Sweep the source and the LO twice, "
        "and add their changes to the columns 'phase error'"
    ]


def uneven_lo(dbm: Reals) -> list[str]:
    if np.ptp(dbm) <= LO_FLATNESS:
        return []
    return [
        f"The LO's level varies by {np.ptp(dbm):.1f} dB over the sweep. What that does to the "
        "converter's gain and phase is in the result, and not in its errors. Level the LO"
    ]


def spurs(f_in: Reals, f_lo: Reals, f_out: Reals, slack: float) -> list[str]:
    if not len(hit := converter.products_on_output(f_in, f_lo, f_out, slack)):
        return []
    return [
        f"With the input at {', '.join(map(hertz, hit))}, a leak or another product of the input "
        "and the LO falls on the output's line. The errors there, and of the delays beside it, "
        "leave that out. Take it out of the sweep"
    ]
