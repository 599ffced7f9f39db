"""Holding the dissipation in software, for a device whose supply may give more than it can bear."""

import math

from procedures.measurement.amplifier.rows import BeyondLimits, PointRows
from rfmath.decibels import db, watts

SPARE, SURE_OUTPUT = 0.98, 0.96
"""The shares of the limit and of the measured output that are counted on."""
LEAST_SLOPE = 0.3
LOAD_LEVERAGE = 1.5
"""The most by which the heat follows the load's reflection, over the supply's power and output."""


class HeatGuard:
    """More drive never lowers the output, and raises the supply's power no faster than itself."""

    def __init__(self, point: PointRows) -> None:
        limits = point.job.device.config.limits
        self.is_needed = bool(point.state.bias and limits.dissipation_counts_rf)
        self.limit = limits.dissipation or math.inf
        self._point = point
        self._taken = self._output = 0.0
        self._seen: list[tuple[float, float]] = []
        """Drives, and the supply's power at each, in dB."""

    def look(self) -> None:
        """After a reading of the output. All of the drive is taken to become heat."""
        if not self.is_needed:
            return
        point = self._point
        point.emit_drive(point.levels[1])
        amps = point.sequencer.drain_current()["drain_current"].value
        amps += 2 * point.sequencer.config.tolerances.supply_offset
        assert point.state.bias
        drive, supplied = point.evidence.available("T_21"), point.state.bias.drain * amps
        self._taken = supplied + watts(drive)
        self._output = SURE_OUTPUT * watts(point.evidence.delivered("T_21"))
        self._seen = [
            *(seen for seen in self._seen if seen[0] < drive - 0.05),
            (drive, db(supplied)),
        ]

    @property
    def heat(self) -> float:
        return self._taken - self._output

    @property
    def refusal(self) -> BeyondLimits:
        return BeyondLimits(f"the dissipation would pass {self.limit:g} W on the way there")

    def drive_room(self) -> float:
        """By how many dB the drive may rise. Saturation, once it shows, allows more."""
        if not self.is_needed:
            return math.inf
        slope = 1.0
        if len(self._seen) > 2:
            (x0, y0), (x1, y1), (x2, y2) = self._seen[-3:]
            if (last := (y2 - y1) / (x2 - x1)) < (y1 - y0) / (x1 - x0) - 0.02:
                slope = min(max(1.5 * last + 0.1, LEAST_SLOPE), 1.0)
        return db((SPARE * self.limit + self._output) / self._taken) / slope

    def load_room(self) -> float:
        """By how much the load's reflection may move."""
        if not self.is_needed:
            return math.inf
        return (SPARE * self.limit - self.heat) / (self._taken + self._output) / LOAD_LEVERAGE
