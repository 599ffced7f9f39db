"""HP or Agilent 34401A multimeter, as the continuous detector."""

from drivers.keysight_34461a import Keysight34461A
from drivers.link import Link
from drivers.scpi import Setting


class Hp34401A(Keysight34461A):
    model = "34401A"
    identity_pattern = r"^(HEWLETT-PACKARD|Agilent Technologies),\s*34401A"
    stop_bits = 2
    autozero_header = "ZERO:AUTO"

    def __init__(self, link: Link) -> None:
        super().__init__(link)
        if link.endpoint.is_serial:  # where nothing else takes it out of local mode
            link.greeting = "SYST:REM;*IDN?"

    def prepare(self) -> None:
        self.send("CONF:VOLT:DC 10")
        self.apply(Setting.plain("VOLT:DC:NPLC", 1), Setting.plain("INP:IMP:AUTO", 1))
        self._range, self._autozero = 10.0, True

    def start(self) -> None:
        """It answers nothing while it measures, so starting early would only add a message."""
