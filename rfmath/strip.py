"""A strip's own impedance and propagation, from a fixture that includes its launches."""

import numpy as np

from rfmath import branches
from rfmath.arrays import Complexes, Reals
from rfmath.fixtures import COAX_OHM


def launch_delays(frequencies: Reals, through: Complexes, gamma: Complexes, length: float) -> Reals:
    """Half of a line's delay beyond the strip's own, at each frequency."""
    beyond = -branches.phase(frequencies, through * np.exp(gamma * length))
    with np.errstate(all="ignore"):
        return np.asarray(beyond / (4 * np.pi * frequencies))


def echo_delay(frequencies: Reals, reflection: Complexes) -> float:
    """The one-way delay to where a transition reflects, by the peak of its impulse response."""
    pitch = np.linspace(0, len(frequencies) - 1, min(len(frequencies), 400)).astype(int)
    f, delays = frequencies[pitch], np.linspace(0, 300e-12, 601)
    response = np.exp(4j * np.pi * np.outer(delays, f)) @ np.nan_to_num(reflection[pitch])
    return float(delays[np.abs(response).argmax()])


def impedance(frequencies: Reals, reflection: Complexes, launch: float) -> Reals:
    """A lossless shunt at the junction adds only susceptance, so the conductance is the strip's."""
    at_junction = reflection * np.exp(4j * np.pi * frequencies * launch)
    with np.errstate(all="ignore"):
        return np.asarray(COAX_OHM / ((1 - at_junction) / (1 + at_junction)).real)
