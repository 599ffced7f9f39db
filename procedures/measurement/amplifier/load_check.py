"""Whether the tuners went where they were sent, while the device is in.

No reading shows a load directly. But a device's small-signal S is the same at every load, so it
comes out differently after a move only if the loads are not what they are taken to be.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from bench.records.readings import SUSPECT, Reading
from bench.records.run import State
from bench.settings.bench import PORTS
from bench.settings.device import BiasPoint
from procedures import tables
from procedures.measurement.amplifier import probe_levels
from procedures.measurement.sequencer import Sequencer
from procedures.planning.job import Job
from procedures.results.evidence import Evidence
from procedures.results.renewal import Renewed
from rfmath.arrays import Complexes

FLAG = "the loads are not as set: look for a stuck stub or a loose connection"
ROWS = tables.renamed(tables.rows(tables.TABLE_1, tables.DEVICE), "witness")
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
    time: float


class Witness:
    def __init__(self, sequencer: Sequencer, job: Job, renewed: Mapping[float, Renewed]) -> None:
        self.satisfied = True
        """With the present setting. The first is the one that the through was last read at."""
        self._sequencer = sequencer
        self._renewed = renewed
        self._levels = {n: probe_levels.load_check_level(sequencer.config, job, n) for n in PORTS}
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
                tolerances.connection,
                2 * tolerances.tuner_return,
                tolerances.phase,
                abs(tolerances.wander(look.time - known.time)),
            )
            limit = (ALLOWANCE + SIGMAS * spread) * max(look.leverage, known.leverage)
            self._sequencer.scalars(witness_change=change, witness_limit=limit)
            self.satisfied = change <= limit and look.sound
            if not known.sound:
                del self._known[state.frequency, state.bias]

    def _look(self, state: State, through: dict[str, Reading]) -> _Look:
        sequencer, readings = self._sequencer, dict(through)
        renewed = self._renewed[state.frequency]
        evidence = Evidence(renewed, readings, state)
        idle = {port: level for port, level in self._levels.items() if renewed.parks(port)}
        parked = sequencer.parked(state.frequency, idle)
        taken = sequencer.run(ROWS, state.frequency, self._levels, finer=COARSER, parked=parked)
        sequencer.station.emit({})
        readings |= taken
        columns = (
            evidence.column("Gamma_1 witness", "T_21 witness"),
            evidence.column("T_12 witness", "Gamma_2 witness"),
        )
        a, b = (np.array(waves).T for waves in zip(*columns, strict=True))
        s = b @ np.linalg.pinv(a)
        sides = evidence.sides(state.frequency, "Gamma_1 witness")
        loops = np.linalg.pinv(np.eye(2) - s * np.array([side.load for side in sides]))
        sound = all(sequencer.interpreter.ratio(r).residual <= SUSPECT for r in taken.values())
        return _Look(s, max(1.0, *np.abs(np.diag(loops))), sound, taken["T_21 witness"].time)
