"""Puts the tuners and the bias into a state, in an order that spares the device."""

from collections.abc import Sequence
from typing import Protocol

from bench.records.marks import Stubs
from bench.records.run import State
from bench.settings.device import Device
from bench.station import Station


class MoveWatcher(Protocol):
    """Each state is the bench as it stands at that moment, with the bias that is on."""

    def before_move(self, state: State | None) -> None:
        """``None`` if nobody knows where the tuners are."""

    def after_move(self, state: State) -> None: ...


class StateSetter:
    def __init__(self, station: Station, device: Device) -> None:
        self.stubs: Stubs | None = None
        """Where the tuners are, if that is known."""
        self._station, self._device = station, device

    def move(self, stubs: Stubs) -> None:
        self.stubs = None
        self._station.move_tuners(*stubs)
        self.stubs = stubs

    def go_to(
        self, state: State, path: Sequence[Stubs] | None, watcher: MoveWatcher | None = None
    ) -> None:
        """With no stable ``path``, or for another bias, the tuners move with the bias off."""
        supplies, goal = self._station.supplies, (state.source, state.load)
        if not path or (supplies and supplies.applied not in (None, state.bias)):
            self._station.make_safe()
        during = state.but(bias=supplies.applied if supplies else None)
        if watcher and self.stubs != goal:
            here = during.but(source=self.stubs[0], load=self.stubs[1]) if self.stubs else None
            watcher.before_move(here)
        for stubs in path or [goal]:
            self.move(stubs)
        if state.bias and supplies and not supplies.applied:
            if watcher:
                watcher.after_move(during)
            supplies.apply(state.bias, self._device.config.supply_limits(state.bias.drain))
