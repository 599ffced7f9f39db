"""A generator is not the same source at every level: its wave and its reflection both step."""

import bisect
import math
from collections.abc import Mapping
from typing import NamedTuple

from rfmath.waves import Side

SIGNIFICANT = 3.5
"""Noise alone makes a complex value this many times its rms once in 200 000."""
DENSE_DB = 1.05
"""Between levels this close, a generator steps at most once."""
UNSEEN_STEPS = 0.013
"""The rms change of a good generator's wave over 1 dB that was not read. It grows as a root."""


class Measured(NamedTuple):
    value: complex
    noise: float
    """rms."""

    def differs(self, other: "Measured") -> bool:
        return abs(self.value - other.value) > SIGNIFICANT * math.hypot(self.noise, other.noise)

    @property
    def or_zero(self) -> complex:
        """Correcting by noise would only add to the error."""
        return self.value if abs(self.value) > SIGNIFICANT * self.noise else 0j


def between(table: Mapping[float, Measured], level: float, unseen: float) -> Measured:
    """A stepped quantity at any level, from the levels at which it was read.

    Between two neighbours it is one or the other, with odds that follow the distances.
    ``unseen`` is its rms change over 1 dB where no close neighbours bound it.
    """
    if level in table:
        return table[level]
    levels = sorted(table)
    above = bisect.bisect(levels, level)
    low, high = levels[max(above - 1, 0)], levels[min(above, len(levels) - 1)]
    share = (level - low) / (high - low) if high > low else 0.0
    first, second = table[low], table[high]
    step = second.value - first.value
    variance = abs(step) ** 2 * share * (1 - share)
    variance += (1 - share) * first.noise**2 + share * second.noise**2
    if not 0 < high - low <= DENSE_DB:
        variance += unseen**2 * min(abs(level - low), abs(level - high))
    return Measured(first.value + share * step, math.sqrt(variance))


def loop_change(side: Side, home: Side, change: complex) -> complex:
    """How much more of the generator's wave goes round once again than does at home.

    That is the change of its reflection times what the tuner reflects towards it, which no bridge
    sees. A tuner of little loss reflects towards the generator what it reflects towards the
    device, mirrored. The loss in front of it shows in how load and source share the power.
    """
    passed = side.source / home.source
    if not change or not passed:
        return 0j
    full = (abs(side.load) ** 2 - abs(passed * home.load) ** 2) / (1 - abs(passed) ** 2 or 1.0)
    mirrored = passed / passed.conjugate() * side.load.conjugate() - home.load.conjugate()
    return -change * mirrored / (min(max(full, 0.5), 1.0) - abs(home.load) ** 2)


def changed_side(side: Side, home: Side, change: complex) -> Side:
    """A side once its generator's reflection has moved the load at home by ``change``.

    By reciprocity the load moves by the square of the source over that at home.
    """
    loop = 1 - loop_change(side, home, change)
    return Side(side.load + change * (side.source / home.source) ** 2 / loop, side.source / loop)
