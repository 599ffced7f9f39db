"""Slow changes that depend on the seed and the virtual time alone."""

import cmath
import math
from functools import lru_cache

import numpy as np

from sim_backend.arrays import Reals
from sim_backend.chance import stream
from sim_backend.profiles import Profile

STEP = 2.0
"""Wander is applied in steps of this many seconds, so that solutions can be reused."""
ROOM_PERIOD = 1200.0
NEPERS_PER_DB = math.log(10) / 20
BLOCK = 1024


class Walk:
    """A random walk from zero whose rms change in one minute is 1.

    The ends of long blocks are drawn first, and only a block that is visited is filled in, as a
    Brownian bridge. A wait of days therefore costs next to nothing.
    """

    def __init__(self, *key: object) -> None:
        self._key = key
        self._ends: Reals = np.zeros(1)
        self._block = lru_cache(maxsize=2)(self._fill)

    def at(self, time: float) -> float:
        block, step = divmod(int(time // STEP), BLOCK)
        return self._block(block)[step]

    def _fill(self, block: int) -> list[float]:
        if block + 1 >= len(self._ends):
            leaps = stream(*self._key).normal(0, math.sqrt(BLOCK), 2 * block + 2)
            self._ends = np.concatenate([[0.0], np.cumsum(leaps)])
        start, end = self._ends[block : block + 2]
        path = np.concatenate([[0.0], np.cumsum(stream(*self._key, block).normal(size=BLOCK))])
        path += start + np.linspace(0, end - start - path[-1], BLOCK + 1)
        return list((path * math.sqrt(STEP / 60)).tolist())


class Wander:
    """Of one channel's level and phase: a random walk of each, and the room's cycle."""

    def __init__(self, profile: Profile, *key: object) -> None:
        self._profile = profile
        self._level, self._phase = Walk(*key, "level"), Walk(*key, "phase")
        self._lead = stream(*key, "room").uniform(0, math.tau)
        self._latest = (math.nan, 1 + 0j)

    @staticmethod
    def exists(profile: Profile) -> bool:
        return any((profile.wander_deg, profile.wander_db, profile.cycle_deg, profile.cycle_db))

    def gain(self, time: float) -> complex:
        time = time // STEP * STEP
        if time != self._latest[0]:
            profile, room = self._profile, math.sin(math.tau * time / ROOM_PERIOD + self._lead)
            db = profile.wander_db * self._level.at(time) + profile.cycle_db * room
            degrees = profile.wander_deg * self._phase.at(time) + profile.cycle_deg * room
            self._latest = time, gain_of(db, degrees)
        return self._latest[1]


def gain_of(db: float, degrees: float) -> complex:
    return cmath.exp(complex(NEPERS_PER_DB * db, math.radians(degrees)))
