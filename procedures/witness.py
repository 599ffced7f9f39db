"""Whether the tuners went where they were sent, while the device is in.

No reading shows a load directly. But a device's small-signal S is the same at every load, so it
comes out differently after a move only if the loads are not what they are taken to be.
"""

import math
from dataclasses import dataclass

import numpy as np

from bench.config import PORTS
from bench.device import BiasPoint, Device
from bench.readings import SUSPECT, Reading
from bench.run_record import State
from procedures import level_plan, tables
from procedures.interpret import Evidence
from procedures.sequencer import Sequencer
from rfmath.arrays import Complexes

FLAG = "the loads are not as set: look for a stuck stub or a loose connection"
ROWS = tables.renamed(tables.rows(tables.TABLE_1, tables.DEVICE), "witness")
LEVEL_DBM = -25.0
COARSER = 0.1
ALLOWANCE, SIGMAS = 0.01, 4.0
SMALLEST = np.array([[1.0, 0.3], [0.3, 1.0]])
"""An S-parameter's change is taken relative to its size, or to this if it is smaller."""


@dataclass(frozen=True)
class _Look:
    s: Complexes
    leverage: float
    """How much the loops between device and tuners magnify an error of the loads."""
    sound: bool


class Witness:
    def __init__(self, sequencer: Sequencer, device: Device) -> None:
        self.satisfied = True
        """With the present setting. The first is the one that the through was last read at."""
        self._sequencer = sequencer
        self._limits = device.config.limits
        self._known: dict[tuple[float, BiasPoint | None], _Look] = {}

    def before_move(self, state: State, through: dict[str, Reading]) -> None:
        """``state`` is the bench as it stands, with the bias that is on."""
        key = (state.frequency, state.bias)
        if self.satisfied and key not in self._known:
            self._known[key] = self._look(state, through)

    def after_move(self, state: State, through: dict[str, Reading]) -> None:
        if known := self._known.get((state.frequency, state.bias)):
            look, tolerances = self._look(state, through), self._sequencer.config.tolerances
            change = float(np.max(np.abs(look.s - known.s) / np.maximum(np.abs(known.s), SMALLEST)))
            spread = math.hypot(
                tolerances.connection, 2 * tolerances.tuner_return, tolerances.phase
            )
            limit = (ALLOWANCE + SIGMAS * spread) * max(look.leverage, known.leverage)
            self._sequencer.scalars(witness_change=change, witness_limit=limit)
            self.satisfied = change <= limit and look.sound
            if not known.sound:
                del self._known[state.frequency, state.bias]

    def _look(self, state: State, through: dict[str, Reading]) -> _Look:
        sequencer, readings = self._sequencer, dict(through)
        evidence = Evidence(sequencer.interpreter, readings, state)
        sides, levels = evidence.sides(state.frequency), {}
        for port, most in zip(PORTS, (self._limits.drive, self._limits.into_output), strict=True):
            steps = sequencer.levels(port, state.frequency)
            low, high = level_plan.level_span(sequencer.config, port, steps)
            wanted = LEVEL_DBM if most is None else min(LEVEL_DBM, most)
            levels[port] = min(max(steps.level_for(wanted, sides[port - 1]), low), high)
        taken = sequencer.run(ROWS, state.frequency, levels, finer=COARSER)
        sequencer.station.emit({})
        readings |= taken
        columns = (
            evidence.column("Gamma_1 witness", "T_21 witness"),
            evidence.column("T_12 witness", "Gamma_2 witness"),
        )
        a, b = (np.array(waves).T for waves in zip(*columns, strict=True))
        s = b @ np.linalg.pinv(a)
        loops = np.linalg.pinv(np.eye(2) - s * np.array([side.load for side in sides]))
        sound = all(sequencer.interpreter.ratio(r).residual <= SUSPECT for r in taken.values())
        return _Look(s, max(1.0, *np.abs(np.diag(loops))), sound)
