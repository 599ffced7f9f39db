"""What a synthesizer channel really emits."""

import cmath
import math
from typing import NamedTuple

from sim_backend.chance import Chance, gain_error, stream
from sim_backend.profiles import Profile


class Emission(NamedTuple):
    """One channel's output wave, in √W."""

    frequency: float
    wave: complex
    pulse: str | None = None
    """Where its pulse modulator takes its clock from: ``EXT``, ``INT``, or None if continuous."""


class Channel:
    """The hidden errors of one channel: a step attenuator, and a phase shifter."""

    def __init__(self, profile: Profile, seed: int, name: str, chance: Chance) -> None:
        self._profile = profile
        self._chance = chance
        self._key = (seed, "channel", name)
        rng = stream(*self._key)
        self.drift = math.radians(profile.drift_deg_per_day) / 86400 * rng.normal()
        """Of the channel's path, in radians per second."""
        self._phase_errors: dict[int, float] = {}
        self._attenuator: dict[int, complex] = {}
        gain = 1 + 0j
        for decade in range(3, -14, -1):
            self._attenuator[decade] = gain
            gain *= gain_error(rng, profile.step_error_db / 8.686, profile.step_error_deg)

    def wave(self, level_dbm: float, phase: float) -> complex:
        """The wave after a new setting. Each call draws new jitter."""
        setting = round(math.degrees(phase) * 100) % 36000
        if setting not in self._phase_errors:
            self._phase_errors[setting] = stream(*self._key, setting).normal()
        error = self._profile.phase_error_deg * self._phase_errors[setting]
        error += self._profile.jitter_deg * self._chance.rng.normal()
        amplitude = math.sqrt(1e-3) * 10 ** (level_dbm / 20)
        gain = self._attenuator[math.floor(level_dbm / 10)] / self._attenuator[0]
        return gain * cmath.rect(amplitude, phase + math.radians(error))
