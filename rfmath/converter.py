"""A frequency converter's gain, from voltmeter readings against the lines of a comb.

Phases are in degrees, and a delay makes them negative.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rfmath.arrays import Reals


@dataclass(frozen=True)
class Phasors:
    """Levels in dB and phases, each with its error. An error that is not known is NaN."""

    db: Reals
    degrees: Reals
    db_error: Reals
    degrees_error: Reals


def wrapped(degrees: Reals) -> Reals:
    return (degrees + 180) % 360 - 180


def conversion_gain(
    through: Phasors, direct: Phasors, comb_out: Phasors, comb_in: Phasors, inverted: bool
) -> Phasors:
    """The output wave over the input wave, or over its conjugate if the sideband is inverted.

    Amplitude errors add in squares. Phase errors add linearly, as a bound.
    """
    terms = (through, direct, comb_out, comb_in)
    output, given = through.degrees + comb_out.degrees, direct.degrees + comb_in.degrees
    return Phasors(
        through.db + comb_out.db - direct.db - comb_in.db,
        wrapped(output + given if inverted else output - given),
        np.sqrt(np.sum([term.db_error**2 for term in terms], axis=0)),
        np.sum([term.degrees_error for term in terms], axis=0),
    )


def lo_frequency(input_hz: Reals, output_hz: Reals, inverted: bool) -> Reals:
    """Negative for input − LO, where the output holds the LO's conjugate."""
    return output_hz + input_hz if inverted else output_hz - input_hz


def without_lo(gain: Phasors, lo: Phasors, comb_lo: Phasors, signed_lo_hz: Reals) -> Phasors:
    """The gain for an LO of zero phase at the place where it was read."""
    return replace(
        gain,
        degrees=wrapped(gain.degrees - np.sign(signed_lo_hz) * (lo.degrees + comb_lo.degrees)),
        degrees_error=gain.degrees_error + lo.degrees_error + comb_lo.degrees_error,
    )


def unwrap(hertz: Reals, degrees: Reals, delay: float = 0.0) -> tuple[Reals, Reals]:
    """The continuous phase nearest to a delay's, and how far each step departs from that."""
    expected = -360 * delay * np.diff(hertz)
    departure = wrapped(np.diff(degrees) - expected)
    return degrees[0] + np.append(0.0, np.cumsum(expected + departure)), departure


def group_delay(hertz: Reals, degrees: Reals, error: Reals) -> tuple[Reals, Reals]:
    """Seconds between each line's two neighbours, and its bound. An end is its own neighbour.

    Give two or more output frequencies, in order, and the unwrapped phase. Against the output
    frequency, a delay has the same sign whether or not the sideband is inverted. Against the
    input frequency, give an inverted sideband's phase with its sign changed.
    """
    lines = np.arange(len(hertz))
    below, above = np.maximum(lines - 1, 0), np.minimum(lines + 1, lines[-1])
    aperture = 360 * (hertz[above] - hertz[below])
    return (degrees[below] - degrees[above]) / aperture, (error[below] + error[above]) / aperture


def scatter(hertz: Reals, degrees: Reals) -> float:
    """The standard deviation that would explain how far each four lines are from a parabola."""
    f, phase = (sliding_window_view(values, 4) for values in (hertz, degrees))
    weights = 1 / np.prod(f[:, :, None] - f[:, None, :] + np.eye(4), axis=2)
    misses = np.sum(weights * phase, axis=1) / np.linalg.norm(weights, axis=1)
    return float(np.sqrt(np.mean(misses**2)))


def products_on_output(input_hz: Reals, lo_hz: Reals, output_hz: Reals, slack: float) -> Reals:
    """The inputs at which a leak, or another product of order up to three, meets the output."""
    others = np.array([(1, 0), (2, 0), (3, 0), (2, 1), (2, -1)])
    orders = np.concatenate([others, others[:, ::-1]])
    products = np.abs(orders @ np.array([input_hz, lo_hz]))
    return np.asarray(input_hz[(np.abs(products - output_hz) <= slack).any(axis=0)])
