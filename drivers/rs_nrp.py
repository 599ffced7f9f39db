"""Rohde & Schwarz NRP power sensor."""

from drivers.errors import InstrumentError
from drivers.power_sensor import PowerSensor
from drivers.roles import PowerMeter
from drivers.scpi import OVERLOAD, Accuracy, Setting, settings

QUALITY = "STAT:QUES:POW:COND?"
BAD_DATA, NEEDS_ZEROING = 0b10, 0b100000
PLAIN_AVERAGE = (
    "TRIG:SOUR IMM", "TRIG:COUN 1", "SENS:AVER:STAT 1", "SENS:AVER:TCON REP", "SENS:RANG:AUTO 1",
    "SENS:POW:AVG:BUFF:STAT 0", "SENS:CORR:DCYC:STAT 0", "SENS:CORR:SPD:STAT 0",
    "SENS:SGAM:CORR:STAT 0", "FORM ASC",
)  # fmt: skip


class RsNrp(PowerSensor):
    model = "NRP"
    identity_pattern = r"^ROHDE ?& ?SCHWARZ,\s*NRP\d"
    band = (0.0, 110e9)
    accuracy = Accuracy(0.02)
    _fetch: tuple[str, ...] = ("*OPC?", "FETCH?")

    def prepare(self) -> None:
        self.apply(
            *settings("INIT:CONT 0", "UNIT:POW W", "SENS:AVER:COUN:AUTO 0", "SENS:AVER:COUN 4")
        )
        self.undo(
            Setting('SENS:FUNC "POW:AVG"', "SENS:FUNC?", "POW"),
            Setting.plain("SENS:POW:AVG:APER", 0.02, 1e-3),
            *settings(*PLAIN_AVERAGE),
        )
        self.drop_offset("SENS:CORR:OFFS:STAT")
        if self.look(QUALITY) is not None:
            self._fetch = ("*OPC?", "FETCH?", QUALITY)

    def power_meter(self) -> PowerMeter:
        return self

    def read(self, frequency: float) -> float:
        return self._watts(self.apply(_tuned(frequency), then=["INIT:IMM", *self._fetch]))

    def start_power(self, frequency: float) -> None:
        self.apply(_tuned(frequency), then=["INIT:IMM"])

    def fetch_power(self) -> float:
        return self._watts(self.send(*self._fetch))

    def _watts(self, replies: list[str]) -> float:
        watts = self.number(replies[1])
        quality = int(self.number(replies[2])) if replies[2:] else 0
        if abs(watts) >= OVERLOAD or quality & BAD_DATA:
            raise self.overload()
        if quality & NEEDS_ZEROING:
            raise InstrumentError(
                self.name, "its zero no longer holds. Let it warm up, and resume the job"
            )
        return watts


def _tuned(frequency: float) -> Setting:
    return Setting.plain("SENS:FREQ", frequency, frequency * 1e-6)
