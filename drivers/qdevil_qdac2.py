"""QDevil QDAC-II, which sets the tuners' stubs."""

from collections.abc import Sequence

from drivers.roles import Tuner
from drivers.scpi import Driver, Setting


class QdevilQdac2(Driver):
    model = "QDAC-II"
    identity_pattern = r"^QDevil,\s*QDAC-II"
    channels = 24
    error_query = "syst:err:all?"

    def tuner(self, channels: Sequence[int]) -> Tuner:
        self.apply(
            *(Setting.plain(f"sour{channel}:volt:mode", "fix") for channel in channels),
            *(Setting.plain(f"sour{channel}:rang", "high") for channel in channels),
        )
        return _Stubs(self, channels)


class _Stubs:
    def __init__(self, driver: Driver, channels: Sequence[int]) -> None:
        self._driver = driver
        self._channels = channels
        self._volts: dict[int, float] = {}

    def move(self, volts: Sequence[float]) -> bool:
        wanted = dict(zip(self._channels, volts, strict=True))
        known, self._volts = self._volts, {}
        changes = [
            Setting.plain(f"sour{channel}:volt", round(value, 6), 1e-4)
            for channel, value in wanted.items()
            if known.get(channel) != value
        ]
        if changes:
            self._driver.apply(*changes)
        self._volts = wanted
        return bool(changes)
