"""Rohde & Schwarz SMB100A generator, with the pulse modulator."""

from drivers.generator import Generator
from drivers.scpi import Setting


class RsSmb100A(Generator):
    model = "SMB100A"
    identity_pattern = r"^ROHDE ?& ?SCHWARZ,\s*SMB100A"

    def phase(self, degrees: float) -> Setting:
        return Setting.plain("SOUR:PHAS", round(degrees % 360, 4), 0.06)
