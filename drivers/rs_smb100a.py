"""Rohde & Schwarz SMB100A generator, with the pulse modulator."""

from drivers import timebase
from drivers.generator import Generator, plain_carrier
from drivers.scpi import Setting, settings


class RsSmb100A(Generator):
    """Its levelling loop is off while it chops, and power from the device upsets it.

    So the level is always sampled and held, which is the same chopped or not.
    """

    model = "SMB100A"
    identity_pattern = r"^ROHDE ?& ?SCHWARZ,\s*SMB100A"
    band = (9e3, 40e9)
    levels = (-120.0, 30.0)
    carrier = (
        *plain_carrier("SOUR", "POW:OFFS 0", "FREQ:OFFS 0"),
        Setting("SOUR:POW:ALC OFF", "SOUR:POW:ALC?", ("OFF", "0")),
        *settings("OUTP:AMOD AUTO"),
    )
    modulator = settings("SOUR:PULM:SOUR EXT")
    polarity = "SOUR:PULM:POL"

    def phase(self, degrees: float) -> Setting:
        turned = round(degrees % 360, 4)
        return Setting(f"SOUR:PHAS {turned:.7g}", "SOUR:PHAS?", turned, 0.06, 360.0)

    def runs_free(self) -> bool | None:
        timebase.choose(self, "SOUR:ROSC:SOUR")
        return super().runs_free()
