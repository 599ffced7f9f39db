"""Sweeps across a carrier, from which its phase noise follows."""

import math

from bench.records.noise import Skirt
from procedures.measurement.spectrum import Spectrum
from rfmath.spectra import SIDEBAND

SPAN, BANDWIDTH = 3.0, 0.05
"""In offsets."""
LOOKS = 800
"""Independent ones at the sidebands, which leave 0.15 dB of scatter."""
SHORTEST, LONGEST, MOST_SWEEPS = 0.05, 1.0, 20
AWAY = 30e6
"""Where a carrier's skirt has sunk below the analyzer's noise, and no idle probe is."""


def read(spectrum: Spectrum, frequency: float, level: float, offset: float) -> Skirt:
    """``level`` is the carrier's at the analyzer. Each sweep is centred where the last found it."""
    span, bandwidth = SPAN * offset, BANDWIDTH * offset
    needed = LOOKS / bandwidth * SPAN / (4 * SIDEBAND)
    seconds, sweeps = min(max(needed, SHORTEST), LONGEST), []
    for _ in range(min(math.ceil(needed / seconds), MOST_SWEEPS)):
        swept = spectrum.mean("skirt", frequency, span, bandwidth, seconds, level)
        frequency = swept.trace.centre
        sweeps.append(swept.id)
    dark = spectrum.mean("dark", frequency + AWAY, span, bandwidth, seconds, level)
    return Skirt(offset, tuple(sweeps), dark.id)
