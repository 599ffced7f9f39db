"""From recorded readings to waves, by a calibration."""

import bisect
import math
from collections.abc import Mapping

import numpy as np

from bench.calibration import Calibration
from bench.config import PORTS, BenchConfig
from bench.constants import Constants
from bench.readings import Ratio, Reading, evaluate
from bench.run_record import State
from procedures.tables import THROUGH
from rfmath import methods
from rfmath.arrays import Complexes
from rfmath.decibels import dbm
from rfmath.waves import Side, available_power, relative_excitation, solve_through

Readings = Mapping[str, Reading]
"""By the quantity of their row."""
Sides = tuple[Side, Side]


class Interpreter:
    """What a calibration makes of single readings."""

    def __init__(self, config: BenchConfig, calibration: Calibration) -> None:
        self.config = config
        self.calibration = calibration
        self._laws = calibration.detector_laws
        self._constants: dict[float, Constants] = {}
        self._ratios: dict[int, Ratio] = {}

    def constants(self, frequency: float) -> Constants:
        if frequency not in self._constants:
            self._constants[frequency] = self.calibration.at(frequency)
        return self._constants[frequency]

    def ratio(self, reading: Reading) -> Ratio:
        if reading.id not in self._ratios:
            self._ratios[reading.id] = evaluate(reading, self._laws[reading.port], self.config)
        return self._ratios[reading.id]

    def detected(self, reading: Reading) -> complex:
        levels = self.constants(reading.frequency).port(reading.port).levels
        return levels.detected(reading, self.ratio(reading).value)

    def generated(self, reading: Reading, port: int) -> complex:
        """What that port's generator sent at the reading's frequency."""
        tone = reading.probes.get(port)
        if tone is None or tone.frequency != reading.frequency:
            return 0j
        return self.constants(reading.frequency).port(port).levels.generated(tone)

    def rough_load(self, port: int, volts: tuple[float, ...], frequency: float) -> complex:
        """A tuner's reflection between two frequencies at which it was learnt. No S rests on it."""
        learnt = [c for c in self.calibration.carriers if c.port(port).tuner]
        above = bisect.bisect([constants.frequency for constants in learnt], frequency)
        low, high = learnt[max(above - 1, 0)], learnt[min(above, len(learnt) - 1)]
        first, last = (complex(c.port(port).strip_loads(np.array(volts))) for c in (low, high))
        share = (frequency - low.frequency) / (high.frequency - low.frequency or math.inf)
        return complex(first * (last / first) ** share)

    def through(self, readings: Readings, frequency: float) -> Sides | None:
        """Both tuners at the coaxial planes, if the through's four rows are among the readings."""
        w = {
            (probe, r.port): self.detected(r) / self.generated(r, probe)
            for r in readings.values()
            if r.tags["connected"] == THROUGH and r.frequency == frequency and len(r.probes) == 1
            for probe in r.probes
        }
        if len(w) < 4:
            return None
        first, second = (port.coaxial_bridge for port in self.constants(frequency).ports)
        return solve_through((first, second), ((w[1, 1], w[1, 2]), (w[2, 1], w[2, 2])))


class Evidence:
    """What it makes of one point's readings together. Waves are at the microstrip planes."""

    def __init__(self, interpreter: Interpreter, readings: Readings, state: State) -> None:
        self.interpreter = interpreter
        self.state = state
        self.readings = readings

    def coaxial_sides(self, frequency: float) -> Sides:
        """From the through if it was read at this setting, and else from the tuners' model."""
        if sides := self.interpreter.through(self.readings, frequency):
            return sides
        return self._modelled(1, frequency), self._modelled(2, frequency)

    def _modelled(self, port: int, frequency: float) -> Side:
        """At probe 2's offset, the source has turned as far as it does at home."""
        carrier = self.interpreter.constants(self.state.frequency).port(port)
        side = carrier.modelled(self.state.source if port == 1 else self.state.load)
        turn = self.interpreter.constants(frequency).port(port).home_source / carrier.home_source
        return Side(side.load, side.source * turn)

    def sides(self, frequency: float) -> Sides:
        coaxial, constants = self.coaxial_sides(frequency), self.interpreter.constants(frequency)
        first, second = (constants.port(n).transition.side(coaxial[n - 1]) for n in PORTS)
        return first, second

    def source_wave(self, quantity: str, port: int) -> complex:
        reading = self.readings[quantity]
        return self._sides_of(reading)[port - 1].source * self.interpreter.generated(reading, port)

    def waves(self, quantity: str) -> tuple[complex, complex]:
        """``a`` and ``b`` at the port that was read. The through's are at the coaxial planes."""
        reading = self.readings[quantity]
        port = reading.port
        constants = self.interpreter.constants(reading.frequency).port(port)
        is_through = reading.tags["connected"] == THROUGH
        bridge = constants.coaxial_bridge if is_through else constants.strip_bridge
        load = self._sides_of(reading)[port - 1].load
        return bridge.waves(
            self.interpreter.detected(reading), load, self.source_wave(quantity, port)
        )

    def column(self, at_port_1: str, at_port_2: str) -> tuple[Complexes, Complexes]:
        """``a`` and ``b`` of one excitation, at both ports."""
        a, b = np.array([self.waves(at_port_1), self.waves(at_port_2)]).T
        return a, b

    def reflection(self, quantity: str) -> complex:
        a, b = self.waves(quantity)
        return b / a

    def available(self, quantity: str) -> float:
        """The drive of a row, in dBm."""
        source = self._sides_of(self.readings[quantity])[0]
        return dbm(available_power(Side(source.load, self.source_wave(quantity, 1))))

    def delivered(self, quantity: str) -> float:
        """To the load of the port that was read, in dBm."""
        a, b = self.waves(quantity)
        return dbm(abs(b) ** 2 - abs(a) ** 2)

    def gain(self, quantity: str) -> float:
        return self.delivered(quantity) - self.available(quantity)

    def loaded(self, suffix: str = "") -> methods.Loaded:
        first, second = self.sides(self.readings[f"Gamma_1{suffix}"].frequency)
        return methods.Loaded(
            gamma_1=self.reflection(f"Gamma_1{suffix}"),
            gamma_2=self.reflection(f"Gamma_2{suffix}"),
            t_21=self.waves(f"T_21{suffix}")[1] / self.source_wave(f"T_21{suffix}", 1),
            t_12=self.waves(f"T_12{suffix}")[1] / self.source_wave(f"T_12{suffix}", 2),
            load_1=first.load,
            load_2=second.load,
        )

    def excitation(self, quantity: str) -> complex:
        """``s₁/s₂`` in a row with both probes on, from the through's row of the same name: (18).

        The through was read at other levels and planes, so its ratio is carried over.
        """
        ratio = self.source_wave(quantity, 1) / self.source_wave(quantity, 2)
        through = quantity.replace("Gamma", "Gamma'")
        if through not in self.readings:
            return ratio
        far, near = self._sides_of(self.readings[through])
        found = relative_excitation(self.reflection(through), near.load, far.load)
        return ratio * found * self.source_wave(through, 2) / self.source_wave(through, 1)

    def _sides_of(self, reading: Reading) -> Sides:
        is_through = reading.tags["connected"] == THROUGH
        return (self.coaxial_sides if is_through else self.sides)(reading.frequency)
