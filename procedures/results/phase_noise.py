"""An oscillator's phase noise, from sweeps across its carrier."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bench.formats import units
from bench.records.noise import PhaseNoiseTaken, Skirt
from bench.settings.tolerances import Tolerances
from procedures.results.noise_figure import LINEARITY_SPAN_DB, SHARE_PER_DB, Sweeps, trace_of
from rfmath.decibels import db
from rfmath.uncertainty import INTERVAL_95

ABOVE_FLOOR_DB = 6.0
SHAPE_DB = 0.05
"""What a slope other than 20 dB a decade does to the mean over a sideband."""
STEADY = (0.75, 1.4)
"""The width of a carrier that stays put during a sweep, in bandwidths."""
DISTURBED_DB = 3.0


@dataclass(frozen=True)
class PhaseNoise:
    """One sideband, in dBc/Hz. It includes amplitude noise."""

    offset: float
    level: float
    u95: float | None
    """None if ``level`` is an upper bound."""
    floor: float | None
    """Of the analyzer and probe 1 together. A search's trial has none."""

    @property
    def is_bound(self) -> bool:
        return self.u95 is None


@dataclass(frozen=True)
class _Read:
    """Per hertz, over the carrier."""

    total: float
    share: float
    """Its rms error, relative."""
    dark: float
    is_steady: bool


def measured(
    taken: PhaseNoiseTaken, sweeps: Sweeps, tolerances: Tolerances
) -> Iterator[PhaseNoise]:
    generator = {skirt.offset: _read(skirt, sweeps) for skirt in taken.generator}
    for skirt in taken.oscillation:
        own, tone = _read(skirt, sweeps), generator.get(skirt.offset)
        scale = tolerances.analyzer_linearity * abs(db(own.total)) / LINEARITY_SPAN_DB
        error = own.total * math.hypot(own.share, math.hypot(scale, SHAPE_DB) * SHARE_PER_DB)
        # Some of a tone's skirt is the analyzer's and some the generator's: nothing says how much.
        either = max(tone.total - tone.dark, 0.0) if tone else 0.0
        floor = db(own.dark + either) if tone else None
        if floor is None or db(own.total) < floor + ABOVE_FLOOR_DB or not own.is_steady:
            yield PhaseNoise(skirt.offset, db(own.total + INTERVAL_95 * error), None, floor)
            continue
        level = own.total - own.dark - either / 2
        share = math.hypot(error, either / math.sqrt(12), own.dark * own.share) / level
        yield PhaseNoise(skirt.offset, db(level), INTERVAL_95 * share / SHARE_PER_DB, floor)


def warnings(taken: PhaseNoiseTaken, sweeps: Sweeps) -> Iterator[str]:
    reads = {skirt.offset: _read(skirt, sweeps) for skirt in taken.oscillation}
    if wandering := [offset for offset, read in reads.items() if not read.is_steady]:
        yield (
            f"the carrier wanders too much for its phase noise at {units.hertz(max(wandering))}, "
            "which is only a rough bound"
        )
    if alone := taken.undisturbed:
        rise = db(reads[alone.offset].total / _read(alone, sweeps).total)
        if rise > DISTURBED_DB:
            yield (
                f"the phase noise is {rise:.0f} dB lower with the idle generators off, so it is "
                "partly theirs. Put a pad behind each probe"
            )


def _read(skirt: Skirt, sweeps: Sweeps) -> _Read:
    traces = [trace_of(sweeps[number]) for number in skirt.sweeps]
    means = [trace.sidebands(skirt.offset) for trace in traces]
    area, total = np.mean([trace.area for trace in traces]), np.mean([m.watts for m in means])
    share = math.hypot(*(mean.error for mean in means)) / len(means) / total
    dark = trace_of(sweeps[skirt.dark]).noise().watts
    is_steady = all(STEADY[0] < trace.width < STEADY[1] for trace in traces)
    return _Read(float(total / area), float(share), float(dark / area), is_steady)
