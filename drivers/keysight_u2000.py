"""Keysight U2000 power sensor, as the power meter or in the place of a detector diode."""

from drivers.power_sensor import PowerSensor
from drivers.roles import Detector, PowerMeter
from drivers.scpi import Setting

RESPONSIVITY = 500.0
"""Volts for each watt as a detector, which is the bench file's default ``responsivity``."""
DETECTOR_FREQUENCY = 1e9
"""A detector's correction stays fixed, so that the bench's calibration takes in its response."""
MAX_WATTS = 0.1


class KeysightU2000(PowerSensor):
    model = "U2000"
    identity_pattern = r"^(Keysight|Agilent) Technologies,\s*U200\d"

    def prepare(self) -> None:
        self.apply(
            Setting.plain("INIT:CONT", 0),
            Setting.plain("UNIT:POW", "W"),
            Setting.plain("SENS:MRAT", "NORM"),
            Setting.plain("SENS:AVER:COUN:AUTO", 0),
        )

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
        if abs(watts) > MAX_WATTS:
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
