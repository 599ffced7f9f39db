"""From the waves at the detectors to the waves at the device: (7) to (10), (17) and (18).

At a port's plane ``a`` enters the device and ``b`` leaves it.
"""

import cmath
from dataclasses import dataclass

from rfmath.sliding_short import OnePort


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


ThroughReadings = tuple[tuple[complex, complex], tuple[complex, complex]]
"""``readings[j][i]`` is detector i's wave while probe j drives the through."""


def tie_ports(home: tuple[OnePort, OnePort], readings: ThroughReadings) -> tuple[complex, complex]:
    """``β₂/β₁``, and the through's transmission, which should come out as 1.

    Each direction gives the ratio times the transmission, so the two together give both.
    """
    one, two = home
    loop = 1 - one.load * two.load
    forward = readings[0][1] * loop / (one.source * (1 + two.directivity * two.load))
    reverse = readings[1][0] * loop / (two.source * (1 + one.directivity * one.load))
    transmission = cmath.sqrt(forward * reverse)
    return (forward / transmission if transmission else 0j), transmission


def solve_through(bridges: tuple[Bridge, Bridge], readings: ThroughReadings) -> tuple[Side, Side]:
    """Both sides at any tuner setting, from the four readings of the through."""
    loads, arriving = [0j, 0j], [0j, 0j]
    for driven, far in ((0, 1), (1, 0)):
        near_bridge, far_bridge = bridges[driven], bridges[far]
        ratio = readings[driven][driven] / readings[driven][far]
        loads[far] = (near_bridge.alpha - ratio * far_bridge.beta) / (
            ratio * far_bridge.alpha - near_bridge.beta
        )
        arriving[driven] = far_bridge.waves(readings[driven][far], loads[far], 0)[1]
    loop = 1 - loads[0] * loads[1]
    return Side(loads[0], arriving[0] * loop), Side(loads[1], arriving[1] * loop)


def relative_excitation(reflection: complex, near_load: complex, far_load: complex) -> complex:
    """``G = s_far/s_near``, from the through's reflection with both probes on: (18)."""
    return (reflection - far_load) / (1 - reflection * near_load)


def available_power(side: Side) -> float:
    return abs(side.source) ** 2 / (1 - abs(side.load) ** 2)
