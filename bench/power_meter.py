"""A power meter whose every reading is borne out by a second."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from drivers.recovery import agreed
from drivers.roles import PowerMeter

AGREEMENT = 0.005


@dataclass
class ConfirmedPowerMeter:
    name: str
    meter: PowerMeter
    floor: float
    """Its rms noise, in watts."""
    dark: float = 0.0
    """What it reads with nothing on, if it cannot zero itself. It is taken off every reading."""

    def zero(self, frequency: float) -> None:
        """Nothing may be on."""
        if hasattr(self.meter, "zero"):
            self.meter.zero()
        else:
            self.dark += self.read(frequency)

    def read(self, frequency: float) -> float:
        return self._agreed(partial(self.meter.read, frequency))

    def start(self, frequency: float) -> Callable[[], float]:
        """Returns what gives the watts. One integration, fetched twice, shows a wrong digit."""
        if not (hasattr(self.meter, "start_power") and hasattr(self.meter, "fetch_power")):
            return partial(self.read, frequency)
        self.meter.start_power(frequency)
        return partial(self._agreed, self.meter.fetch_power)

    def _agreed(self, read: Callable[[], float]) -> float:
        tolerance = max(10 * self.floor, 1e-8)
        alike = partial(math.isclose, rel_tol=AGREEMENT, abs_tol=tolerance)
        return float(agreed(self.name, read, alike)) - self.dark
