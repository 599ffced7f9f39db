"""A job under way: it takes a point in a given state, once. Each mode says how."""

from abc import ABC, abstractmethod

from bench.connection import Connection
from bench.formats import units
from bench.records.marks import PointKind, PointMark
from bench.records.run import State
from drivers.errors import CurrentLimit
from procedures import progress
from procedures.measurement.finished import Finished
from procedures.measurement.sequencer import Sequencer
from procedures.measurement.spectrum import Spectrum
from procedures.measurement.state_setter import StateSetter
from procedures.planning.job import Job
from procedures.results.derive import Derivation
from procedures.results.point import Point


class Session(ABC):
    def __init__(
        self, sequencer: Sequencer, job: Job, tracker: progress.Tracker, first: Connection
    ) -> None:
        """It begins with the ``first`` connection, and reads the detectors in the dark there."""
        self.sequencer, self.station = sequencer, sequencer.station
        self.job, self.tracker = job, tracker
        self.finished = Finished(sequencer.recorder)
        self.setter = StateSetter(sequencer, job)
        self.derivation = Derivation(sequencer.interpreter, sequencer.recorder.log)
        self.station.prompts.begin(2)
        self.connect(first)
        sequencer.receiver.zero()
        self.station.power_meter.zero(job.states[0].frequency)
        self.spectrum = Spectrum(sequencer)

    def connect(self, connection: Connection) -> None:
        self.tracker.begin(f"Connect the {connection.what}", progress.CONNECTION_TIME)
        self.station.connect(connection)

    def take(self, state: State, kind: PointKind = "point") -> Point:
        """In a pull or a search, a state that draws too much is a flagged point, not a fault."""
        if not (mark := self.finished.mark_of(state, kind)):
            self.tracker.begin(f"Device, {units.hertz(state.frequency)}", self._seconds(state))
            try:
                mark = self._measure(state, kind)
            except CurrentLimit as error:
                if self.job.command == "measure":
                    raise
                self.station.make_safe()
                now, flags = self.station.clock.now(), [f"{error.instrument} is in current limit"]
                mark = self.sequencer.close_point(kind, state, now, {}, {}, flags)
            self.finished.add(state, mark)
        return self.derivation.point(mark)

    @abstractmethod
    def _measure(self, state: State, kind: PointKind) -> PointMark: ...

    @abstractmethod
    def _seconds(self, state: State) -> float:
        """About how long that takes."""
