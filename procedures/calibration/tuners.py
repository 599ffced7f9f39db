"""The states in which the through is read to learn both tuners at one frequency."""

import math
from collections.abc import Iterator

import numpy as np

from bench.settings.bench import PORTS, BenchConfig
from procedures.progress import LEARNING_TIME
from rfmath import tuner_fit
from rfmath.arrays import Reals
from rfmath.tuner import TunerModel
from rfmath.waves import Side

Volts = tuple[tuple[float, ...], tuple[float, ...]]


Datum = tuple[tuple[float, ...], Side]

LEAST_TRANSMISSION = 0.07
TRIAL_LOADS, TRIAL_ROUNDS = 6, 4


def state_count(config: BenchConfig) -> int:
    """About; for estimates of time."""
    stubs = max(len(config.port(port).tuner.channels) for port in PORTS)
    return (20, 37, 54)[stubs - 1] + TRIAL_LOADS


class Learning:
    """The later states are chosen from the earlier ones' results, so ``take`` each in turn."""

    def __init__(self, config: BenchConfig) -> None:
        tolerances = config.tolerances
        precision = config.receiver.precision / 100 if tolerances.detector_noise else 0.0
        wander = abs(tolerances.wander(LEARNING_TIME))
        self.limit = 3 * math.hypot(tolerances.tuner_return, precision, wander, 3e-4)
        """Of a misfit, rms."""
        self.models: list[TunerModel] = []
        self.misfits: list[float] = []
        self.missed = math.inf
        """How far the last trial loads were from where the models had put them, rms."""
        self._wires = [config.port(port).tuner for port in PORTS]
        self._data: tuple[list[Datum], list[Datum]] = ([], [])
        self._doubts: tuple[list[float], list[float]] = ([], [])
        self._last: tuple[Side, Side]

    def states(self) -> Iterator[Volts]:
        alone = [tuner_fit.single_stub_states(len(w.channels), w.max_volts) for w in self._wires]
        yield from self._visit(alone)
        joint = []
        for index, (volts, wires) in enumerate(zip(alone, self._wires, strict=True)):
            sources = np.array([side.source for _, side in self._data[index][: len(volts)]])
            joint.append(tuner_fit.joint_states(volts, sources, wires.max_volts))
        if any(map(len, joint)):
            yield from self._visit([j if len(j) else a for j, a in zip(joint, alone, strict=True)])
        # A model can fit every reading and still be wrong between them, as when the stubs are
        # half a wave apart. So it is tried on loads that it has not seen, which it then learns.
        for attempt in range(TRIAL_ROUNDS):
            self._fit()
            if self.missed <= self.limit or max(self.misfits) > self.limit:
                return
            turns = (np.arange(TRIAL_LOADS) + attempt / TRIAL_ROUNDS) / TRIAL_LOADS
            targets = np.resize([0.75, 0.5], TRIAL_LOADS) * np.exp(2j * np.pi * turns)
            trials = [np.array([model.solve(t) for t in targets]) for model in self.models]
            yield from self._visit(trials)
            found = np.array([[side.load for _, side in d[-TRIAL_LOADS:]] for d in self._data])
            expected = [model.predict(v)[0] for model, v in zip(self.models, trials, strict=True)]
            self.missed = float(np.linalg.norm(found - expected, axis=1).max() / TRIAL_LOADS**0.5)
        self._fit()

    def take(self, sides: tuple[Side, Side]) -> None:
        self._last = sides

    def _visit(self, lists: list[Reals]) -> Iterator[Volts]:
        """Each tuner's load is read through the other. If that passes too little, it goes home."""
        for volts in _side_by_side(lists):
            yield volts
            both = self._last
            for index in (0, 1):
                if abs(both[1 - index].source) < LEAST_TRANSMISSION:
                    first, second = (
                        v if n == index else (0.0,) * len(v) for n, v in enumerate(volts)
                    )
                    yield first, second
                    self._keep(index, volts[index], self._last)
                else:
                    self._keep(index, volts[index], both)

    def _keep(self, index: int, volts: tuple[float, ...], sides: tuple[Side, Side]) -> None:
        """A source is found through ``1 − L₁L₂``, so a resonance magnifies the loads' errors."""
        echo = sides[0].load * sides[1].load
        self._data[index].append((volts, sides[index]))
        self._doubts[index].append(max(1.0, math.sqrt(2) * abs(echo / (1 - echo))))

    def _fit(self) -> None:
        fits = [
            tuner_fit.fit_tuner(
                np.array([volts for volts, _ in self._data[index]]),
                np.array([side.load for _, side in self._data[index]]),
                np.array([side.source for _, side in self._data[index]]),
                wires.max_volts,
                np.array(self._doubts[index]),
            )
            for index, wires in enumerate(self._wires)
        ]
        self.models, self.misfits = [model for model, _ in fits], [misfit for _, misfit in fits]


def _side_by_side(lists: list[Reals]) -> Iterator[Volts]:
    """A tuner with fewer stubs goes through its states again while the other finishes."""
    first, second = (np.round(volts, 4).tolist() for volts in lists)
    for n in range(max(len(first), len(second))):
        yield tuple(first[n % len(first)]), tuple(second[n % len(second)])
