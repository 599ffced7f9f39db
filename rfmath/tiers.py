"""A two-port from known reflections behind it: ``Γm = A11 + Γ Γm A22 − Γ det A``."""

from dataclasses import dataclass

import numpy as np

from rfmath.arrays import Complexes, Reals


@dataclass(frozen=True)
class Tier:
    """One entry for each frequency. A radius holds 95 %, and is NaN with only three standards."""

    near: Complexes
    far: Complexes
    round_trip: Complexes
    """``A21 A12``."""
    near_u95: Reals
    round_trip_u95: Reals
    noise_gain: Reals
    """The most by which an error of the readings can grow in these three."""

    def behind(self, readings: Complexes) -> Complexes:
        """The reflections that give these readings, which have a column for each."""
        rest = readings - self.near[:, None]
        return np.asarray(rest / (self.round_trip[:, None] + self.far[:, None] * rest))


def solve(known: Complexes, readings: Complexes) -> Tier:
    """Both have a row for each frequency and a column for each of three or more standards."""
    matrix = np.stack([np.ones_like(known), known * readings, -known], axis=-1)
    inverse = np.linalg.pinv(matrix)
    found = inverse @ readings[..., None]
    near, far, determinant = found[..., 0].T
    of_round_trip = far[:, None] * inverse[:, 0] + near[:, None] * inverse[:, 1] - inverse[:, 2]

    radius = np.full(len(known), np.nan)
    if spare := known.shape[1] - 3:
        squares = np.sum(abs((matrix @ found)[..., 0] - readings) ** 2, axis=1)
        radius = np.sqrt(squares * (0.05 ** (-1 / spare) - 1))  # Fisher's F, of 2 and 2 spare
    # Judged by the standards alone, so that a lossy two-port is not taken for a poor choice.
    ideal = np.stack([np.ones_like(known), known**2, known], axis=-1)
    least = np.linalg.svd(ideal, compute_uv=False)[:, -1]
    return Tier(
        near,
        far,
        near * far - determinant,
        radius * np.linalg.norm(inverse[:, 0], axis=1),
        radius * np.linalg.norm(of_round_trip, axis=1),
        1 / np.maximum(least, 1e-12),
    )
