"""From scalar powers to a complex ratio: (1), (2), (4) and (6).

With the reference at phase φ, a detector reads ``P = E (1 + |ρ|² + 2 |ρ| cos(arg ρ − φ))``,
where ρ is the wave over the reference and E the reference's own power.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from rfmath.arrays import Reals


@dataclass(frozen=True)
class Sinusoid:
    """``P = mean + 2 Re(swing e^{−jφ})``; the paper's x and z, with ``z = E ρ``."""

    mean: float
    swing: complex
    residual: float
    """The rms distance of a reading from the curve; zero when no reading is spare."""


def sinusoid_basis(phases: Reals) -> Reals:
    return np.stack([np.ones_like(phases), 2 * np.cos(phases), 2 * np.sin(phases)], axis=1)


@lru_cache(maxsize=128)
def _projection(phases: tuple[float, ...]) -> tuple[Reals, Reals]:
    basis = sinusoid_basis(np.array(phases))
    if np.linalg.matrix_rank(basis) < 3:
        raise ValueError("a sinusoid needs readings at three distinct phases")
    return basis, np.asarray(np.linalg.pinv(basis), float)


def fit_sinusoid(phases: Reals, powers: Reals) -> Sinusoid:
    """Least squares; phases are in radians."""
    basis, inverse = _projection(tuple(phases.tolist()))
    solution = inverse @ powers
    misfit = powers - basis @ solution
    spare = len(powers) - 3
    residual = math.sqrt(misfit @ misfit / spare) if spare else 0.0
    return Sinusoid(float(solution[0]), complex(solution[1], solution[2]), residual)


def ripple_factor(phases: Reals, ripple: complex) -> Reals:
    """The reference's power at each phase setting, over its mean."""
    return np.asarray(1 + 2 * (ripple * np.exp(-1j * phases)).real)


def without_ripple(powers: Reals, factors: Reals, wave: float, reference: float) -> Reals:
    """What a reference of constant power would have given. A ripple would pass for a wave."""
    beat = powers - wave - reference * factors
    return np.asarray(wave + reference + beat / np.sqrt(factors))


def linear_ratio(sinusoid: Sinusoid, reference_power: float) -> complex:
    """``ρ = z/E``. It has one root, and a constant pedestal drops out."""
    return sinusoid.swing / reference_power


def quadratic_ratio(sinusoid: Sinusoid) -> complex:
    """The paper's solution, which needs no reading of E: the root with ``|ρ| ≤ 1``.

    It solves ``|z|/x = |ρ|/(1 + |ρ|²)``, so it is ill-conditioned near ``|ρ| = 1`` and takes
    any pedestal for part of the reference.
    """
    depth = sinusoid.swing / sinusoid.mean
    return 2 * depth / (1 + math.sqrt(max(1 - 4 * abs(depth) ** 2, 0.0)))
