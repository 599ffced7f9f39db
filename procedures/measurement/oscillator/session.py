"""An oscillator's job: the device in each state, and then the through in each."""

from collections.abc import Sequence
from functools import partial

from bench.connection import Connection
from bench.errors import InputError
from bench.formats import units
from bench.records.marks import PointKind, PointMark
from bench.records.run import State
from bench.settings.bench import PORTS
from procedures import progress, tables
from procedures.measurement.amplifier import probe_levels
from procedures.measurement.oscillator.point import OscillatorPoint
from procedures.measurement.sequencer import Sequencer
from procedures.measurement.session import Session
from procedures.planning.job import Job
from procedures.results import s_parameters
from procedures.results.evidence import Evidence
from rfmath.arrays import Complexes

TRIAL_TIME = 3.0


class OscillatorSession(Session):
    """``take`` gives a search's trial, with no S. ``take_whole`` gives points."""

    def __init__(self, sequencer: Sequencer, job: Job, tracker: progress.Tracker) -> None:
        super().__init__(sequencer, job, tracker, Connection("device", device=job.device))

    def take_whole(self, states: Sequence[State]) -> None:
        wanted = (state for state in states if state not in self.finished)
        points = [OscillatorPoint(self.sequencer, self.job, state) for state in wanted]
        for point in points:
            self.tracker.begin("Oscillation", progress.point_time(point.state))
            self._go_to(point.state)
            point.measure(self.spectrum)
        self.setter.check_drift()
        if measured := [point for point in points if point.readings]:
            self.station.until_accepted(partial(self._read_through, measured))
        for point in points:
            self.finished.add(point.state, point.close())

    def small_signal(self, state: State) -> Complexes | None:
        """S by the calibration alone, unless it oscillates in this state.

        The ports have not been tied together, so only the product of S12 and S21 is right.
        """
        sequencer, frequency = self.sequencer, state.frequency
        self.tracker.begin("Small signal", progress.POINT_TIME)
        self._go_to(state)
        self.station.emit({})
        if self.spectrum.parasitic():
            return None
        levels = {n: probe_levels.load_check_level(sequencer.config, self.job, n) for n in PORTS}
        readings = sequencer.run(
            tables.rows(tables.TABLE_1, tables.DEVICE), frequency, levels, finer=0.1
        )
        self.station.emit({})
        return s_parameters.from_waves(Evidence(sequencer.interpreter, readings, state))

    def _read_through(self, measured: Sequence[OscillatorPoint]) -> None:
        self.connect(Connection("through"))
        for point in reversed(measured):
            self.tracker.begin(f"Loads, {units.hertz(point.frequency)}", progress.THROUGH_TIME)
            self.setter.move((point.state.source, point.state.load))
            point.read_loads(self.spectrum)
        for point in measured:
            self.tracker.begin("Through", progress.renewal_time([point.state]))
            point.renew(self.setter.move)

    def _measure(self, state: State, kind: PointKind) -> PointMark:
        self._go_to(state)
        point = OscillatorPoint(self.sequencer, self.job, state)
        if point.find(self.spectrum):
            try:
                point.estimate_power(self.spectrum)
                point.read_phase_noise(self.spectrum, self.job.request.plan.bounded_offsets)
            except InputError:  # a search may stray, and come back
                point.flags.append("it oscillates outside the calibration")
        return point.close(kind)

    def _seconds(self, state: State) -> float:
        return TRIAL_TIME

    def _go_to(self, state: State) -> None:
        self.setter.go_to(state, self.setter.path_to(state))
