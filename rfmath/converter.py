"""A frequency converter's gain, from voltmeter readings against the lines of a comb.

Phases are in degrees, and a delay makes them negative.
"""

from dataclasses import dataclass

import numpy as np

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


def unwrap(hertz: Reals, degrees: Reals, delay: float = 0.0) -> tuple[Reals, Reals]:
    """The continuous phase nearest to a delay's, and how far each step departs from that."""
    expected = -360 * delay * np.diff(hertz)
    departure = wrapped(np.diff(degrees) - expected)
    return degrees[0] + np.append(0.0, np.cumsum(expected + departure)), departure


def group_delay(hertz: Reals, degrees: Reals, error: Reals) -> tuple[Reals, Reals]:
    """Seconds between each line's two neighbours, and its bound. An end is its own neighbour.

    Give two or more output frequencies, in order, and the unwrapped phase. Against the output
    frequency, a delay has the same sign whether or not the sideband is inverted.
    """
    lines = np.arange(len(hertz))
    below, above = np.maximum(lines - 1, 0), np.minimum(lines + 1, lines[-1])
    aperture = 360 * (hertz[above] - hertz[below])
    return (degrees[below] - degrees[above]) / aperture, (error[below] + error[above]) / aperture
