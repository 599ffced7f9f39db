"""HP or Agilent 34401A multimeter, as the continuous detector."""

from drivers.keysight_34461a import Keysight34461A
from drivers.link import Link


class Hp34401A(Keysight34461A):
    model = "34401A"
    identity_pattern = r"^(HEWLETT-PACKARD|Agilent Technologies),\s*34401A"
    stop_bits = 2
    autozero_header = "ZERO:AUTO"
    integration = ("VOLT:DC:NPLC 1", "INP:IMP:AUTO 1")
    arithmetic = ("CALC:STAT 0",)

    def __init__(self, link: Link) -> None:
        super().__init__(link)
        if link.endpoint.is_serial:
            link.preamble = ("SYST:REM",)  # nothing else takes it out of local mode there
            link.clear = "\x03"  # it takes no query while a reply is unread
            self.dialogue.longest = 99  # all that its buffer holds without a handshake

    def start(self) -> None:
        """It answers nothing while it measures, so starting early would only add a message."""
