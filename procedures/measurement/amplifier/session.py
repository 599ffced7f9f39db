"""An amplifier's job: the through, and then the device. After that nobody is needed."""

import itertools
from collections import Counter
from functools import partial

from bench.connection import Connection
from bench.records.marks import PointKind, PointMark, Turns
from bench.records.run import State
from procedures import progress
from procedures.measurement.amplifier.load_check import LoadCheck
from procedures.measurement.amplifier.noise import NoiseMeter
from procedures.measurement.amplifier.phase_tracking import PhaseTracker
from procedures.measurement.amplifier.preparation import Preparation
from procedures.measurement.amplifier.rows import PointRows
from procedures.measurement.amplifier.stability_guard import StabilityGuard
from procedures.measurement.sequencer import Sequencer
from procedures.measurement.session import Session
from procedures.planning.estimate import estimate
from procedures.planning.job import Job
from procedures.results.groups.power_sweep import sweep_of


class AmplifierSession(Session):
    def __init__(self, sequencer: Sequencer, job: Job, tracker: progress.Tracker) -> None:
        super().__init__(sequencer, job, tracker, Connection("through"))
        self.stability = StabilityGuard(self)
        move, is_noisy = self.setter.move, job.request.plan.reads_noise
        self._noise = NoiseMeter(sequencer, self.spectrum, move) if is_noisy else None
        self._preparation = Preparation(sequencer, job, tracker, move, self._noise)
        self._load_check = LoadCheck(sequencer, job, self._preparation)
        self._phases = PhaseTracker(sequencer, estimate(job).seconds)
        self._visits = Counter((state.frequency, state.bias) for state in job.states)
        self._referenced: set[State] = set()
        """The sweeps of the drive whose gain has its reference."""
        self._last: PointRows | None = None

    def prepare(self) -> None:
        """All that needs the through. It ends with the device in."""
        job, home = self.job, self.sequencer.home
        left = [s for s in job.states if not (job.command == "measure" and s in self.finished)]
        attempts = itertools.count()

        def attempt() -> None:
            if next(attempts):
                self.station.prompts.done = 0
                self.connect(Connection("through"))
            self._preparation.run(left or job.states[:1])

        self.station.until_accepted(attempt)
        self.setter.move(home if job.guarded else self.setter.stubs or home)
        self.connect(Connection("device", device=job.device))

    def _measure(self, state: State, kind: PointKind) -> PointMark:
        read_noise = None
        if self._noise and kind != "small-signal":
            small = self.stability.measured(
                state, None if self.job.guarded else (state.source, state.load)
            )
            read_noise = partial(self._noise.read, small_signal=small)
        self._follow_phases(state)
        point = self._preparation.point(state)
        before, self._last = self._last, None
        supplies = self.station.supplies
        is_undisturbed = self.setter.stubs == (point.state.source, point.state.load) and (
            not supplies or supplies.applied == state.bias
        )
        if before and is_undisturbed and sweep_of(before.state) == sweep_of(point.state):
            point.before, before.before = before, None
        self._go_to(point.state)

        def turns() -> Turns | None:
            if self.job.command != "measure" or self._visits[state.frequency, state.bias] > 1:
                self._phases.anchor(point)
            return self._phases.turns(state.frequency)

        sweep = sweep_of(state)
        is_first = self.job.request.plan.needs_reference and sweep not in self._referenced
        is_first = is_first and kind == "point"
        mark = point.measure(
            self.spectrum, kind, self._load_check.flags, turns, is_first, read_noise
        )
        self._last = None if mark.flags else point
        if is_first and not self.derivation.point(mark).flags:
            self._referenced.add(sweep)
        return mark

    def _seconds(self, state: State) -> float:
        before = self._last.asked if self._last else None
        return progress.point_time(state, before) + progress.NOISE_TIME * bool(self._noise)

    def _follow_phases(self, state: State) -> None:
        renewed = self._preparation.renewed[state.frequency]
        if first := self._phases.due(state, renewed):
            self._go_to(first)
            self._phases.look(first, renewed)

    def _go_to(self, state: State) -> None:
        self.setter.go_to(state, self.stability.path_to(state), self._load_check)
