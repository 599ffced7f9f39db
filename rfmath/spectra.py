"""Tones and noise on an analyzer's trace of mean powers.

A tone's area on the trace is its power times the filter's noise bandwidth, and noise reads as its
density times the same bandwidth. Their ratio therefore needs neither that nor the analyzer's gain.
"""

import math
from dataclasses import dataclass

import numpy as np

from rfmath.arrays import Reals

SEGMENTS = 6
SIDEBAND = 0.2
"""A sideband is read over this share of its offset, to either side."""


@dataclass(frozen=True)
class Mean:
    watts: float
    error: float
    """rms."""
    roughness: float = 0.0
    """How unevenly it is spread, over what noise would show."""


@dataclass(frozen=True, eq=False)
class Trace:
    hertz: Reals
    watts: Reals
    bandwidth: float
    seconds: float

    @property
    def step(self) -> float:
        return float(self.hertz[1] - self.hertz[0])

    @property
    def _smooth(self) -> Reals:
        """The median of three neighbours, which keeps a line's shape and drops a wrong digit."""
        padded = np.pad(self.watts, 1, "edge")
        return np.asarray(np.median([padded[:-2], self.watts, padded[2:]], axis=0))

    @property
    def peak(self) -> float:
        return float(self._smooth.max())

    @property
    def centre(self) -> float:
        """Of the strongest line."""
        return float(self.hertz[self._smooth.argmax()])

    @property
    def area(self) -> float:
        """Of the strongest line, without the noise under it. In watts times hertz."""
        apart = np.abs(self.hertz - self.centre)
        under = min(float(np.median(self.watts[apart >= np.quantile(apart, 0.9)])), self.peak)
        return float(np.sum(self._smooth[apart <= 4 * self.bandwidth] - under) * self.step)

    @property
    def width(self) -> float:
        """Of the strongest line, in bandwidths. It is about 1.06 for a steady tone."""
        return self.area / self.peak / self.bandwidth

    def noise(self) -> Mean:
        """Over the whole span. A slope does no harm; any other unevenness counts as an error."""
        looks = self.bandwidth * self.seconds
        kept = _despiked(self.watts, looks / len(self.watts))
        means = np.array([part.mean() for part in np.array_split(kept, SEGMENTS)])
        places = np.arange(SEGMENTS)
        misses = means - np.polyval(np.polyfit(places, means, 1), places)
        seen = math.sqrt(misses @ misses / (SEGMENTS - 2) / SEGMENTS)
        mean = float(kept.mean())
        expected = mean / math.sqrt(looks)
        lost = 1 - len(kept) / len(self.watts)
        return Mean(mean, max(expected, seen), max(seen / expected, lost * len(self.watts) / 2))

    def sidebands(self, offset: float) -> Mean:
        """On both sides of the strongest line. A slope of 20 dB a decade is taken out first."""
        apart = np.abs(self.hertz - self.centre) / offset
        near = np.abs(apart - 1) <= SIDEBAND
        looks = self.bandwidth * self.seconds / len(self.watts)
        kept = _despiked(self.watts[near] * apart[near] ** 2, looks)
        mean = float(kept.mean())
        return Mean(mean, mean / math.sqrt(max(looks * len(kept), 1.0)))


def _despiked(watts: Reals, looks: float) -> Reals:
    """Without the points that noise of so many looks does not give: a spur, or a wrong digit."""
    looks, middle = max(looks, 1.0), np.median(watts)
    spread = 0.2 + 6 / math.sqrt(looks)
    return watts[(watts <= middle * (1 + spread + 12 / looks)) & (watts >= middle * (1 - spread))]
