"""The lines of a comb, from the pulse that it repeats.

A line is a peak voltage, and its phase is against a cosine at time zero. Its floor is the voltage
by which it may be wrong.
"""

import numpy as np
from scipy import signal

from rfmath.arrays import Complexes, Reals

USABLE = 0.4
"""Of the sampling rate. What lies between this and a half shows how much is aliased."""
COVERAGE = 3.0
"""A floor holds this many times the rms noise."""
RESOLUTION = 1e-5
"""No floor is below this fraction of the strongest line."""


def rectangle(
    numbers: Reals, spacing: float, height: float, width: float, centre: float = 0.0
) -> Complexes:
    size = 2 * height * spacing * width * np.sinc(numbers * spacing * width)
    return np.asarray(size * np.exp(-2j * np.pi * numbers * spacing * centre))


def rectangle_floor(
    numbers: Reals, spacing: float, height: float, width: float, tolerance: float
) -> Reals:
    """The most that a line changes while the width changes by that fraction."""
    turn = np.pi * numbers * spacing * width
    change = tolerance * turn
    swing = np.abs(np.cos(turn)) * change + np.abs(np.sin(turn)) * change**2 / 2
    return np.asarray(2 * abs(height) / (np.pi * numbers) * swing)


class Record:
    """Even samples of one pulse. Where they do not fill the period, it rests on its baseline."""

    def __init__(self, start: float, step: float, volts: Reals, spacing: float) -> None:
        self.step, self.spacing = step, spacing
        self._per_period = 1 / (spacing * step)
        count = min(len(volts), round(self._per_period))
        peak = int(np.argmax(np.abs(volts - np.median(volts))))
        first = int(np.clip(peak - count // 2, 0, len(volts) - count))
        kept, peak = volts[first : first + count], peak - first
        quiet = kept[: peak // 2] if 2 * peak > count else kept[(peak + count) // 2 :]
        self.start, self.fills_period = start + first * step, count >= self._per_period - 0.5
        self.volts, self._quiet = kept - quiet.mean(), quiet - quiet.mean()
        self.height, self.noise = float(self.volts[peak]), float(quiet.std())

    @property
    def highest_line(self) -> int:
        return int(USABLE * self._per_period + 1e-6)

    @property
    def unsettled(self) -> float:
        """How far the two ends together are from the baseline, beyond the noise."""
        ends = np.abs(self.volts[[0, -1]]) - COVERAGE * self.noise
        return 0.0 if self.fills_period else float(np.maximum(ends, 0).sum())

    @property
    def pulses(self) -> int:
        """How many of about the same height the period holds."""
        shape = np.pad(self.volts / self.height, 1)
        if self.fills_period:
            shape = np.roll(shape[1:-1], len(self.volts) // 2 - int(np.argmax(shape)))
        above = shape[(shape > 0.7) | (shape < 0.2)] > 0.7
        return int(np.sum(np.diff(above.astype(int), prepend=0) > 0))

    @property
    def clipped(self) -> bool:
        """A top that is flat though the baseline is noisy."""
        levels = len(np.unique(self._quiet))
        return levels > 3 and int(np.sum(self.volts == self.height)) >= 4

    def lines(self, numbers: Reals) -> Complexes:
        low, count = numbers.min(), int(np.ptp(numbers)) + 1
        sums = signal.zoom_fft(self.volts, [low, low + count], count, fs=self._per_period)
        shift = np.exp(-2j * np.pi * numbers * self.spacing * self.start)
        return np.asarray(2 / self._per_period * sums[(numbers - low).astype(int)] * shift)

    def floor(self, numbers: Reals) -> Reals:
        """From noise, aliasing, and the ends of the record."""
        aliased, strongest = self.aliasing()
        sums = self._noise(numbers / self._per_period) + aliased + RESOLUTION * strongest
        if self.fills_period:
            sums += abs(len(self.volts) - self._per_period) * np.abs(self.volts[[0, -1]]).max()
        return np.asarray(2 * sums / self._per_period + 2 * self.unsettled / (np.pi * numbers))

    def aliasing(self) -> tuple[float, float]:
        """The spectrum's peak near half the sampling rate, beyond noise, and its highest peak."""
        count = 2 * len(self.volts)
        spectrum, cycles = np.abs(np.fft.rfft(self.volts, count)), np.fft.rfftfreq(count)
        excess = (spectrum - self._noise(np.asarray(cycles, float)))[cycles >= USABLE]
        return max(float(excess.max()), 0.0), float(spectrum.max())

    def _noise(self, cycles: Reals) -> Reals:
        """In a sum over the record, at so many cycles a sample. Noise need not be white."""
        length = max(8, len(self._quiet) // 8)
        at, density = signal.welch(self._quiet, nperseg=length, detrend=False)
        density[[0, -1]] *= 2
        power = len(self.volts) * np.interp(cycles, at, density) / 2
        levels = np.unique(self.volts)
        if len(levels) > 3:  # a quiet baseline does not show the converter's steps
            moving = np.count_nonzero(self.volts != np.median(self.volts))
            power = np.maximum(power, moving * np.diff(levels).min() ** 2 / 12)
        return np.asarray(COVERAGE * np.sqrt(power))


def repeats(step: float, volts: Reals, spacing: float) -> bool:
    """Whether the pulse comes again a period later and earlier, where the record reaches there."""
    shape = volts - np.median(volts)
    peak = int(np.argmax(np.abs(shape)))
    period = 1 / (spacing * step)
    reach = 2 + round(period / 1000)
    places = (round(peak + side * period) for side in (-1, 1))
    return all(
        np.max(shape[place - reach : place + reach + 1] / shape[peak]) > 0.5
        for place in places
        if reach <= place < len(volts) - reach
    )
