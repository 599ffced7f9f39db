"""How far the through, measured as a device, is from its known answer."""

import math

import numpy as np

from procedures.quantities import (
    SIDEBANDS,
    labelled,
)
from procedures.results import s_parameters, uncertainty
from procedures.results.evidence import Evidence

UNLIKELY = 1.4
"""Of a 95 % radius. An error that the uncertainty explains passes this once in 350 or less."""


def unexplained(evidence: Evidence) -> float:
    """The largest miss of any S-parameter that its uncertainty does not explain; mostly zero."""
    readings = evidence.readings
    side = SIDEBANDS[0] if evidence.state.drive is None else None
    is_swept = labelled("Gamma_2", side) not in readings
    s = s_parameters.swept_s(evidence)[0] if is_swept else s_parameters.from_waves(evidence, side)
    known = evidence.interpreter.through_at(readings[labelled("Gamma_1", side)].frequency)
    true = np.array([[known.r11, known.r21], [known.r21, known.r22]])
    misses, radii = np.abs(s - true), uncertainty.of_through(evidence, true, side).s
    if not np.isfinite(misses + radii).all():
        return math.inf
    beyond = np.where(misses > UNLIKELY * radii, misses**2 - (radii / 2) ** 2, 0.0)
    return math.sqrt(beyond.max())
