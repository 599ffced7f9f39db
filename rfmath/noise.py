"""A linear two-port's noise parameters, and their fit to noise figures at several sources."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from rfmath.arrays import Complexes, Reals

BOLTZMANN = 1.380649e-23
STANDARD_K = 290.0
LEAST_SPREAD = 0.02
"""Sources that lie nearer than this to one circle, rms, do not decide the four parameters."""


@dataclass(frozen=True)
class NoiseParameters:
    """``F = least + slope |Γ − optimum|²/(1 − |Γ|²)``, with F as a ratio."""

    least: float
    optimum: complex
    slope: float

    @property
    def resistance(self) -> float:
        """Rn over the reference impedance."""
        return self.slope * abs(1 + self.optimum) ** 2 / 4

    @property
    def is_physical(self) -> bool:
        """No two-port has less noise than none, or sources correlated by more than 1."""
        return 0 <= self.least - 1 <= self.slope * (1 - abs(self.optimum) ** 2)

    def factor(self, source: ArrayLike) -> Reals:
        at = np.asarray(source)
        return np.asarray(
            self.least + self.slope * np.abs(at - self.optimum) ** 2 / (1 - np.abs(at) ** 2)
        )

    def steepness(self, source: ArrayLike) -> Reals:
        """The largest change of F for a unit change of the source's reflection."""
        at = np.asarray(source)
        pull = self.slope * (at - self.optimum) + (self.factor(at) - self.least) * at
        return np.asarray(2 * np.abs(pull) / (1 - np.abs(at) ** 2))

    def circle(self, factor: float) -> tuple[complex, float]:
        """The centre and the radius of the sources that give this F."""
        n = (factor - self.least) / self.slope
        return self.optimum / (1 + n), math.sqrt(n * (n + 1 - abs(self.optimum) ** 2)) / (1 + n)


@dataclass(frozen=True, eq=False)
class Fit:
    parameters: NoiseParameters
    covariance: Reals
    """Of the least F, both parts of the optimum, and the resistance."""
    misfit: float
    """The residuals' rms, in their own standard deviations. Zero with four sources."""


def fit(sources: Complexes, factors: Reals, errors: Reals) -> Fit:
    """Weighted least squares on ``F (1 − |Γ|²)``, which is linear. Raises ``ValueError``."""
    if len(sources) < 4:
        raise ValueError("four sources or more are needed")
    basis = np.column_stack(
        [np.ones(len(sources)), np.abs(sources) ** 2, sources.real, sources.imag]
    )
    if np.linalg.svd(basis, compute_uv=False)[-1] < LEAST_SPREAD:
        raise ValueError("the sources lie on one circle or line, or too near together")
    weighted = basis / (errors * (1 - np.abs(sources) ** 2))[:, None]
    inverse = np.linalg.pinv(weighted)
    terms = inverse @ (factors / errors)
    residuals, spare = weighted @ terms - factors / errors, len(sources) - 4
    misfit = math.sqrt(residuals @ residuals / spare) if spare else 0.0
    step = 1e-3 * inverse.T
    slopes = np.array([_vector(terms + each) - _vector(terms - each) for each in step]) / 2e-3
    return Fit(_parameters(terms), slopes.T @ slopes * max(misfit, 1.0) ** 2, misfit)


def _parameters(terms: Reals) -> NoiseParameters:
    total, tilt = terms[0] + terms[1], complex(terms[2], terms[3])
    if total <= abs(tilt):
        raise ValueError("the noise figures have no least value on the Smith chart")
    slope = float(total + math.sqrt(total**2 - abs(tilt) ** 2)) / 2
    return NoiseParameters(float(slope - terms[1]), -tilt / (2 * slope), slope)


def _vector(terms: Reals) -> Reals:
    found = _parameters(terms)
    return np.array([found.least, found.optimum.real, found.optimum.imag, found.resistance])


def available_gain(s: Complexes, source: ArrayLike) -> Reals:
    """It is negative where the output reflects more than it receives."""
    at = np.asarray(source)
    loop = 1 - s[0, 0] * at
    output = s[1, 1] + s[0, 1] * s[1, 0] * at / loop
    return np.asarray(
        abs(s[1, 0]) ** 2 * (1 - abs(at) ** 2) / abs(loop) ** 2 / (1 - abs(output) ** 2)
    )
