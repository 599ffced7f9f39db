"""Keysight N5183B or N5173B generator, with the pulse modulator and the step attenuator."""

import math

from drivers.generator import Generator
from drivers.scpi import Setting


class KeysightN5183B(Generator):
    model = "N5183B"
    identity_pattern = r"^(Keysight|Agilent) Technologies,\s*N51[78]3B"

    def phase(self, degrees: float) -> Setting:
        """In radians, within half a turn of zero."""
        radians = math.radians(math.remainder(degrees, 360))
        return Setting.plain("SOUR:PHAS", round(radians, 5), 1e-3)

    def modulator(self) -> list[Setting]:
        return [*super().modulator(), Setting.plain("OUTP:MOD:STAT", 1)]
