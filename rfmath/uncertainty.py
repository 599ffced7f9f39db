"""The uncertainty of one point, and its budget."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from rfmath.arrays import Complexes, Reals
from rfmath.methods import error_scale

ELLIPSE_95 = 5.991
"""χ² with two degrees of freedom."""
INTERVAL_95 = 1.96
QUANTITIES = ("s11", "s21", "s12", "s22", "source", "load")
"""The covariance has a real and an imaginary row for each, then output and drive in dB."""
EXTRA_ROWS = 6
"""The added power; the input's mismatch and its own reflection, in two parts each; power gain."""


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """Radii and intervals are of 95 %. A radius is the major half axis of its ellipse."""

    covariance: Reals
    budget: Mapping[str, float]
    """The rms error of the four S-parameters from each kind of source, largest first."""
    scale: Reals = field(repr=False)
    supply: float = 0.0
    """Of a supply's voltage or current, relative."""
    supply_offset: float = 0.0
    """Of a current, in amperes."""
    added_power: float = 0.0
    """Of the output less the input, as a share of the output."""
    input_mismatch: float = 0.0
    """Of the reflection that the input's return loss is made from."""
    input_reflection: float = 0.0
    power_gain: float = 0.0
    """In dB."""

    @classmethod
    def of(
        cls, s: Complexes, sensitivity: Reals, kinds: Sequence[str], supply: float, offset: float
    ) -> "Uncertainty":
        """``sensitivity`` has a column for each source, and ``EXTRA_ROWS`` at its end."""
        scale = error_scale(s)
        variances = ((sensitivity[:8] / np.repeat(scale.T.ravel(), 2)[:, None]) ** 2).sum(axis=0)
        budget: dict[str, float] = {}
        for kind, variance in zip(kinds, variances / 4, strict=True):
            budget[kind] = budget.get(kind, 0.0) + float(variance)
        ranked = sorted(budget.items(), key=lambda item: -item[1]) or [("nothing", 0.0)]
        main, extra = sensitivity[:-EXTRA_ROWS], sensitivity[-EXTRA_ROWS:]
        return cls(
            main @ main.T,
            {kind: math.sqrt(variance) for kind, variance in ranked},
            scale,
            INTERVAL_95 * supply,
            INTERVAL_95 * offset,
            INTERVAL_95 * float(np.linalg.norm(extra[0])),
            _radius(extra[1:3] @ extra[1:3].T),
            _radius(extra[3:5] @ extra[3:5].T),
            INTERVAL_95 * float(np.linalg.norm(extra[5])),
        )

    def without_s(self) -> "Uncertainty":
        covariance = self.covariance.copy()
        covariance[:8] = covariance[:, :8] = math.nan
        return replace(self, covariance=covariance)

    def radius(self, quantity: str) -> float:
        return _radius(self._block(quantity))

    def holds(self, quantity: str, error: complex) -> bool:
        """Whether a value this far from the result lies in its region."""
        vector = np.array([error.real, error.imag])
        return bool(vector @ np.linalg.pinv(self._block(quantity)) @ vector <= ELLIPSE_95)

    @property
    def s(self) -> Reals:
        return np.array([self.radius(name) for name in QUANTITIES[:4]]).reshape(2, 2).T

    @property
    def worst(self) -> float:
        """The largest radius of S, the transmissions' taken relative to their size."""
        return float((self.s / self.scale).max())

    @property
    def output_power(self) -> float:
        return INTERVAL_95 * math.sqrt(self.covariance[-2, -2])

    @property
    def drive(self) -> float:
        return INTERVAL_95 * math.sqrt(self.covariance[-1, -1])

    @property
    def gain(self) -> float:
        difference = np.array([1.0, -1.0])
        return INTERVAL_95 * math.sqrt(max(difference @ self.covariance[-2:, -2:] @ difference, 0))

    @property
    def largest_source(self) -> str:
        return next(iter(self.budget))

    def _block(self, quantity: str) -> Reals:
        first = 2 * QUANTITIES.index(quantity)
        return self.covariance[first : first + 2, first : first + 2]


def _radius(covariance: Reals) -> float:
    (a, b), (_, d) = covariance
    return math.sqrt(ELLIPSE_95 * max((a + d) / 2 + math.hypot((a - d) / 2, b), 0.0))
