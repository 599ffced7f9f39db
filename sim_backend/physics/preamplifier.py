"""The noise path: an isolator and a preamplifier, which a switch puts behind tuner 2."""

import math

from sim_backend.chance import random_phasor, stream
from sim_backend.devices.base import BOLTZMANN
from sim_backend.physics.noise import STANDARD_K
from sim_backend.physics.wander import ROOM_PERIOD
from sim_backend.profiles import Profile

GAIN_DB, FIGURE_DB = 25.0, 2.0
COMPRESSION_DBM, DAMAGE_DBM = -5.0, 13.0
"""Both are at its input."""
SWITCH_CHANNEL, SWITCH_VOLTS, SWITCH_TIME = 7, 5.0, 0.02


class Preamplifier:
    noise = BOLTZMANN * STANDARD_K * (10 ** (FIGURE_DB / 10) - 1)
    """Its own density, at its input."""

    def __init__(self, profile: Profile, seed: int) -> None:
        rng = stream(seed, "preamplifier")
        self.reflection = random_phasor(rng, profile.noise.isolator_reflection)
        self._gain_db, self._lead = GAIN_DB + rng.uniform(-1, 1), rng.uniform(0, math.tau)
        self._cycle_db = profile.noise.preamplifier_cycle_db
        self._coupling = 10 ** (-profile.monitor_coupling_db / 10)

    def taken(self, monitored: float) -> float:
        """The watts that it takes up, while the coupler in front of the switch gives these."""
        return monitored / self._coupling * (1 - abs(self.reflection) ** 2)

    def gain(self, time: float, watts: float) -> float:
        """Of power, with this much going in."""
        room = self._cycle_db * math.sin(math.tau * time / ROOM_PERIOD + self._lead)
        compression = 1 + (10**0.1 - 1) * watts / (1e-3 * 10 ** (COMPRESSION_DBM / 10))
        return float(10 ** ((self._gain_db + room) / 10) / compression)
