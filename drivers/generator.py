"""What generators share."""

from collections.abc import Callable, Sequence
from typing import ClassVar

from drivers import timebase
from drivers.roles import Source, Tone
from drivers.scpi import Driver, Setting, settings

UNMODULATED = ("AM:STAT 0", "FM:STAT 0", "PM:STAT 0", "PULM:STAT 0")


def plain_carrier(source: str, *more: str) -> list[Setting]:
    """No sweep and no modulation, and these settings too. Made with the output off."""
    modes = (f"{source}:FREQ:MODE", f"{source}:POW:MODE")
    fixed = [Setting(f"{mode} FIX", f"{mode}?", ("FIX", "CW")) for mode in modes]
    return fixed + settings(*(f"{source}:{command}" for command in (*UNMODULATED, *more)))


def changes(
    source: str, old: Tone | None, new: Tone, phase: Callable[[float], Setting]
) -> list[Setting]:
    """With no ``old``, it starts from a plain carrier."""
    found = []
    if not old or old.frequency != new.frequency:
        found.append(Setting.plain(f"{source}:FREQ", new.frequency, 0.01))
    if not old or old.level != new.level:
        found.append(Setting.plain(f"{source}:POW", new.level, 0.006))
    if not old or old.phase != new.phase:
        found.append(phase(new.phase))
    if bool(old and old.pulsed) != new.pulsed:
        found.append(Setting.plain(f"{source}:PULM:STAT", int(new.pulsed)))
    return found


class Generator(Driver):
    """One channel. Sends only what differs from the last confirmed setting.

    The pulse modulator is an option, so it is set up only when a chopped tone is first wanted.
    """

    cabled = ("timebase",)
    carrier: ClassVar[Sequence[Setting]]
    modulator: ClassVar[Sequence[Setting]]
    polarity: ClassVar[str]

    _tone: Tone | None = None
    _on: bool | None = None
    _can_chop = False

    def phase(self, degrees: float) -> Setting:
        raise NotImplementedError

    def prepare(self) -> None:
        self.apply(Setting.plain("UNIT:POW", "DBM"))

    def runs_free(self) -> bool | None:
        timebase.require_lock(self)
        return timebase.is_internal(self, "SOUR:ROSC:SOUR")

    def source(self, channel: int) -> Source:
        self._tone = self._on = None
        return self

    def emit(self, tone: Tone | None) -> None:
        known = self._tone
        retunes = tone is None or known is None or known.frequency != tone.frequency
        if retunes and self._on is not False:
            self._switch(False)  # so that the old level never meets the new frequency
        if tone is None:
            return
        self._set(tone)
        if not self._on:
            self._switch(True)

    def preset(self, tone: Tone) -> None:
        self.emit(None)
        self._set(tone)

    def _set(self, tone: Tone) -> None:
        if tone == (known := self._tone):
            return
        self._tone = None
        if known is None:
            self._can_chop = False
            self.undo(*self.carrier)
        if tone.pulsed and not self._can_chop:
            self.apply(*self.modulator)
            self.undo(Setting.plain(self.polarity, "NORM"))
            self._can_chop = True
        self.apply(*changes("SOUR", known, tone, self.phase), then=["*OPC?"])
        self._tone = tone

    def _switch(self, on: bool) -> None:
        self._on = None
        self.apply(Setting.plain("OUTP:STAT", int(on)), then=["*OPC?"])
        self._on = on
