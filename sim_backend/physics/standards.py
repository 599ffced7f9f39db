"""The calibration standards, with their hidden flaws. Each one serves both ports."""

import cmath
import math

import numpy as np

from sim_backend.arrays import Complexes
from sim_backend.chance import random_phasor, random_sign, stream
from sim_backend.devices import linear
from sim_backend.devices.linear import Linear, one_port
from sim_backend.physics.ports import LIGHT, Z0
from sim_backend.profiles import Profile

CALIBRATOR_DELAYS = (30e-12, 120e-12)


def _seen_from_50_ohm(reflection: complex, ohm: float) -> complex:
    step = (ohm - Z0) / (ohm + Z0)
    return (step + reflection) / (1 + step * reflection)


class Standards:
    def __init__(self, profile: Profile, seed: int) -> None:
        self._profile = profile
        self._sensor = random_phasor(stream(seed, "sensor"), profile.sensor_reflection)
        rng = stream(seed, "standards")
        self._calibrator = random_phasor(rng, profile.calibrator_reflection)
        self._calibrator_delay = rng.uniform(*CALIBRATOR_DELAYS)
        self.short_zero = random_sign(rng) * profile.short_zero_m
        self.short_scale = 1 + random_sign(rng) * profile.short_scale

    def through(self) -> Linear:
        length, loss_db = self._profile.through_m, self._profile.through_loss_db

        def s(frequency: float) -> Complexes:
            passed = cmath.rect(10 ** (-loss_db / 20), -math.tau * frequency * length / LIGHT)
            return np.array([[0, passed], [passed, 0]], complex)

        return Linear(s) if length or loss_db else linear.through()

    def empty_fixture(self) -> Linear:
        def s(frequency: float) -> Complexes:
            admittance = 1j * math.tau * frequency * self._profile.open_farad * Z0
            return np.eye(2, dtype=complex) * ((1 - admittance) / (1 + admittance))

        return Linear(s)

    def calibrator(self, port: int, ohm: float) -> Linear:
        """Nearly matched to a strip of this impedance."""

        def reflection(frequency: float) -> complex:
            turn = cmath.rect(1, -math.tau * frequency * self._calibrator_delay)
            return _seen_from_50_ohm(self._calibrator * turn, ohm)

        return one_port(port, reflection)

    def sensor(self, port: int) -> Linear:
        return one_port(port, lambda _: self._sensor)

    def sliding_short(self, port: int, offset: float) -> Linear:
        profile, length = self._profile, self.short_zero + self.short_scale * offset
        loss_db = profile.short_loss_db + 2 * profile.short_loss_db_per_m * max(length, 0.0)

        def reflection(frequency: float) -> complex:
            size = 10 ** (-loss_db * math.sqrt(frequency / 1e9) / 20)
            inside = -size * cmath.exp(-4j * cmath.pi * frequency * length / LIGHT)
            return _seen_from_50_ohm(inside, Z0 + profile.short_excess_ohm)

        return one_port(port, reflection)
