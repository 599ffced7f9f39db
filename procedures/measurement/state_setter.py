"""Puts the tuners and the bias into a state, in an order that spares the device."""

from collections.abc import Sequence
from typing import Protocol

from bench.records.marks import QuiescentMark, Stubs
from bench.records.run import State
from bench.settings.device import BiasPoint
from procedures.measurement import paths
from procedures.measurement.sequencer import Sequencer
from procedures.planning.job import Job
from procedures.results.point import Point


class MoveWatcher(Protocol):
    """Each state is the bench as it stands at that moment, with the bias that is on."""

    def before_move(self, state: State | None) -> None:
        """``None`` if nobody knows where the tuners are."""

    def after_move(self, state: State) -> None: ...


class StateSetter:
    def __init__(self, sequencer: Sequencer, job: Job) -> None:
        self.stubs: Stubs | None = None
        """Where the tuners are, if that is known."""
        self._sequencer, self._station, self._job = sequencer, sequencer.station, job
        self._frequency = job.states[0].frequency
        """For which they were set."""

    def move(self, stubs: Stubs) -> None:
        self.stubs = None
        self._station.move_tuners(*stubs)
        self.stubs = stubs

    def path_to(self, state: State, judges: Sequence[Point] = ()) -> list[Stubs] | None:
        """The bounds hold on the way while the bias is on. No probe is on during a move."""
        supplies, goal = self._station.supplies, (state.source, state.load)
        reach = self._job.reach if supplies and supplies.applied else None
        frequencies = list(dict.fromkeys((self._frequency, state.frequency)))
        interpreter = self._sequencer.interpreter
        return paths.find(interpreter, judges, self.stubs or goal, goal, reach, frequencies)

    def go_to(
        self, state: State, path: Sequence[Stubs] | None, watcher: MoveWatcher | None = None
    ) -> None:
        """With no safe ``path``, or for another bias, the tuners move with the bias off."""
        supplies, goal, home = self._station.supplies, (state.source, state.load), self._home
        if supplies and state.bias and state.bias.idq and state.bias not in supplies.gates:
            if watcher and self.stubs != home:
                watcher.before_move(None)
            self._mark_quiescent(state.bias, is_last=False)
            path = [home] if goal == home else None
        if not path or (supplies and supplies.applied not in (None, state.bias)):
            self._station.make_safe()
        during = state.but(bias=supplies.applied if supplies else None)
        if watcher and self.stubs != goal:
            here = during.but(source=self.stubs[0], load=self.stubs[1]) if self.stubs else None
            watcher.before_move(here)
        for stubs in path or [goal]:
            self.move(stubs)
        self._frequency = state.frequency
        if state.bias and supplies and not supplies.applied:
            if watcher:
                watcher.after_move(during)
            self._apply(state.bias)

    def check_drift(self) -> None:
        """What each gate voltage that was found for a current gives now."""
        supplies = self._station.supplies
        for bias in reversed(list(supplies.gates if supplies else ())):
            self._mark_quiescent(bias, is_last=True)

    @property
    def _home(self) -> Stubs:
        return self._sequencer.home

    def _mark_quiescent(self, bias: BiasPoint, is_last: bool) -> None:
        """At home, unless it is an amplifier in that bias already, since it must not oscillate."""
        supplies = self._station.supplies
        assert supplies
        self._station.emit({})
        if supplies.applied != bias or self._job.oscillates:
            self._station.make_safe()
            self.move(self._home)
            self._apply(bias)
        self._station.clock.sleep(supplies.drain.supply.settling_time)
        gate, amps = supplies.gate_volts, supplies.quiescent()
        self._sequencer.recorder.mark(
            QuiescentMark(bias=bias, gate=gate, amps=amps, is_last=is_last)
        )

    def _apply(self, bias: BiasPoint) -> None:
        assert self._station.supplies
        offset = 2 * self._sequencer.config.tolerances.supply_offset
        limits = self._job.device.config.supply_limits(bias.drain)
        self._station.supplies.apply(bias, limits, offset)
