"""``[tolerances]``: how far the bench may stray, from which its checks and uncertainties follow."""

import math
from typing import Self

from pydantic import Field

from bench.formats import units
from bench.formats.schema import Section, default
from drivers.scpi import Accuracy
from rfmath.decibels import db
from rfmath.sliding_short import LIGHT

ROOM_CYCLE = 1200.0
"""Seconds."""
DRIVER_DRIFT = {"level_drift": 0.005, "phase_drift": 0.05}
"""What is assumed of a driver amplifier that has warmed up."""


class Tolerances(Section):
    """What the data sheets promise, rms. Residuals are judged against these."""

    detector_noise: units.Percent = default("0.06 %", ge=0)
    detector_floor: units.Dbm = default("-65 dBm", le=-30)
    phase_setting: units.Degrees = default("0.3 deg", ge=0)
    phase_jitter: units.Degrees = default("0.06 deg", ge=0)
    connection_magnitude: units.Percent = default("0.33 %", ge=0)
    connection_phase: units.Degrees = default("0.33 deg", ge=0)
    connection_reflection: float = Field(0.003, ge=0, le=0.1)
    """What each connection adds."""
    short_position: units.Metres = default("10 um", ge=0)
    short_impedance: units.Ohms = default("0.1 ohm", ge=0)
    """Of the sliding short's line, from 50 Ω."""
    through_length: units.Metres = default("0.03 mm", ge=0)
    open_capacitance: units.Farads = default("10 fF", ge=0)
    """What an open contact of the empty fixture has, beyond its transition's own."""
    tuner_return: float = Field(0.003, ge=0)
    drift_per_day: units.Degrees = default("1.5 deg", ge=0)
    phase_wander: units.Degrees = default("0.05 deg", ge=0)
    level_wander: units.Db = default("0.001 dB", ge=0)
    """Of each channel in one minute. Both grow with the root of the time."""
    phase_cycle: units.Degrees = default("0.2 deg", ge=0)
    level_cycle: units.Db = default("0.005 dB", ge=0)
    """The peaks by which each channel follows the room's temperature."""
    level_drift: units.Db = default("0 dB", ge=0)
    phase_drift: units.Degrees = default("0 deg", ge=0)
    """Of a driver amplifier in one minute. Both grow with the time itself."""
    transition_inductance: units.Henries = default("15 pH", ge=0)
    """In series in a strip transition, which the shunt model leaves out."""
    power_sensor: units.Db = default("0.05 dB", ge=0)
    analyzer_level: units.Db = default("0.1 dB", ge=0)
    """Of one level against another at the same frequency."""
    analyzer_linearity: units.Db = default("0.025 dB", ge=0)
    """Of a mean power against one that is 70 dB stronger, in the same range."""
    noise_path_drift: units.Db = default("0.07 dB", ge=0)
    """Of the gain from tuner 2 to the analyzer's trace, in one job and from range to range."""
    temperature: units.Kelvin = default("1.5 K", ge=0, le=20)
    supply_readback: units.Percent = default("0.1 %", ge=0)
    supply_offset: units.Amps = default("0.1 mA", ge=0)

    def with_driver(self) -> Self:
        missing = DRIVER_DRIFT.keys() - self.model_fields_set
        return self.model_copy(update={key: DRIVER_DRIFT[key] for key in missing})

    def completed_by(
        self, supply: Accuracy | None, sensor: Accuracy | None, analyzer: Accuracy | None
    ) -> Self:
        """With the data sheets' figures for what is not stated. A bound is √3 times its rms."""
        bounds: dict[str, float] = {}
        if supply:
            bounds |= {"supply_readback": 100 * supply.share, "supply_offset": supply.offset}
        if sensor:
            bounds["power_sensor"] = db(1 + sensor.share)
        if analyzer:
            bounds["analyzer_level"] = db(1 + analyzer.share)
        missing = bounds.keys() - self.model_fields_set
        return self.model_copy(
            update={key: float(f"{bounds[key] / math.sqrt(3):.2g}") for key in missing}
        )

    @property
    def connection(self) -> float:
        """The complex error of one pass through one connection."""
        return math.hypot(self.connection_magnitude / 100, math.radians(self.connection_phase))

    @property
    def phase(self) -> float:
        """In radians."""
        return math.radians(math.hypot(self.phase_setting, self.phase_jitter))

    def short_phase(self, frequency: float) -> float:
        """The error of the sliding short's reflection from that of its position, in radians."""
        return 4 * math.pi * frequency / LIGHT * self.short_position

    def wander(self, seconds: float, driven: bool = True) -> complex:
        """The rms change of one channel in this time: of its amplitude, and in radians.

        The room is taken to go through its cycle in ``ROOM_CYCLE``, or more slowly. A channel
        that is not ``driven`` has no driver amplifier.
        """
        walk = math.sqrt(abs(seconds) / 60)
        cycle = math.sqrt(1 - math.cos(math.tau * min(abs(seconds) / ROOM_CYCLE, 0.25)))
        minutes = min(abs(seconds), ROOM_CYCLE) / 60 * driven
        level = math.hypot(
            self.level_wander * walk, self.level_cycle * cycle, self.level_drift * minutes
        )
        drift = math.hypot(self.drift_per_day * seconds / 86400, self.phase_drift * minutes)
        phase = math.hypot(self.phase_wander * walk, self.phase_cycle * cycle, drift)
        return complex(level * math.log(10) / 20, math.radians(phase))
