"""A diode with an exponential current, into a video load."""

import math
from functools import lru_cache

import numpy as np
from scipy.special import i0

from sim_backend.arrays import Reals
from sim_backend.physics.diode import SAMPLES, Diode, Order, beats
from sim_backend.profiles import Profile

DEPARTURE_WATTS = 1e-4
LARGEST_SWING = 600.0
"""In thermal voltages. Beyond it the exponential would overflow."""


@lru_cache(maxsize=64)
def _pairs(orders: tuple[Order, ...], frequencies: tuple[float, ...], video_s: float) -> Reals:
    """Which tones beat within one harmonic, and how much of each beat the video load follows."""
    h = np.array(orders)[:, 0]
    beat = (h[:, None] == h) & ~np.eye(len(h), dtype=bool)
    turn = math.tau * video_s * np.subtract.outer(frequencies, frequencies)
    return np.array([beat, beat / (1 + turn**2)])


class ExponentialDiode(Diode):
    """The output ``u`` obeys ``(1 + r u) exp(u) = I0(x)`` for an envelope ``x``.

    Both are in thermal voltages, and ``r`` is the diode's resistance over the load's. The load's
    capacitor averages the right side over a fast beat. The output follows a slow one.
    """

    def __init__(self, profile: Profile, rng: np.random.Generator) -> None:
        super().__init__(profile, rng)
        self._video_s = profile.video_s
        self._mixing = profile.diode_harmonic_mixing
        self.loading = rng.uniform(0.05, 0.2)
        swing = self._swing_that_falls_short_by(profile.diode_departure_db)
        self.swing_per_wave = swing / math.sqrt(DEPARTURE_WATTS)
        self.unit_volts = 4 * (1 + self.loading) * self.responsivity / self.swing_per_wave**2

    def volts(self, orders: tuple[Order, ...], waves: list[complex]) -> float:
        """The output if every beat is fast."""
        return self.unit_volts * self._output(float(self._currents(orders, waves).mean()))

    def detect(
        self, orders: tuple[Order, ...], waves: list[complex], frequencies: list[float]
    ) -> float:
        currents = self._currents(orders, waves).tolist()
        output = self._output(sum(currents) / len(currents))
        if len(currents) > 1:
            powers = np.abs(waves) ** 2
            every, followed = _pairs(orders, tuple(frequencies), self._video_s) @ powers @ powers
            if followed:
                slow = sum(map(self._output, currents)) / len(currents)
                output += float(followed / every) * (slow - output)
        return self.unit_volts * output

    def _currents(self, orders: tuple[Order, ...], waves: list[complex]) -> Reals:
        """The right side, averaged over the carrier, through one period of the beats."""
        if not waves:
            return np.ones(1)
        phasors = beats(orders)
        if all(m == h * orders[0][1] for h, m in orders):
            phasors = phasors[: SAMPLES[1]]
        swings = (phasors @ np.array(waves) * self.swing_per_wave).reshape(-1, SAMPLES[1])
        currents = i0(np.minimum(np.abs(swings), LARGEST_SWING))
        if self._mixing:
            currents += self._mixing * (np.exp(np.minimum(swings.real, LARGEST_SWING)) - currents)
        return np.asarray(currents.sum(axis=1) / SAMPLES[1])

    def _output(self, current: float) -> float:
        target, r = math.log(current), self.loading
        u = target / (1 + r)
        for _ in range(8):
            step = (u + math.log1p(r * u) - target) / (1 + r / (1 + r * u))
            u -= step
            if abs(step) < 1e-6:
                break
        return u

    def _swing_that_falls_short_by(self, departure_db: float) -> float:
        low, high = 1e-3, LARGEST_SWING
        for _ in range(50):
            swing = math.sqrt(low * high)
            share = self._output(float(i0(swing))) * 4 * (1 + self.loading) / swing**2
            low, high = (swing, high) if share > 10 ** (-departure_db / 10) else (low, swing)
        return swing
