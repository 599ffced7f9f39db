"""HP 34401A multimeter, on one detector diode."""

from sim_backend.instruments.keysight_34461a import Keysight34461A
from sim_backend.instruments.panel import Panel
from sim_backend.instruments.scpi import Request, ScpiError
from sim_backend.physics.circuit import Circuit

DEVICE_CLEAR = "\x03"
INPUT_BUFFER = 100


class Hp34401A(Keysight34461A):
    identity = "HEWLETT-PACKARD,34401A,0,11-5-2"
    terminator = "\r\n"
    baud = 9600
    has_gpib = True

    def __init__(self, circuit: Circuit, serial: str, port: int) -> None:
        super().__init__(circuit, serial, port)
        self.forget("VOLT:IMP:AUTO", "VOLT:ZERO:AUTO", "*OPT", "SYST:LIC:CAT")
        self.keep("[SENSe]:ZERO:AUTO", "autozero", True, Request.flag)
        self.keep("INPut:IMPedance:AUTO", "high impedance", False, Request.flag)
        self.remote = False
        self.on("SYSTem:REMote", lambda _: self._hand_over(True))
        self.on("SYSTem:LOCal", lambda _: self._hand_over(False))

    def receive(self, message: str) -> str:
        """On RS-232 it is taken to have no handshake, so a long message overruns it."""
        if self.baud and len(message) > INPUT_BUFFER:
            self.fail(ScpiError(521, "Input buffer overflow"))
            return ""
        return super().receive(message.rpartition(DEVICE_CLEAR)[2])

    def _add_arithmetic(self, panel: Panel) -> None:
        panel.add("arithmetic", "CALCulate:STATe", False, True)

    def _hand_over(self, remote: bool) -> None:
        if not self.baud:
            raise ScpiError(514, "Command allowed only with RS-232")
        self.remote = remote

    def _read(self) -> str:
        if self.baud and not self.remote:
            raise ScpiError(550, "Command not allowed in local")
        return super()._read()
