"""SRS SR860 lock-in amplifier."""

from drivers.link import POWER_ON
from drivers.scpi import Setting
from drivers.srs_lock_in import COMMAND_ERRORS, SrsLockIn


class SrsSr860(SrsLockIn):
    model = "SR860"
    identity_pattern = r"^Stanford_Research_Systems,\s*SR86[05]"

    leading = Setting.plain("RSRC", 0)
    following = (Setting.plain("RSRC", 1), Setting.plain("RTRG", 1))
    time_constant_index = 7
    sensitivity_header = "SCAL"
    sensitivities = tuple((1.0, 0.5, 0.2)[n % 3] / 10 ** (n // 3) for n in range(28))
    in_phase_query = "OUTP? 0"
    overloads = 0b10011
    status_bits = 16

    def send(self, *units: str) -> list[str]:
        """The replies share one line, and the event status stands in for an error queue."""
        reply = self.link.ask(";".join((*units, "*ESR?")))[0]
        *replies, status = (part.strip() for part in reply.split(";"))
        complete = len(replies) == sum("?" in unit for unit in units)
        if self._bits(status) & COMMAND_ERRORS:
            if not complete:  # the rest of a cut reply may follow
                self.link.lose_step()
            raise self._refused(units, status)
        if not complete:
            raise self.garbled(reply)
        if self._bits(status) & POWER_ON:
            self.link.restarted = True
        return replies
