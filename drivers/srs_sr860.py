"""SRS SR860 lock-in amplifier."""

from typing import ClassVar

from drivers.dialogue import Error
from drivers.scpi import Setting, settings
from drivers.srs_lock_in import BAD_COMMAND, BAD_VALUE, INPUT_FULL, OUTPUT_FULL, SrsLockIn


class SrsSr860(SrsLockIn):
    model = "SR860"
    identity_pattern = r"^Stanford_Research_Systems,\s*SR86[05]"

    errors: ClassVar[dict[int, Error]] = {
        5: BAD_COMMAND,
        4: BAD_VALUE,
        1: INPUT_FULL,
        3: OUTPUT_FULL,
    }
    leading = settings("RSRC 0", "BLAZEX 2")
    """The BlazeX output gives the chop, as a unipolar square wave."""
    following = settings("RSRC 1", "RTRG 1", "REFZ 1")
    plain_input = (
        *settings("IVMD 0", "ISRC 0", "ICPL 0", "IRNG 0", "SYNC 0", "ADVFILT 0"),
        *(Setting(f"{header} 0,0", f"{header}? 0", 0) for header in ("COFA", "CEXP", "CRAT")),
    )
    time_constant_index = 7
    sensitivity_header = "SCAL"
    sensitivities = tuple((1.0, 0.5, 0.2)[n % 3] / 10 ** (n // 3) for n in range(28))
    in_phase_query = "OUTP? 0"
    overloads = 0b10011
    status_bits = 16
