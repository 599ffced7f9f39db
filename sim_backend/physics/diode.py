"""The detector diode."""

from functools import lru_cache

import numpy as np

from sim_backend.arrays import Complexes
from sim_backend.profiles import Profile

Order = tuple[int, int]
"""A tone at ``h f + m δ`` has the order ``(h, m)``."""
SAMPLES = (11, 17)
"""Over one period of δ, and over one of f."""


@lru_cache(maxsize=64)
def beats(orders: tuple[Order, ...]) -> Complexes:
    """Each tone's phasor over one period of all the beats between them."""
    carrier, offset = np.meshgrid(*(np.arange(count) / count for count in SAMPLES[::-1]))
    h, m = np.array(orders).T
    turns = np.outer(carrier.ravel(), h) + np.outer(offset.ravel(), m)
    return np.asarray(np.exp(2j * np.pi * turns))


class Diode:
    """``V = R P (1 + P/P0)^-n``, where P is the power of the sum of all waves at each instant."""

    def __init__(self, profile: Profile, rng: np.random.Generator) -> None:
        self.responsivity = 500.0 * rng.uniform(0.9, 1.1)
        self.thermal_volts = 1e-6 * rng.normal()
        self._exponent = rng.uniform(0.35, 0.6)
        self._per_watt = (10 ** (profile.diode_departure_db / 10 / self._exponent) - 1) / 1e-4

    def detect(
        self, orders: tuple[Order, ...], waves: list[complex], frequencies: list[float]
    ) -> float:
        """The mean output. This diode follows every beat, however fast."""
        return self.volts(orders, waves)

    def volts(self, orders: tuple[Order, ...], waves: list[complex]) -> float:
        """The output, averaged over the beats between tones of different frequencies."""
        if len(waves) <= 1 or not self._per_watt:
            power = sum(abs(wave) ** 2 for wave in waves)
            return float(self.responsivity * power / (1 + self._per_watt * power) ** self._exponent)
        powers = np.abs(beats(orders) @ np.array(waves)) ** 2
        output = powers / (1 + self._per_watt * powers) ** self._exponent
        return float(self.responsivity * (output.sum() / len(output)))
