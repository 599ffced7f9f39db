"""QDevil QDAC-II, which sets the tuners' stubs."""

from collections.abc import Sequence

from drivers.link import Link
from drivers.roles import Tuner
from drivers.scpi import Driver, Setting

SLEW = 1000
"""In volts a second: fast against the stubs' settling time."""


class QdevilQdac2(Driver):
    model = "QDAC-II"
    identity_pattern = r"^QDevil,\s*QDAC-II"
    channels = 24
    error_query = "syst:err:all?"
    ratings = ((10.0, 0.01),) * 24

    def __init__(self, link: Link) -> None:
        super().__init__(link)
        link.marker = "*stb?"
        self.volts: dict[int, float] = {}
        """What each channel has confirmed."""

    def tuner(self, channels: Sequence[int]) -> Tuner:
        self.apply(
            *(Setting.plain(f"sour{channel}:volt:mode", "fix") for channel in channels),
            *(Setting.plain(f"sour{channel}:rang", "high") for channel in channels),
        )
        self.undo(*(Setting.plain(f"sour{channel}:volt:slew", SLEW, 1) for channel in channels))
        for channel in channels:
            self.volts.pop(channel, None)
        return _Stubs(self, channels)

    def poll(self) -> None:
        """Without an event status, a restart shows in that every output has gone to zero."""
        if self.has_status:
            super().poll()
        elif moved := [f"sour{n}:volt?" for n, volts in self.volts.items() if abs(volts) > 0.01]:
            twice = (self.send(*moved) for _ in range(2))  # one wrong digit could make a zero
            self.link.restarted |= not any(self.number(v) for replies in twice for v in replies)


class _Stubs:
    def __init__(self, driver: QdevilQdac2, channels: Sequence[int]) -> None:
        self._driver = driver
        self._channels = channels

    def move(self, volts: Sequence[float]) -> bool:
        known, wanted = self._driver.volts, dict(zip(self._channels, volts, strict=True))
        changes = [
            Setting.plain(f"sour{channel}:volt", round(value, 6), 1e-4)
            for channel, value in wanted.items()
            if known.pop(channel, None) != value
        ]
        if changes:
            self._driver.apply(*changes)
        known |= wanted
        return bool(changes)
