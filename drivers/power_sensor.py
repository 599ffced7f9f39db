"""What the power sensors share: zeroing, offsets, and an overload in the error queue."""

from collections.abc import Sequence

from drivers.errors import InstrumentError, Overload
from drivers.scpi import Driver, Setting

QUESTIONABLE = -231
ZEROING_TIMEOUTS = 6


class PowerSensor(Driver):
    def zero(self) -> None:
        try:
            with self.link.patient(ZEROING_TIMEOUTS):
                self.send("CAL:ZERO:AUTO ONCE", "*OPC?")
        except Overload:  # a failed zero has the same number
            raise InstrumentError(
                self.name, "it could not be zeroed, so power reaches it with everything off. "
                "Look for a source that is not in the bench file",
            ) from None  # fmt: skip

    def drop_offset(self, state: str) -> None:
        """Someone may have meant it, for a pad, and would then get a wrong power unawares."""
        if self.number(self.look(f"{state}?") or "0"):
            self.apply(Setting.plain(state, 0))
            self.remark(
                "a level offset was on, and is now off. Powers are those at its own connector, "
                "so calibrate with no pad in front of it"
            )

    def overload(self) -> Overload:
        return Overload(self.name, "overload. Lower the level, or fit a pad")

    def refusal(self, code: int, text: str, units: Sequence[str]) -> InstrumentError:
        return self.overload() if code == QUESTIONABLE else super().refusal(code, text, units)
