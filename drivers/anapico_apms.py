"""AnaPico APMS multi-channel synthesizer, with phase-coherent switching."""

import math

from drivers.roles import Source, Tone
from drivers.scpi import Driver, Setting


class AnapicoApms(Driver):
    model = "APMS"
    identity_pattern = r"^AnaPico[^,]*,\s*APMS"
    channels = 4
    error_query = "SYST:ERR:ALL?"

    def prepare(self) -> None:
        self.apply(Setting.plain("UNIT:POW", "DBM"))

    def source(self, channel: int) -> Source:
        return _Channel(self, channel)


class _Channel:
    """Sends only what differs from the last confirmed setting."""

    def __init__(self, driver: Driver, channel: int) -> None:
        self._driver = driver
        self._channel = channel
        self._tone: Tone | None = None
        self._on: bool | None = None

    def emit(self, tone: Tone | None) -> None:
        known, on = self._tone, self._on
        if tone is None:
            if on is not False:
                self._switch(False)
            return
        if tone != known:
            if on is not False and (known is None or known.frequency != tone.frequency):
                self._switch(False)  # so that the old level never meets the new frequency
            self._tone = None
            self._driver.apply(*self._changes(known, tone), then=["*OPC?"])
            self._tone = tone
        if not self._on:
            self._switch(True)

    def _switch(self, on: bool) -> None:
        self._on = None
        self._driver.apply(Setting.plain(f"OUTP{self._channel}", int(on)), then=["*OPC?"])
        self._on = on

    def _changes(self, old: Tone | None, new: Tone) -> list[Setting]:
        source, changes = f"SOUR{self._channel}", []
        if not old or old.frequency != new.frequency:
            changes.append(Setting.plain(f"{source}:FREQ", new.frequency, 0.01))
        if not old or old.level != new.level:
            changes.append(Setting.plain(f"{source}:POW", new.level, 0.006))
        if not old or old.phase != new.phase:
            # The unit is always sent, since drivers disagree on the default. Replies are radians.
            command = f"{source}:PHAS {new.phase:.6g}deg"
            changes.append(Setting(command, f"{source}:PHAS?", math.radians(new.phase), 1e-3))
        if not old:
            changes.append(Setting.plain(f"{source}:PULM:SOUR", "EXT"))
        if not old or old.pulsed != new.pulsed:
            changes.append(Setting.plain(f"{source}:PULM:STAT", int(new.pulsed)))
        return changes
