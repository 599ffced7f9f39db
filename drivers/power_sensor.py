"""What the power sensors share: they report an overload through the error queue."""

from collections.abc import Sequence

from drivers.errors import InstrumentError, Overload
from drivers.scpi import Driver

QUESTIONABLE = -231


class PowerSensor(Driver):
    def overload(self) -> Overload:
        return Overload(self.name, "overload. Lower the level, or fit a pad")

    def refusal(self, code: int, text: str, units: Sequence[str]) -> InstrumentError:
        return self.overload() if code == QUESTIONABLE else super().refusal(code, text, units)
