"""A power meter whose every reading is borne out by a second."""

import math
from dataclasses import dataclass

from drivers.recovery import agreed
from drivers.roles import PowerMeter

AGREEMENT = 0.005


@dataclass(frozen=True)
class ConfirmedPowerMeter:
    name: str
    meter: PowerMeter
    floor: float
    """Its rms noise, in watts."""

    def read(self, frequency: float) -> float:
        return agreed(
            self.name,
            lambda: self.meter.read(frequency),
            lambda a, b: math.isclose(a, b, rel_tol=AGREEMENT, abs_tol=max(10 * self.floor, 1e-8)),
        )
