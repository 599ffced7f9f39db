"""Whether the tuners went where they were sent, while the device is in.

No reading shows a load directly. But a device's small-signal S is the same at every load, so it
comes out differently after a move only if the loads are not what they are taken to be.
"""

import math
from dataclasses import dataclass

import numpy as np

from bench.records.readings import SUSPECT, Reading
from bench.records.run import ENDS, State
from bench.settings.bench import PORTS
from bench.settings.device import BiasPoint
from procedures import tables
from procedures.measurement.amplifier import probe_levels
from procedures.measurement.amplifier.preparation import Preparation
from procedures.measurement.sequencer import Sequencer
from procedures.planning.job import Job
from procedures.quantities import Quantity
from procedures.results import uncertainty
from procedures.results.evidence import Evidence
from rfmath.arrays import Complexes
from rfmath.decibels import db

FLAG = "the loads are not as set: look for a stuck stub or a loose connection"
ROWS = tables.renamed(tables.rows(tables.TABLE_1, tables.DEVICE), "witness")
GAMMA_1, T_21, GAMMA_2, T_12 = (row.quantity for row in ROWS)
COARSER, REFERENCE_COARSER = 0.1, 0.3
"""The first look is compared with all the others, so it is averaged more."""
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
    noise: float
    """The largest of the four, relative. A tuner that passes little raises it."""


class LoadCheck:
    def __init__(self, sequencer: Sequencer, job: Job, preparation: Preparation) -> None:
        self._sequencer, self._job, self._preparation = sequencer, job, preparation
        self._levels = {n: probe_levels.load_check_level(sequencer.config, job, n) for n in PORTS}
        self._methods = dict.fromkeys(state.method for state in job.states)
        self._known: dict[tuple[float, BiasPoint | None], _Look] = {}
        self._has_moved = False
        """Since the last look."""
        self._passed = True
        """At the present setting. The first is the one that the through was last read at."""

    def before_move(self, state: State | None) -> None:
        if state and self._passed and not self._has_moved and self._is_allowed(state):
            key, through = (state.frequency, state.bias), self._loads(state)
            if through is not None and key not in self._known:
                self._known[key] = self._look(state, through, REFERENCE_COARSER)
        self._has_moved = True

    def after_move(self, state: State) -> None:
        if self._has_moved and (through := self._loads(state)) is not None:
            self._compare(state, through)
        self._has_moved = False

    def flags(self, state: State) -> list[str]:
        """For a point in this state, in which the bench now is."""
        self.after_move(state)
        return [] if self._passed else [FLAG]

    def _is_allowed(self, state: State) -> bool:
        """Stubs that were set for another frequency may be beyond the bounds at this one."""
        reach = self._job.reach
        return all(reach.holds(state.frequency, n, np.array([state.stubs(n)])) for n in ENDS)

    def _loads(self, state: State) -> dict[Quantity, Reading] | None:
        """The through's readings at this setting; none are needed if the tuners have a model."""
        for readings in (self._preparation.loads(state.but(method=m)) for m in self._methods):
            if readings:
                return readings
        return {} if self._job.calibration.at(state.frequency).is_tuned else None

    def _compare(self, state: State, through: dict[Quantity, Reading]) -> None:
        if known := self._known.get((state.frequency, state.bias)):
            look, tolerances = self._look(state, through), self._sequencer.config.tolerances
            change = float(np.max(np.abs(look.s - known.s) / np.maximum(np.abs(known.s), SMALLEST)))
            spread = math.hypot(
                tolerances.connection,
                2 * tolerances.tuner_return,
                tolerances.phase,
                abs(tolerances.wander(look.time - known.time)),
                look.noise,
                known.noise,
            )
            limit = (ALLOWANCE + SIGMAS * spread) * max(look.leverage, known.leverage)
            self._sequencer.scalars({"witness_change": change, "witness_limit": limit})
            self._passed = change <= limit and look.sound
            if not known.sound:
                del self._known[state.frequency, state.bias]

    def _look(
        self, state: State, through: dict[Quantity, Reading], finer: float = COARSER
    ) -> _Look:
        sequencer, readings = self._sequencer, dict(through)
        renewed = self._preparation.renewed[state.frequency]
        evidence = Evidence(renewed, readings, state)
        idle = {port: level for port, level in self._levels.items() if renewed.parks(port)}
        parked = sequencer.parked(state.frequency, idle)
        taken = sequencer.run(
            ROWS,
            state.frequency,
            self._levels,
            finer=finer,
            parked=parked,
            weakest_db=-db(SMALLEST.min() ** 2),
        )
        sequencer.station.emit({})
        readings |= taken
        columns = (evidence.column(GAMMA_1, T_21), evidence.column(T_12, GAMMA_2))
        a, b = (np.array(waves).T for waves in zip(*columns, strict=True))
        s = b @ np.linalg.pinv(a)
        sides = evidence.sides(state.frequency, GAMMA_1)
        loops = np.linalg.pinv(np.eye(2) - s * np.array([side.load for side in sides]))
        sound = all(sequencer.interpreter.ratio(r).residual <= SUSPECT for r in taken.values())
        noises = [
            [uncertainty.read_of(evidence, row, probe).noise for row in rows]
            for probe, rows in zip(PORTS, ((GAMMA_1, T_21), (T_12, GAMMA_2)), strict=True)
        ]
        noise = float(np.max(np.transpose(noises) / np.maximum(np.abs(s), SMALLEST)))
        return _Look(s, max(1.0, *np.abs(np.diag(loops))), sound, taken[T_21].time, noise)
