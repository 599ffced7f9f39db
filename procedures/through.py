"""The through: first a test that the calibration still holds, then the loads at a setting."""

import math

from bench import units
from bench.config import PORTS
from bench.errors import CheckFailed
from bench.readings import Reading
from procedures import level_plan
from procedures.sequencer import Sequencer
from procedures.tables import LOADS, Table

SIGMAS = 5.0
ALLOWANCE = 0.005


def read_through(
    sequencer: Sequencer, rows: Table, frequency: float, offset: float | None = None
) -> dict[str, Reading]:
    levels = {port: level_plan.through_level(sequencer.config, port) for port in PORTS}
    readings = sequencer.run(rows, frequency, levels, offset)
    found = [sequencer.interpreter.through(readings, r.frequency) for r in readings.values()]
    if not all(abs(side.load) < 1 for sides in found for side in sides or ()):
        raise CheckFailed(
            f"at {units.hertz(frequency)} the through gives a tuner that reflects more than it "
            "receives. Check that the two adapters are butted together"
        )
    return readings


def check_at_home(sequencer: Sequencer, frequency: float) -> None:
    """With the tuners at home, the through must give what it gave in the calibration."""
    interpreter, tolerances = sequencer.interpreter, sequencer.config.tolerances
    levels = {port: level_plan.through_level(sequencer.config, port) for port in PORTS}
    sides = interpreter.through(sequencer.run(LOADS, frequency, levels), frequency)
    assert sides
    off = max(
        max(abs(side.load - then.home_load), abs(side.source / then.home_source - 1))
        for side, then in zip(sides, interpreter.constants(frequency).ports, strict=True)
    )
    spread = math.hypot(2 * tolerances.connection, tolerances.tuner_return, tolerances.phase)
    limit = ALLOWANCE + SIGMAS * spread
    if not off <= limit:
        raise CheckFailed(
            f"at {units.hertz(frequency)} the through differs from the calibration by {off:.3g}, "
            f"and at most {limit:.3g} is acceptable. Check that the two adapters are butted "
            "together. If they are, the bench has drifted or lost its phases: calibrate again"
        )
