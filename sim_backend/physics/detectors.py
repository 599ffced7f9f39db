"""One port's detector: the combiner, the diode, and the offset of the meter behind it."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from sim_backend.chance import random_sign, stream
from sim_backend.devices.base import SAME_HERTZ
from sim_backend.physics.diode import Diode, Order
from sim_backend.physics.ports import Port
from sim_backend.physics.scene import Solution
from sim_backend.physics.sources import Emission
from sim_backend.physics.wander import Walk
from sim_backend.profiles import Profile

SPARE_SIDEBANDS = (5, -4, -5, 3, -3, -2, 2, -1)
"""For the orders of tones that the device's steady state lacks."""


class Video(NamedTuple):
    """A diode's output, and the strongest beat between two tones that rides on it."""

    volts: float
    beat_volts: float = 0.0
    beat_frequency: float = 0.0


@dataclass(slots=True)
class Tones:
    """The waves at a diode."""

    orders: tuple[Order, ...]
    frequencies: list[float]
    waves: list[complex]
    reference: tuple[float, float] | None = None
    """The frequency and amplitude of the port's own reference, which is among the waves."""

    def add(self, frequency: float, wave: complex, order: Order | None = None) -> Order:
        """Add a wave to the tone at its frequency, or make it a new tone."""
        for index, known in enumerate(self.frequencies):
            if abs(known - frequency) < SAME_HERTZ:
                self.waves[index] += wave
                return self.orders[index]
        order = order or next((1, m) for m in SPARE_SIDEBANDS if (1, m) not in self.orders)
        self.orders += (order,)
        self.frequencies.append(frequency)
        self.waves.append(wave)
        return order


def _diode(profile: Profile, seed: int, number: int) -> Diode:
    rng = stream(seed, "diode", number)
    if not (profile.exponential_diode and profile.diode_departure_db):
        return Diode(profile, rng)
    from sim_backend.physics.exponential_diode import ExponentialDiode  # SciPy is slow to import

    return ExponentialDiode(profile, rng)


class Detector:
    def __init__(self, profile: Profile, seed: int, number: int, port: Port) -> None:
        self.diode = _diode(profile, seed, number)
        self._profile = profile
        self._reference_path = lru_cache(maxsize=64)(port.reference_path)
        self._offset = profile.meter_offset_v * random_sign(stream(seed, "meter", number))
        self._walk = Walk(seed, "meter", number, "wander")

    def offset(self, time: float) -> float:
        """What the meter reads in the dark, in volts."""
        volts, wander = self.diode.thermal_volts + self._offset, self._profile.meter_wander_v
        return volts + wander * self._walk.at(time) if wander else volts

    def tones(
        self,
        solution: Solution,
        port: int,
        reference: Emission | None,
        leaked: list[tuple[float, complex]],
    ) -> Tones:
        waves = solution.at_detectors[port - 1]
        tones = Tones(solution.response.orders, list(solution.frequencies), list(waves))
        if reference:
            frequency = reference.frequency
            wave = reference.wave * self._reference_path(frequency)
            h, m = tones.add(frequency, wave)
            tones.reference = frequency, abs(wave)
            if reference.harmonic:
                wave = reference.second_harmonic * self._reference_path(2 * frequency)
                tones.add(2 * frequency, wave, (2 * h, 2 * m))
        for frequency, wave in leaked:
            tones.add(frequency, wave)
        return tones

    def video(self, tones: Tones) -> Video:
        volts = self.diode.detect(tones.orders, tones.waves, tones.frequencies)
        if not tones.reference:
            return Video(volts)
        (own, amplitude), strongest, gap = tones.reference, 0.0, 0.0
        for frequency, wave in zip(tones.frequencies, tones.waves, strict=True):
            if (size := abs(wave)) > strongest and (apart := abs(frequency - own)) >= SAME_HERTZ:
                strongest, gap = size, apart
        beat = 2 * self.diode.responsivity * strongest * amplitude
        return Video(volts, beat / math.hypot(1, math.tau * gap * self._profile.video_s), gap)
