"""Keeping a rising drive from forcing more current into the gate than its limit."""

import math

from procedures.measurement.amplifier.rows import BeyondLimits

STEEPEST = 10.0
"""Per dB, of the current's logarithm: a swing of 4 V on a diode of 50 mV."""
SPARE, UNSEEN = 0.9, 1e-4
"""Shares of the limit: what is counted on, and a rise that a supply may not show."""
COMPRESSED_DB, APART_DB = 1.0, 0.05


class GateGuard:
    """A gate conducts only in compression, and then ever less steeply on a logarithmic scale."""

    def __init__(self, limit: float) -> None:
        self._limit = limit
        self._gain = self._best_gain = -math.inf
        self._least = math.inf
        self._seen: list[tuple[float, float]] = []
        """Drives up to the present one, and the current at each."""

    def look(self, drive: float, gain: float, amps: float) -> None:
        self._gain, self._best_gain = gain, max(gain, self._best_gain)
        self._least = min(self._least, amps)
        self._seen = [*(seen for seen in self._seen if seen[0] < drive - APART_DB), (drive, amps)]

    @property
    def refusal(self) -> BeyondLimits:
        return BeyondLimits(
            f"the gate current would pass {1e3 * self._limit:g} mA on the way there"
        )

    def drive_room(self) -> float:
        """By how many dB the drive may rise."""
        if len(self._seen) < 2 or self._gain > self._best_gain - COMPRESSED_DB:
            return math.inf
        (x0, before), (x1, now) = ((drive, amps - self._least) for drive, amps in self._seen[-2:])
        unseen, slope = UNSEEN * self._limit, STEEPEST
        if min(before, now) > unseen:
            slope = min(max(math.log(now / before) / (x1 - x0), 0.25), STEEPEST)
        free = SPARE * (self._limit - self._least)
        return math.log(max(free, unseen) / max(now, unseen)) / slope
