"""A power amplifier behind a probe, with an isolator on its output."""

import cmath
import math

from sim_backend.chance import random_phasor, stream
from sim_backend.physics.sources import Emission
from sim_backend.physics.wander import gain_of
from sim_backend.profiles import Profile

GAIN_ERROR_DB, RIPPLE_DB, RIPPLE_PERIOD = 1.0, 0.5, 3e9
"""The most by which its gain is off the data sheet's, and how it ripples with frequency."""
DELAY = 2e-9
DRIFT_PERIOD = 5400.0
SATURATED_DEG, SATURATED_HARMONIC = 10.0, 0.1


class DriverAmplifier:
    """Rapp's law with a smoothness of 1.5. Its phase and its second harmonic follow its output."""

    def __init__(self, profile: Profile, seed: int, name: str) -> None:
        rng, self._profile = stream(seed, "driver amplifier", name), profile
        self._gain_db = profile.driver_gain_db + GAIN_ERROR_DB * rng.uniform(-1, 1)
        self._ripple, self._of_level, self._of_phase = rng.uniform(0, math.tau, 3)
        self._harmonic = random_phasor(rng, SATURATED_HARMONIC)
        self._saturation = math.sqrt(1e-3 * 10 ** (profile.driver_saturation_dbm / 10))

    def gain(self, frequency: float, time: float) -> complex:
        """At small signal."""
        profile, turn = self._profile, math.tau * time / DRIFT_PERIOD
        ripple = RIPPLE_DB * math.sin(self._ripple + math.tau * frequency / RIPPLE_PERIOD)
        return gain_of(
            self._gain_db + ripple + profile.driver_drift_db * math.sin(self._of_level + turn),
            profile.driver_drift_deg * math.sin(self._of_phase + turn) - 360 * frequency * DELAY,
        )

    def amplified(self, emission: Emission, time: float) -> Emission:
        wave = emission.wave * self.gain(emission.frequency, time)
        wave /= (1 + (abs(wave) / self._saturation) ** 3) ** (1 / 3)
        share = abs(wave) / self._saturation
        wave *= cmath.rect(1, math.radians(SATURATED_DEG) * share**2)
        return emission._replace(wave=wave, harmonic=emission.harmonic + self._harmonic * share)
