"""A second way to a point's output: the power sensor behind tuner 2 against bridge 2.

They share only the wave, so a wrong reference, diode law or tuner setting parts them.
"""

import math
from collections.abc import Mapping

from bench.settings.bench import BenchConfig
from procedures.quantities import Value, labelled
from procedures.results.evidence import Evidence
from procedures.results.renewal import Renewed
from rfmath.decibels import watts

LEAST_SHARE = 1e-6
"""With the through, a sensor that reads less of the power than this is not behind tuner 2."""
SIGMAS = 5.0
PARKED_SHARE = 0.5
"""By which the drive may change what the sensor sees of an idle probe 2."""
HARMONIC_GAIN = 2.0
"""The most by which the bridge may see less of a harmonic, and the sensor more."""
LOOP = 0.5
"""Times a generator's change of reflection: what that may do to the sensor's power at home."""


def is_connected(renewed: Renewed) -> bool:
    return renewed.monitor_share > LEAST_SHARE


def distance(evidence: Evidence, renewed: Renewed, scalars: Mapping[Value, float]) -> float:
    """Relative, in amplitude. Noise, harmonics and an idle probe leave a range that counts as 0."""
    is_active = "passive_power" in scalars  # then the check was made before probe 2 came on
    row = labelled("T_21", "passive" if is_active else None)
    reading = evidence.readings[row]
    frequency, tone, ratio = reading.frequency, reading.probes.get(2), renewed.ratio(reading)
    power = renewed.monitor_share * abs(evidence.waves(row, coaxial=True)[1]) ** 2
    # By reciprocity, the tuner passes the wave back as it passes the generator's on.
    side = evidence.side(2, frequency, tone, coaxial=True)
    expected = power * abs(side.source / renewed.home_at(2, frequency).source) ** 2
    parked = scalars.get("parked_power", 0.0)
    change = renewed.change(2, tone.level if tone else None).value - renewed.change(2, None).value
    slack = PARKED_SHARE * abs(parked) + LOOP * abs(change) * expected
    slack += SIGMAS * math.hypot(
        _floor(renewed.config), 2 * expected * ratio.noise / abs(ratio.value)
    )
    harmonics = HARMONIC_GAIN * power * ratio.others / ratio.power
    found = scalars["passive_power" if is_active else "monitor_power"] - parked
    return max(expected - slack - found, found - expected - slack - harmonics, 0.0) / expected / 2


def _floor(config: BenchConfig) -> float:
    return max(watts(config.tolerances.detector_floor), 2e-10)
