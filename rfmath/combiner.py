"""A reference that leaks back through its combiner and its bridge is one more source at the port.

Whatever of it returns to a detector changes that detector's reference. At one port alone, that
looks just like a slightly different load, and the calibration takes it in as such. Across a device
with gain it does not, and the readings are put right here.
"""

import numpy as np

from rfmath.arrays import Complexes


def true_waves(
    readings: Complexes, references: Complexes, returned: Complexes, oscillates: bool
) -> Complexes:
    """Both detectors' waves, from what they read against their changed references.

    ``returned[i, k]`` is the wave at detector i per unit of reference k. ``references[i, k]`` is
    reference k while detector i was read: zero, if it was off.
    """
    change = (returned * references).sum(axis=1) / np.diag(references)
    return readings * _reference_factor(change, oscillates)


def _reference_factor(change: Complexes, oscillates: bool) -> Complexes:
    """Waves beside an oscillation only modulate its phase, so they do not beat with each other.

    What returns of a reference then shows in the reference's own power alone.
    """
    return np.asarray(1 + (2 * change.real if oscillates else change), complex)


def as_calibrated(
    readings: Complexes, references: Complexes, returned: Complexes, oscillates: bool
) -> Complexes:
    """The waves that the loads, as the calibration has taken them to be, would have given."""
    waves = true_waves(readings, references, returned, oscillates)
    return np.asarray(np.linalg.solve(np.eye(2) + returned, waves), complex)


def returned_waves(columns: Complexes, references: Complexes, crossing: Complexes) -> Complexes:
    """``returned`` beside an oscillation, from what each reference gives at the other detector.

    A reference's leak goes the way of its port's probe. ``columns[k]`` are the readings with probe
    k on, and ``references[k]`` theirs. ``crossing[k]`` is the other detector's reading of
    reference k, per unit of that.
    """
    returned = np.zeros((2, 2), complex)
    for _ in range(6):
        waves = [true_waves(columns[k], references[k], returned, True) for k in (0, 1)]
        across = crossing * _reference_factor(np.diag(returned)[::-1], True)
        returned = np.array([waves[k] / waves[k][1 - k] * across[k] for k in (0, 1)]).T
    return returned
