"""A detector's departure from square law, found from phase stepping alone.

Stepping the reference must give a pure sinusoid whose mean is the sum of the two waves' own
powers. The law is the polynomial that makes both true.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rfmath.arrays import Reals
from rfmath.phase_stepping import fit_sinusoid, sinusoid_basis

DEGREE = 3


@dataclass(frozen=True)
class DetectorLaw:
    """``power = x (1 + c₁ x + c₂ x² + …)``, both in units of the detector's full scale."""

    coefficients: tuple[float, ...] = ()

    def power(self, reading: Reals) -> Reals:
        departure: Reals | float = 0.0
        for coefficient in reversed(self.coefficients):
            departure = (departure + coefficient) * reading
        return np.asarray(reading * (1 + departure))


@dataclass(frozen=True)
class Sweep:
    """Readings of one wave with one reference: together at each phase, and each alone."""

    together: Reals
    wave: float
    reference: float


def fit_law(
    phases: Reals, sweeps: Sequence[Sweep], share: float, floor: float, phase_error: float
) -> tuple[DetectorLaw, float]:
    """The law, and the rms misfit in units of the expected noise.

    A reading's noise is ``hypot(share · reading, floor)``. Each phase may be off by a fixed
    amount, ``phase_error`` radians rms, which is fitted too so that it does not pass for
    distortion.
    """
    count, exponents = len(phases), np.arange(2, DEGREE + 2)
    unknowns = DEGREE + count + 3 * len(sweeps)
    rows, targets = [np.eye(count, unknowns, DEGREE)], [np.zeros(count)]
    for number, sweep in enumerate(sweeps):
        slope = 2 * (fit_sinusoid(phases, sweep.together).swing * np.exp(-1j * phases)).imag
        alone = np.array([sweep.wave, sweep.reference])
        block = np.zeros((count + 1, unknowns))
        block[:count, :DEGREE] = -(sweep.together[:, None] ** exponents)
        block[count, :DEGREE] = -(alone[:, None] ** exponents).sum(axis=0)
        block[:count, DEGREE : DEGREE + count] = np.diag(slope * phase_error)
        own = DEGREE + count + 3 * number
        block[:count, own : own + 3] = sinusoid_basis(phases)
        block[count, own] = 1
        readings = np.append(sweep.together, alone.sum())
        # Jitter makes a reading near the null as uncertain as one at the mean.
        noise = np.hypot(share * np.maximum(readings, readings.mean()), floor)
        rows.append(block / noise[:, None])
        targets.append(readings / noise)
    matrix, target = np.vstack(rows), np.concatenate(targets)
    solution = np.linalg.lstsq(matrix, target, rcond=None)[0]
    misfit = np.linalg.norm(matrix @ solution - target) / np.sqrt(len(target) - unknowns)
    return DetectorLaw(tuple(solution[:DEGREE].tolist())), float(misfit)
