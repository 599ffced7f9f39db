"""SRS SR830 lock-in amplifier."""

from typing import ClassVar

from drivers.dialogue import Error
from drivers.link import Link
from drivers.scpi import Setting, settings
from drivers.srs_lock_in import (
    BAD_COMMAND,
    BAD_VALUE,
    INPUT_FULL,
    OUTPUT_FULL,
    SQUARE_WAVE_RMS,
    SrsLockIn,
)


class SrsSr830(SrsLockIn):
    model = "SR830"
    identity_pattern = r"^Stanford_Research_Systems,\s*SR830"
    socket_is_serial = True

    errors: ClassVar[dict[int, Error]] = {
        5: BAD_COMMAND,
        4: BAD_VALUE,
        0: INPUT_FULL,
        2: OUTPUT_FULL,
    }
    leading = settings("FMOD 1")
    following = settings("FMOD 0", "RSLP 1")
    plain_input = (
        *settings("ISRC 0", "ICPL 0", "ILIN 0", "RMOD 1", "SYNC 0"),
        Setting("OEXP 1,0,0", "OEXP? 1", ("0.00,0", "0,0")),
    )
    time_constant_index = 5
    sensitivity_header = "SENS"
    sensitivities = tuple((2e-9, 5e-9, 1e-8)[n % 3] * 10 ** (n // 3) for n in range(27))
    in_phase_query = "OUTP? 1"
    overloads = 0b0111
    status_bits = 8

    def __init__(self, link: Link) -> None:
        super().__init__(link)
        # It answers on one interface only, and must be told which.
        link.preamble = (f"OUTX {0 if link.endpoint.is_serial else 1}",)
        self.dialogue.shares_lines = False

    def fetch(self) -> float:
        """Half the bytes of ``read``. The status bits latch, so the next ``read`` sees them."""
        for query in self._forgetting():
            self._bits(self.link.ask(query)[0])
        self._range_is_new = False
        return self.number(self.link.ask("OUTP?1")[0]) / SQUARE_WAVE_RMS
