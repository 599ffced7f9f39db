"""What a synthesizer channel really emits, and what it reflects."""

import cmath
import math
from functools import lru_cache
from typing import NamedTuple

from sim_backend.chance import Chance, gain_error, random_phasor, random_sign, stream
from sim_backend.physics.ports import Echo
from sim_backend.physics.wander import Wander, gain_of
from sim_backend.profiles import Profile

CHANNELS = ("probe1", "probe2", "reference1", "reference2")
RANGES = range(3, -14, -1)
"""The attenuator's ranges of 10 dB. Range 0 begins at or near 0 dBm."""
ERROR_PERIODS = (6e9, 12e9)
"""A step's error goes round once in a span of hertz between these."""
ECHO_DELAYS = (0.1e-9, 0.5e-9)


class Emission(NamedTuple):
    """One channel's output wave, in √W."""

    frequency: float
    wave: complex
    pulse: str | None = None
    """Where its pulse modulator takes its clock from: ``EXT``, ``INT``, or None if continuous."""
    harmonic: complex = 0j
    """The second harmonic as a share of the wave, when the wave's phase is zero."""

    @property
    def second_harmonic(self) -> complex:
        return self.harmonic * self.wave * cmath.exp(1j * cmath.phase(self.wave))


class Channel:
    """The hidden errors of one channel: its attenuators, phase shifter and pulse modulator."""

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
        for decade in RANGES:
            self._attenuator[decade] = gain
            gain *= gain_error(rng, profile.step_error_db / 8.686, profile.step_error_deg)

        rng = stream(*self._key, "flaws")
        self._has_steps = any(
            (
                profile.fine_step_db,
                profile.fine_step_deg,
                profile.range_step_db,
                profile.range_step_deg,
            )
        )
        hidden = int(rng.integers(-5, 5)) + rng.uniform(0.1, 0.9)
        self.edge_dbm = hidden if self._has_steps or profile.generator_range_reflection else 0.0
        """Where range 0 begins, and with it one of the 1 dB steps."""
        if profile.range_edge_dbm is not None:
            self.edge_dbm = (profile.range_edge_dbm + 5) % 10 - 5
        self._ripple_phase = rng.uniform(0, math.tau)
        self._pulse_shift = gain_of(
            random_sign(rng) * profile.pulse_shift_db, random_sign(rng) * profile.pulse_shift_deg
        )
        self.harmonic = random_phasor(rng, profile.harmonic)
        self.wander = Wander(profile, *self._key, "wander") if Wander.exists(profile) else None
        self._step_error = lru_cache(maxsize=1024)(self._draw_step_error)

        self.reflection_varies = bool(
            profile.generator_off_reflection or profile.generator_range_reflection
        )
        self._off_echo = Echo(
            random_phasor(rng, profile.generator_off_reflection), rng.uniform(*ECHO_DELAYS)
        )
        self._range_delay = rng.uniform(*ECHO_DELAYS)
        self._range_changes = {
            decade: random_phasor(rng, profile.generator_range_reflection) for decade in RANGES
        }

    def wave(
        self, level_dbm: float, phase: float, frequency: float = 0.0, pulsed: bool = False
    ) -> complex:
        """The wave after a new setting. Each call draws new jitter."""
        profile = self._profile
        setting = round(math.degrees(phase) * 100) % 36000
        if setting not in self._phase_errors:
            self._phase_errors[setting] = stream(*self._key, setting).normal()
        error = profile.phase_error_deg * self._phase_errors[setting]
        error += profile.jitter_deg * self._chance.rng.normal()
        error += profile.level_turn_deg_per_db * level_dbm
        ripple_db = profile.phase_ripple_db * math.cos(phase - self._ripple_phase)
        amplitude = math.sqrt(1e-3) * 10 ** ((level_dbm + ripple_db) / 20)
        decade = self._range(level_dbm)
        gain = self._attenuator[decade] / self._attenuator[0]
        if self._has_steps:
            db, degrees = self._step_error("range", decade, frequency)
            gain *= gain_of(profile.range_step_db * db, profile.range_step_deg * degrees)
            db, degrees = self._step_error("step", math.floor(level_dbm - self.edge_dbm), frequency)
            gain *= gain_of(profile.fine_step_db * db, profile.fine_step_deg * degrees)
        if pulsed:
            gain *= self._pulse_shift
        return gain * cmath.rect(amplitude, phase + math.radians(error))

    def echoes(self, is_on: bool, level_dbm: float) -> tuple[Echo, ...]:
        """What this state adds to the reflection that the channel has when on in range 0."""
        decade = self._range(level_dbm)
        crossed = sum(self._range_changes[n] for n in range(min(decade, 0), max(decade, 0)))
        echoes = [Echo(crossed, self._range_delay), *([] if is_on else [self._off_echo])]
        return tuple(echo for echo in echoes if echo.reflection)

    def _range(self, level_dbm: float) -> int:
        return min(max(math.floor((level_dbm - self.edge_dbm) / 10), RANGES[-1]), RANGES[0])

    def _draw_step_error(self, kind: str, index: int, frequency: float) -> tuple[float, float]:
        """In level and in phase. Each has an rms of 1 at every frequency, and is smooth in it."""
        rng = stream(*self._key, kind, index)
        level, phase = (
            complex(rng.normal(), rng.normal())
            * cmath.rect(1, math.tau * frequency / rng.uniform(*ERROR_PERIODS))
            for _ in range(2)
        )
        return level.real, phase.real
