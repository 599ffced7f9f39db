"""Rohde & Schwarz NRP power sensor."""

from drivers.power_sensor import PowerSensor
from drivers.roles import PowerMeter
from drivers.scpi import OVERLOAD, Setting

FETCH = ("*OPC?", "FETCH?")


class RsNrp(PowerSensor):
    model = "NRP"
    identity_pattern = r"^ROHDE ?& ?SCHWARZ,\s*NRP\d"

    def prepare(self) -> None:
        self.apply(
            Setting.plain("INIT:CONT", 0),
            Setting.plain("UNIT:POW", "W"),
            Setting.plain("SENS:AVER:COUN:AUTO", 0),
            Setting.plain("SENS:AVER:COUN", 4),
        )

    def power_meter(self) -> PowerMeter:
        return self

    def read(self, frequency: float) -> float:
        return self._watts(self.apply(_tuned(frequency), then=["INIT:IMM", *FETCH]))

    def start_power(self, frequency: float) -> None:
        self.apply(_tuned(frequency), then=["INIT:IMM"])

    def fetch_power(self) -> float:
        return self._watts(self.send(*FETCH))

    def _watts(self, replies: list[str]) -> float:
        watts = self.number(replies[1])
        if abs(watts) >= OVERLOAD:
            raise self.overload()
        return watts


def _tuned(frequency: float) -> Setting:
    return Setting.plain("SENS:FREQ", frequency, frequency * 1e-6)
