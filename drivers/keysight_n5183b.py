"""Keysight N5183B or N5173B generator, with the pulse modulator and the step attenuator."""

import math

from drivers import timebase
from drivers.generator import Generator, plain_carrier
from drivers.scpi import Setting, settings


class KeysightN5183B(Generator):
    model = "N5183B"
    identity_pattern = r"^(Keysight|Agilent) Technologies,\s*N51[78]3B"
    band = (9e3, 40e9)
    levels = (-130.0, 30.0)
    carrier = plain_carrier(
        "SOUR", "POW:OFFS 0", "POW:REF:STAT 0", "POW:ALC 1", "POW:ATT:AUTO 1",
        "FREQ:OFFS 0", "FREQ:REF:STAT 0", "FREQ:MULT 1",
    )  # fmt: skip
    modulator = settings("SOUR:PULM:SOUR EXT", "OUTP:MOD:STAT 1")
    polarity = "SOUR:PULM:EXT:POL"

    def phase(self, degrees: float) -> Setting:
        """In radians. Its range ends at +179°, so half a turn is sent as −180°."""
        radians = math.radians((degrees + 180) % 360 - 180)
        command = f"SOUR:PHAS {math.trunc(radians * 1e5) / 1e5:g}"
        return Setting(command, "SOUR:PHAS?", radians, 1e-3, math.tau)

    def runs_free(self) -> bool | None:
        """It takes whatever 10 MHz it is given, and cannot be told to."""
        if external := self.cabling.timebase == "external":
            self.apply(Setting.plain("SOUR:ROSC:SOUR:AUTO", 1))
        internal = super().runs_free()
        if internal and external:
            raise timebase.unlocked(self)
        return internal
