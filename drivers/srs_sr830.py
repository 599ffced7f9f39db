"""SRS SR830 lock-in amplifier."""

from drivers.link import Link
from drivers.scpi import Setting
from drivers.srs_lock_in import COMMAND_ERRORS, SQUARE_WAVE_RMS, SrsLockIn


class SrsSr830(SrsLockIn):
    model = "SR830"
    identity_pattern = r"^Stanford_Research_Systems,\s*SR830"
    terminator = "\r"

    leading = Setting.plain("FMOD", 1)
    following = (Setting.plain("FMOD", 0), Setting.plain("RSLP", 1))
    time_constant_index = 5
    sensitivity_header = "SENS"
    sensitivities = tuple((2e-9, 5e-9, 1e-8)[n % 3] * 10 ** (n // 3) for n in range(27))
    in_phase_query = "OUTP? 1"
    overloads = 0b0111
    status_bits = 8

    def __init__(self, link: Link) -> None:
        super().__init__(link)
        # It answers on one interface only, and must be told which.
        link.greeting = f"OUTX {0 if link.endpoint.is_serial else 1};*IDN?"

    def send(self, *units: str) -> list[str]:
        """Each query has a reply of its own, and the event status stands in for an error queue."""
        queries = sum("?" in unit for unit in units)
        *replies, status = self.link.ask(";".join((*units, "*ESR?")), lines=queries + 1)
        if self._bits(status) & COMMAND_ERRORS:
            raise self._refused(units, status)
        return replies

    def fetch(self) -> float:
        """Half the bytes of ``read``. The status bits latch, so the next ``read`` sees them."""
        return self.number(self.link.ask("OUTP?1")[0]) / SQUARE_WAVE_RMS
