"""Random numbers that depend on the seed alone, so that every process draws the same bench."""

import cmath
import hashlib
import math

import numpy as np


def stream(*key: object) -> np.random.Generator:
    """An independent generator for each distinct key."""
    digest = hashlib.sha256(repr(key).encode()).digest()
    return np.random.default_rng(int.from_bytes(digest[:16]))


def random_phasor(rng: np.random.Generator, magnitude: float) -> complex:
    return cmath.rect(magnitude, rng.uniform(-math.pi, math.pi))


def random_sign(rng: np.random.Generator) -> float:
    return 1.0 if rng.random() < 0.5 else -1.0


def complex_normal(rng: np.random.Generator, rms: float) -> complex:
    return complex(rng.normal(), rng.normal()) * rms / math.sqrt(2)


def gain_error(rng: np.random.Generator, share: float, degrees: float) -> complex:
    """A factor near 1 with the given rms errors in magnitude and phase."""
    return cmath.exp(complex(share * rng.normal(), math.radians(degrees) * rng.normal()))


class Chance:
    """Noise and repeatability errors.

    The stream starts afresh at each connection, from the list of all connections so far. A
    job is then reproducible, yet two different jobs on one seed share no error that could cancel.
    """

    def __init__(self, seed: int) -> None:
        self._history: tuple[object, ...] = (seed,)
        self.rng = stream(*self._history)

    def branch(self, event: str) -> None:
        self._history += (event,)
        self.rng = stream(*self._history)
