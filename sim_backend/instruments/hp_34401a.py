"""HP 34401A multimeter on RS-232, on one detector diode."""

from sim_backend.instruments.keysight_34461a import Keysight34461A
from sim_backend.instruments.scpi import Request, ScpiError
from sim_backend.instruments.variant import Variant
from sim_backend.physics.circuit import Circuit


class Hp34401A(Keysight34461A, Variant):
    identity = "HEWLETT-PACKARD,34401A,0,11-5-2"
    terminator = "\r\n"
    baud = 9600

    def __init__(self, circuit: Circuit, serial: str, port: int) -> None:
        super().__init__(circuit, serial, port)
        self.forget("VOLT:IMP:AUTO", "VOLT:ZERO:AUTO", "*OPT", "SYST:LIC:CAT")
        self.keep("[SENSe]:ZERO:AUTO", "autozero", True, Request.flag)
        self.remote = False
        self.on("SYSTem:REMote", lambda _: setattr(self, "remote", True))
        self.on("SYSTem:LOCal", lambda _: setattr(self, "remote", False))

    def _read(self) -> str:
        if not self.remote:
            raise ScpiError(550, "Command not allowed in local")
        return super()._read()
