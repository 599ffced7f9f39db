"""Finding the gate's voltage for a drain current, from pinch-off and without overshoot."""

import math
from collections.abc import Callable

STEEPEST = 0.025
"""No transistor's current grows e-fold in fewer volts than this, at room temperature."""
LONGEST_STEP, LEAST_STEP = 0.25, 0.0005
CAUTION = 0.7
REACHED = 0.003


def find_gate(
    current_at: Callable[[float], float], idq: float, span: tuple[float, float], visible: float
) -> tuple[float, float]:
    """The voltage and its current, which falls short if the span ends first.

    The logarithm of a transistor's current rises ever more slowly, so a step along its last slope
    cannot pass the goal. A current below ``visible`` is lost in the supply's last digits.
    """
    volts, top = span
    amps, slope = current_at(volts), 1 / STEEPEST
    base: tuple[float, float] | None = None
    while volts < top and amps < idq - max(REACHED * idq, visible / 4):
        if base and amps > base[1] + 4 * visible:
            slope = min(math.log((amps + visible) / base[1]) / (volts - base[0]), slope)
            base = None
        if not base and amps > 2 * visible:
            base = volts, amps - visible / 2
        step = CAUTION * math.log(max(idq / max(amps, visible), 1.0)) / slope
        volts = round(min(volts + min(max(step, LEAST_STEP), LONGEST_STEP), top), 4)
        amps = current_at(volts)
    return volts, amps
