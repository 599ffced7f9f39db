"""Keysight U2000 power sensor, as the power meter or in the place of a detector diode."""

import re

from drivers.power_sensor import PowerSensor
from drivers.roles import Detector, PowerMeter
from drivers.scpi import Accuracy, Setting, settings

RESPONSIVITY = 500.0
"""Volts for each watt as a detector, which is the bench file's default ``responsivity``."""
DETECTOR_FREQUENCY = 1e9
"""A detector's correction stays fixed, so that the bench's calibration takes in its response."""
MAX_WATTS = {"A": 0.1, "H": 1.0, "B": 25.0}
"""By the last letter of the model."""
PLAIN_AVERAGE = (
    "TRIG:SOUR IMM", "SENS:AVER:STAT 1", "SENS:POW:AC:RANG:AUTO 1", "SENS:CORR:DCYC:STAT 0",
    "CAL:ZERO:TYPE EXT", "FORM ASC",
)  # fmt: skip


class KeysightU2000(PowerSensor):
    model = "U2000"
    identity_pattern = r"^(Keysight|Agilent) Technologies,\s*U200\d"
    band = (9e3, 24e9)
    accuracy = Accuracy(0.03)
    _max_watts = MAX_WATTS["A"]

    def prepare(self) -> None:
        self.apply(
            *settings("INIT:CONT 0", "UNIT:POW W", "SENS:MRAT NORM", "SENS:AVER:COUN:AUTO 0")
        )
        self.undo(*settings(*PLAIN_AVERAGE))
        self.drop_offset("SENS:CORR:GAIN2:STAT")
        if letter := re.search(r"U200\d([BH])", self.link.identity.upper()):
            self._max_watts = MAX_WATTS[letter[1]]

    def power_meter(self) -> PowerMeter:
        return self

    def detector(self) -> Detector:
        return _AsDiode(self)

    def read(self, frequency: float, averages: int = 2) -> float:
        (reply,) = self.apply(
            Setting.plain("SENS:FREQ", frequency, max(1e3, frequency * 1e-6)),
            Setting.plain("SENS:AVER:COUN", averages),
            then=["READ?"],
        )
        watts = self.number(reply)
        if abs(watts) > self._max_watts:
            raise self.overload()
        return watts


class _AsDiode:
    settling_time = 0.0

    def __init__(self, sensor: KeysightU2000) -> None:
        self._sensor = sensor

    def expect(self, volts: float) -> None:
        """The sensor chooses its own range."""

    def read(self) -> float:
        return RESPONSIVITY * self._sensor.read(DETECTOR_FREQUENCY, averages=1)
