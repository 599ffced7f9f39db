"""Following the channels' phases through a long job, with the device in.

Every few minutes the tuners go back to where the device was first read at this frequency and bias,
and the same weak readings are taken again. What they have turned by, the channels have wandered.
What they have grown by, a driver amplifier has drifted.
"""

import math
from dataclasses import dataclass

import numpy as np

from bench.records.marks import Turns
from bench.records.readings import SUSPECT, Reading
from bench.records.run import State
from bench.settings.bench import PORTS
from bench.settings.device import BiasPoint
from procedures import tables
from procedures.measurement.amplifier import probe_levels
from procedures.measurement.amplifier.point import AmplifierPoint
from procedures.measurement.sequencer import Sequencer
from procedures.results.renewal import Renewed
from rfmath.arrays import Reals

ROWS = tables.renamed(tables.rows(tables.TABLE_1, tables.DEVICE), "tracking")
WORTHWHILE = 0.002
"""The wander of one channel, in radians, after which it is looked at."""
MOST_DBM = -15.0
LEVERAGE = 2.0
"""Roughly, of a tuner's error on a reading."""
SIGMAS = 5.0
PATHS = np.array(
    [[row.continuous == (n,) for n in PORTS] + [row.reference == n for n in PORTS] for row in ROWS]
)
"""Which probe and which detector each row turns with."""


@dataclass(frozen=True)
class _Anchor:
    state: State
    levels: dict[int, float]
    idle: dict[int, float]
    readings: list[Reading]
    turns: Turns


class PhaseTracker:
    def __init__(self, sequencer: Sequencer, seconds: float) -> None:
        """``seconds`` is about how long the job will take."""
        self._sequencer, self._tolerances = sequencer, sequencer.config.tolerances
        self._drivers = np.array([bool(sequencer.config.port(n).driver) for n in PORTS])
        self._is_long = self._tolerances.wander(seconds / 2).imag > WORTHWHILE
        self._is_long |= bool(self._drivers.any())
        self._anchors: dict[tuple[float, BiasPoint | None], _Anchor] = {}
        self._turns: dict[float, Turns] = {}
        self._looked: dict[float, float] = {}

    def turns(self, frequency: float) -> Turns | None:
        return self._turns.get(frequency)

    def anchor(self, point: AmplifierPoint) -> None:
        """Takes the first readings at this frequency and bias, with the device in that state."""
        state, renewed = point.state, point.renewed
        if not self._is_long or (state.frequency, state.bias) in self._anchors:
            return
        most = MOST_DBM + probe_levels.larger_by(point.job)
        levels = {1: min(point.levels[1], point.level_for(1, most)), 2: point.rung(most + 5)}
        idle = point.idle(levels)
        if readings := self._read(state, levels, idle):
            now = self._looked[state.frequency] = readings[-1].time
            last = self._turns.get(state.frequency) or Turns(renewed.time)
            error = math.hypot(last.error, self._wander(renewed, now - last.time))
            turns = Turns(now, last.probes, last.detectors, error, last.gains)
            self._anchors[state.frequency, state.bias] = _Anchor(
                state, levels, idle, readings, turns
            )
            self._turns[state.frequency] = turns

    def due(self, state: State, renewed: Renewed) -> State | None:
        """The state to go back to, if it is time for that."""
        if not (anchor := self._anchors.get((state.frequency, state.bias))):
            return None
        since = self._sequencer.station.clock.now() - self._looked[state.frequency]
        return anchor.state if self._wander(renewed, since) > WORTHWHILE else None

    def look(self, state: State, renewed: Renewed) -> None:
        """Readings that have changed in any other way than by turning are passed over."""
        anchor = self._anchors[state.frequency, state.bias]
        readings = self._read(state, anchor.levels, anchor.idle)
        now = self._looked[state.frequency] = self._sequencer.station.clock.now()
        if not readings:
            return
        pairs = list(zip(readings, anchor.readings, strict=True))
        changes = np.log([renewed.detected(new) / renewed.detected(old) for new, old in pairs])
        steady = math.hypot(
            LEVERAGE * self._tolerances.tuner_return, math.radians(self._tolerances.phase_jitter)
        )
        noises = np.array(
            [
                math.hypot(
                    *(renewed.noise(r) / abs(renewed.detected(r)) for r in pair), steady, 1e-4
                )
                for pair in pairs
            ]
        )
        wander = self._wander(renewed, now - anchor.turns.time)
        weighted = PATHS / noises[:, None] * 2**0.5  # only half of the noise is of the phase
        covariance = np.linalg.inv(weighted.T @ weighted + np.eye(4) / wander**2)
        found = covariance @ weighted.T @ (changes.imag / noises * 2**0.5)
        grown = self._grown(changes.real, noises)
        left = np.abs(changes - 1j * PATHS @ found - PATHS[:, :2] @ grown)
        if (left > SIGMAS * np.hypot(noises, wander / 3)).any():
            return
        one, two, three, four = np.add(
            found, (*anchor.turns.probes, *anchor.turns.detectors)
        ).tolist()
        error = math.sqrt(np.diag(PATHS @ covariance @ PATHS.T).mean() / 2 + anchor.turns.error**2)
        first, second = np.add(grown, anchor.turns.gains).tolist()
        self._turns[state.frequency] = Turns(now, (one, two), (three, four), error, (first, second))

    def _grown(self, changes: Reals, noises: Reals) -> Reals:
        """A driver's gain moves both rows of its probe alike, which a device's drift does not."""
        weights = PATHS[:, :2] / noises[:, None] ** 2
        return np.asarray(self._drivers * (changes @ weights) / weights.sum(axis=0))

    def _wander(self, renewed: Renewed, seconds: float) -> float:
        return self._tolerances.wander(seconds).imag * renewed.restlessness

    def _read(
        self, state: State, levels: dict[int, float], idle: dict[int, float]
    ) -> list[Reading]:
        sequencer = self._sequencer
        parked = sequencer.parked(state.frequency, idle)
        taken = list(sequencer.run(ROWS, state.frequency, levels, parked=parked).values())
        sequencer.station.emit({})
        is_sound = all(sequencer.interpreter.ratio(r).residual <= SUSPECT for r in taken)
        return taken if is_sound else []
