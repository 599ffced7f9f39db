"""From recorded readings to waves, by a calibration."""

from collections.abc import Mapping

from bench.calibration import Calibration
from bench.config import PORTS, BenchConfig
from bench.constants import Constants
from bench.readings import Ratio, Reading, evaluate
from procedures.tables import LOADS, MODULATED_LOADS
from rfmath.waves import Side, solve_through

Readings = Mapping[str, Reading]
"""By the quantity of their row."""
Sides = tuple[Side, Side]


class Interpreter:
    def __init__(self, config: BenchConfig, calibration: Calibration) -> None:
        self.config = config
        self.calibration = calibration
        self._laws = calibration.detector_laws
        self._constants: dict[float, Constants] = {}

    def constants(self, frequency: float) -> Constants:
        if frequency not in self._constants:
            self._constants[frequency] = self.calibration.at(frequency)
        return self._constants[frequency]

    def ratio(self, reading: Reading) -> Ratio:
        return evaluate(reading, self._laws[reading.port], self.config)

    def detected(self, reading: Reading) -> complex:
        levels = self.constants(reading.frequency).port(reading.port).levels
        return levels.detected(reading, self.ratio(reading).value)

    def generated(self, reading: Reading, port: int) -> complex:
        """What that port's generator sent at the reading's frequency."""
        tone = reading.probes.get(port)
        if tone is None or tone.frequency != reading.frequency:
            return 0j
        return self.constants(reading.frequency).port(port).levels.generated(tone)

    def coaxial_sides(self, readings: Readings, modulated: bool = False) -> Sides:
        """Both tuners at the coaxial planes, from the through's four rows."""
        rows = [readings[row.quantity] for row in (MODULATED_LOADS if modulated else LOADS)]
        w = [self.detected(r) / self.generated(r, next(iter(r.probes))) for r in rows]
        first, second = (p.coaxial_bridge for p in self.constants(rows[0].frequency).ports)
        return solve_through((first, second), ((w[0], w[1]), (w[2], w[3])))

    def on_strip(self, coaxial: Sides, frequency: float) -> Sides:
        first, second = (self.constants(frequency).port(n).transition for n in PORTS)
        return first.side(coaxial[0]), second.side(coaxial[1])

    def source_wave(self, reading: Reading, sides: Sides, port: int) -> complex:
        return sides[port - 1].source * self.generated(reading, port)

    def waves(
        self, reading: Reading, sides: Sides, coaxial: bool = False
    ) -> tuple[complex, complex]:
        """``a`` and ``b`` at the reading's port; ``sides`` are at the same planes."""
        port = reading.port
        constants = self.constants(reading.frequency).port(port)
        bridge = constants.coaxial_bridge if coaxial else constants.strip_bridge
        source = self.source_wave(reading, sides, port)
        return bridge.waves(self.detected(reading), sides[port - 1].load, source)
