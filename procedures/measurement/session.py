"""A job under way: it puts the bench into a state and takes a point there, once."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from bench.errors import InputError
from bench.formats import units
from bench.operator import Connection
from bench.records.readings import Reading
from bench.records.run import State
from bench.settings.device import BiasPoint
from drivers.errors import CurrentLimit
from procedures import progress
from procedures.measurement import stable_paths
from procedures.measurement.amplifier import load_check, probe_levels
from procedures.measurement.amplifier.phase_tracking import PhaseTracker
from procedures.measurement.amplifier.preparation import Preparation
from procedures.measurement.oscillator.point import OscillatorPoint
from procedures.measurement.sequencer import Sequencer
from procedures.measurement.spectrum import Spectrum
from procedures.measurement.stable_paths import Setting
from procedures.planning.estimate import estimate
from procedures.planning.job import Job
from procedures.results import derive
from procedures.results.evidence import Turns
from procedures.results.point import Point


class Session:
    """A state that the logbook has already is not measured again, which is how a job resumes."""

    def __init__(self, sequencer: Sequencer, job: Job, tracker: progress.Tracker) -> None:
        self.sequencer = sequencer
        self.station = sequencer.station
        self.job = job
        self.tracker = tracker
        self.spectrum: Spectrum
        self.home: Setting = sequencer.home
        self._setting: Setting | None = None
        self._preparation = Preparation(sequencer, job, tracker, self._move)
        self._witness = load_check.Witness(sequencer, job, self._preparation.renewed)
        self._phases = PhaseTracker(sequencer, estimate(job).seconds)
        self._derivation = derive.Derivation(sequencer.interpreter, sequencer.recorder.book)
        self._visits = Counter((state.frequency, state.bias) for state in job.states)
        self._unwitnessed = False
        self._methods = dict.fromkeys(state.method for state in job.states)
        self._small_signal: dict[tuple[float, BiasPoint | None], Point] = {}
        self._marks = {
            (mark["kind"], State(**mark["state"])): mark
            for mark in sequencer.recorder.book.marks
            if "state" in mark
        }

    def is_done(self, state: State) -> bool:
        return ("point", state) in self._marks or ("skipped", state) in self._marks

    def connect(self, what: Connection) -> None:
        """The first connection is also the moment to read the detectors in the dark."""
        self.tracker.begin(f"Connect the {what.what}", progress.CONNECTION_TIME)
        self.station.connect(what)
        if not hasattr(self, "spectrum"):
            self.sequencer.receiver.zero()
            self.station.power_meter.zero(self.job.states[0].frequency)
            self.spectrum = Spectrum(self.sequencer)

    def begin_amplifier(self) -> None:
        """The through, and then the device. After that nobody is needed."""
        self.connect(Connection("through"))
        is_sweep = self.job.command == "measure"
        self._preparation.run(
            [s for s in self.job.states if not (is_sweep and self.is_done(s))]
            or self.job.states[:1]
        )
        self._move(self.home if self.job.guarded else self._setting or self.home)
        self.connect(Connection("device", device=self.job.device))

    def take(self, state: State, kind: str = "point") -> Point:
        """In a pull or a search, a state that draws too much is a flagged point, not a fault."""
        if (kind, state) not in self._marks:
            glimpse = state.drive is None  # an oscillator's trial
            seconds = 3.0 if glimpse else progress.point_time(state)
            self.tracker.begin(f"Device, {units.hertz(state.frequency)}", seconds)
            try:
                self._marks[kind, state] = self._measure(state, kind)
            except CurrentLimit as error:
                if self.job.command == "measure":
                    raise
                self.station.make_safe()
                now, flags = self.station.clock.now(), [f"{error.instrument} is in current limit"]
                self._marks[kind, state] = self.sequencer.close_point(
                    kind, state, now, {}, {}, flags
                )
        return self._derivation.point(self._marks[kind, state])

    def take_oscillators(self, states: Sequence[State]) -> None:
        """The device at each state, and then the through at each."""
        points = [
            OscillatorPoint(self.sequencer, self.job, s) for s in states if not self.is_done(s)
        ]
        for point in points:
            self.tracker.begin("Oscillation", progress.point_time(point.state))
            self._set_up(point.state)
            point.measure(self.spectrum)
        if measured := [point for point in points if point.readings]:
            self.connect(Connection("through"))
            for point in reversed(measured):
                self.tracker.begin(f"Loads, {units.hertz(point.frequency)}", progress.THROUGH_TIME)
                self._move((point.state.source, point.state.load))
                point.read_loads(self.spectrum)
            for point in measured:
                self.tracker.begin("Through", progress.renewal_time([point.state]))
                point.renew(self._move)
        for point in points:
            self._marks["point", point.state] = point.close()

    def skip(self, state: State, why: str) -> None:
        if not self.is_done(state):
            dumped = state.model_dump(mode="json")
            self._marks["skipped", state] = self.sequencer.recorder.mark(
                "skipped", state=dumped, why=why
            )

    def is_stable(self, state: State, judged_at: Setting | None = None) -> bool:
        """By a small-signal measurement at this frequency and bias, made once, usually at home."""
        if not self.job.guarded:
            return True
        key = (state.frequency, state.bias)
        if key not in self._small_signal:
            source, load = judged_at or self.home
            small = State(
                frequency=state.frequency,
                drive=probe_levels.small_signal_drive(self.job),
                bias=state.bias,
                source=source,
                load=load,
                detection="modulated" if self.station.lock_ins else "swept",
            )
            self._small_signal[key] = self.take(small, "small-signal")
        if self.is_done(state):
            return ("point", state) in self._marks
        setting = (state.source, state.load)
        if not stable_paths.is_clear(
            self.sequencer.interpreter, [self._small_signal[key]], setting, setting
        ):
            return False
        # A device whose bias is not ours to remove must have a stable way there as well.
        return bool(state.bias or self._route(state))

    def small_signal(self, state: State) -> Point:
        return self._small_signal[state.frequency, state.bias]

    def _measure(self, state: State, kind: str) -> dict[str, Any]:
        if state.drive is not None:
            self._follow_phases(state)
            amplifier = self._preparation.point(state)
            state = amplifier.state
            self._set_up(state)

            def turns() -> Turns | None:
                if self.job.command != "measure" or self._visits[state.frequency, state.bias] > 1:
                    self._phases.anchor(amplifier)
                return self._phases.turns(state.frequency)

            return amplifier.measure(self.spectrum, kind, lambda: self._doubts(state), turns)
        self._set_up(state)
        point = OscillatorPoint(self.sequencer, self.job, state)
        if point.find(self.spectrum):
            try:
                point.estimate_power(self.spectrum)
            except InputError:  # a search may stray, and come back
                point.flags.append("it oscillates outside the calibration")
        return point.close(kind)

    def _follow_phases(self, state: State) -> None:
        renewed = self._preparation.renewed[state.frequency]
        if first := self._phases.due(state, renewed):
            self._set_up(first)
            self._phases.look(first, renewed)

    def _set_up(self, state: State) -> None:
        """Where no way is stable, the tuners move with the bias off."""
        supplies, route = self.station.supplies, self._route(state)
        if not route or (supplies and supplies.applied not in (None, state.bias)):
            self.station.make_safe()
        during = state.but(bias=supplies.applied if supplies else None)
        if state.drive is not None and self._setting != (state.source, state.load):
            if self._setting and not self._unwitnessed:
                here = during.but(source=self._setting[0], load=self._setting[1])
                if (loads := self._known_loads(here)) is not None:
                    self._witness.before_move(here, loads)
            self._unwitnessed = True
        for setting in route or [(state.source, state.load)]:
            self._move(setting)
        if state.bias and supplies and not supplies.applied:
            self._doubts(during)
            supplies.apply(state.bias, self.job.device.config.supply_limits(state.bias.drain))

    def _doubts(self, state: State) -> list[str]:
        """Ask the witness, if the tuners have moved since it last looked."""
        if self._unwitnessed and (loads := self._known_loads(state)) is not None:
            self._witness.after_move(state, loads)
        self._unwitnessed = False
        return [] if self._witness.satisfied else [load_check.FLAG]

    def _known_loads(self, state: State) -> dict[str, Reading] | None:
        """The through's readings at this setting; none are needed if the tuners have a model."""
        for readings in (self._preparation.loads(state.but(method=m)) for m in self._methods):
            if readings:
                return readings
        return {} if self.job.calibration.at(state.frequency).port(1).tuner else None

    def _move(self, setting: Setting) -> None:
        self._setting = None
        self.station.move_tuners(*setting)
        self._setting = setting

    def _route(self, state: State) -> list[Setting] | None:
        judges = [point for key, point in self._small_signal.items() if key[1] == state.bias]
        goal = (state.source, state.load)
        return stable_paths.find(self.sequencer.interpreter, judges, self._setting or goal, goal)
