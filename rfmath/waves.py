"""From the waves at the detectors to the waves at the device: (17) and (18).

At a port's plane ``a`` enters the device and ``b`` leaves it.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Bridge:
    """The detector sees ``w = alpha a + beta b``, whatever the tuner's setting."""

    alpha: complex
    beta: complex

    def waves(self, reading: complex, load: complex, source: complex) -> tuple[complex, complex]:
        """``a`` and ``b``, given that ``a = source + load b``."""
        b = (reading - self.alpha * source) / (self.beta + self.alpha * load)
        return source + load * b, b


@dataclass(frozen=True)
class Side:
    """What the bench presents at one plane: ``a = source + load b``; the paper's s and Γн."""

    load: complex
    source: complex


def relative_excitation(reflection: complex, near_load: complex, far_load: complex) -> complex:
    """``G = s_far/s_near``, from the through's reflection with both probes on: (18)."""
    return (reflection - far_load) / (1 - reflection * near_load)


def available_power(side: Side) -> float:
    return abs(side.source) ** 2 / (1 - abs(side.load) ** 2)
