"""What one-channel generators share."""

from drivers.roles import Source, Tone
from drivers.scpi import Driver, Setting


class Generator(Driver):
    """Sends only what differs from the last confirmed setting."""

    _tone: Tone | None = None
    _on: bool | None = None

    def phase(self, degrees: float) -> Setting:
        raise NotImplementedError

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
        if tone != known:
            self._tone = None
            self.apply(*self._changes(known, tone), then=["*OPC?"])
            self._tone = tone
        if not self._on:
            self._switch(True)

    def modulator(self) -> list[Setting]:
        """Hands the pulse modulator to the external clock. Made with the output off."""
        return [Setting.plain("SOUR:PULM:SOUR", "EXT")]

    def prepare(self) -> None:
        self.apply(Setting.plain("UNIT:POW", "DBM"))

    def _switch(self, on: bool) -> None:
        self._on = None
        self.apply(Setting.plain("OUTP:STAT", int(on)), then=["*OPC?"])
        self._on = on

    def _changes(self, old: Tone | None, new: Tone) -> list[Setting]:
        changes = [] if old else self.modulator()
        if not old or old.frequency != new.frequency:
            changes.append(Setting.plain("SOUR:FREQ", new.frequency, 0.01))
        if not old or old.level != new.level:
            changes.append(Setting.plain("SOUR:POW", new.level, 0.006))
        if not old or old.phase != new.phase:
            changes.append(self.phase(new.phase))
        if not old or old.pulsed != new.pulsed:
            changes.append(Setting.plain("SOUR:PULM:STAT", int(new.pulsed)))
        return changes
