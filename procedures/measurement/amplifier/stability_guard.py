"""Keeps a pull or a search away from the loads at which the device would oscillate."""

from bench.records.marks import Stubs
from bench.records.run import State
from bench.settings.device import BiasPoint
from procedures.measurement import paths
from procedures.measurement.amplifier import probe_levels
from procedures.measurement.session import Session
from procedures.results.point import Point


class StabilityGuard:
    """It judges by a small-signal measurement at each frequency and bias, which is made once."""

    def __init__(self, session: Session) -> None:
        self._session, self._interpreter = session, session.sequencer.interpreter
        self._small_signal: dict[tuple[float, BiasPoint | None], Point] = {}

    def allows(self, state: State, judged_at: Stubs | None = None) -> bool:
        """That measurement is made at ``judged_at``, or else at home."""
        session = self._session
        if not session.job.guarded:
            return True
        small = self.measured(state, judged_at)
        if state in session.finished:
            return session.finished.mark_of(state) is not None
        goal = (state.source, state.load)
        if not paths.is_clear(self._interpreter, [small], goal, goal):
            return False
        # A device whose bias is not ours to remove must have a stable way there as well.
        return bool(state.bias or self.path_to(state))

    def measured(self, state: State, at: Stubs | None) -> Point:
        """At this state's frequency and bias. If it is not known yet, at these stubs or at home."""
        session = self._session
        if (key := (state.frequency, state.bias)) not in self._small_signal:
            source, load = at or session.sequencer.home
            quickest = "modulated" if session.station.lock_ins else "swept"
            small = State(
                frequency=state.frequency,
                drive=probe_levels.small_signal_drive(session.job),
                bias=state.bias,
                source=source,
                load=load,
                detection=quickest if session.job.guarded else state.detection,
            )
            self._small_signal[key] = session.take(small, "small-signal")
        return self._small_signal[key]

    def small_signal(self, state: State) -> Point:
        return self._small_signal[state.frequency, state.bias]

    def path_to(self, state: State) -> list[Stubs] | None:
        judges = [point for (_, bias), point in self._small_signal.items() if bias == state.bias]
        return self._session.setter.path_to(state, judges)
