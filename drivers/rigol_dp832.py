"""Rigol DP832 three-channel supply. Its outputs are positive only."""

from drivers.errors import InstrumentError, Overload
from drivers.roles import Supply, SupplyReading
from drivers.scpi import OVERLOAD, Accuracy, Driver, Setting


class RigolDp832(Driver):
    model = "DP832"
    identity_pattern = r"^RIGOL TECHNOLOGIES,\s*DP832"
    channels = 3
    bipolar = False
    ratings = ((30.0, 3.0), (30.0, 3.0), (5.0, 3.0))
    accuracy = Accuracy(0.0015, 0.005)

    def supply(self, channel: int) -> Supply:
        return _Channel(self, channel)


class _Channel:
    """Each message selects the channel anew, since another may have been selected since."""

    settling_time = reading_age = 0.5
    """Its readings are renewed only a few times a second."""
    resolution = (0.01, 0.001)

    def __init__(self, driver: Driver, channel: int) -> None:
        self._driver = driver
        self._select = Setting.plain("INST:NSEL", channel)
        self._name = f"CH{channel}"
        self._tracks = channel < 3
        self._volts, self._amps = driver.ratings[channel - 1]

    def protect(self, max_volts: float, max_amps: float) -> None:
        self._check_sign(max_volts)
        self._driver.apply(self._select)
        self._driver.undo(
            Setting("CURR:PROT:STAT OFF", "CURR:PROT:STAT?", 0),
            Setting("TIMER OFF", "TIMER?", 0),
            Setting("DELAY OFF", "DELAY?", 0),
            *[Setting(f"OUTP:TRAC {self._name},OFF", f"OUTP:TRAC? {self._name}", 0)] * self._tracks,
        )
        self._driver.apply(
            self._select,
            Setting.plain("VOLT", 0, 1e-3),
            Setting.plain("CURR", round(min(max_amps, self._amps), 6), 1e-3),
            Setting.plain(
                "VOLT:PROT", round(max(1.05 * min(max_volts, self._volts), 0.5), 2), 0.01
            ),
            Setting("VOLT:PROT:STAT ON", "VOLT:PROT:STAT?", 1),
        )

    def set(self, volts: float) -> None:
        self._check_sign(volts)
        self._driver.apply(self._select, Setting.plain("VOLT", round(volts, 3), 0.006))

    def switch(self, on: bool) -> None:
        self._driver.apply(self._select, Setting(f"OUTP {'ON' if on else 'OFF'}", "OUTP?", int(on)))

    def present_volts(self) -> float | None:
        replies = self._driver.apply(self._select, then=["OUTP?", "VOLT?"])
        on, volts = map(self._driver.number, replies)
        return volts if on else None

    def read(self) -> SupplyReading:
        driver = self._driver
        queries = ["MEAS:VOLT?", "MEAS:CURR?", "OUTP?", "OUTP:MODE?"]
        *numbers, mode = driver.apply(self._select, then=queries)
        volts, amps, on = map(driver.number, numbers)
        if mode not in ("CV", "CC", "UR"):
            raise driver.garbled(mode)
        if not on:
            raise InstrumentError(driver.name, "its output is off: its protection may have tripped")
        if max(abs(volts), abs(amps)) >= OVERLOAD:
            raise Overload(driver.name, "overload: it could not measure its output")
        return SupplyReading(volts, amps, limiting=mode != "CV")

    def _check_sign(self, volts: float) -> None:
        if volts < 0:
            raise InstrumentError(
                self._driver.name,
                f"a DP832 cannot give a negative voltage ({volts:g} V). Use a supply that can, "
                "such as a 2400",
            )
