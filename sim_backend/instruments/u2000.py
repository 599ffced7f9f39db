"""Keysight U2000A power sensor: where the NRP would be, or in the place of a diode."""

import math

from sim_backend.instruments.nrp import ROLL_OFF_PER_HERTZ, Nrp
from sim_backend.instruments.panel import Panel
from sim_backend.instruments.scpi import ScpiError
from sim_backend.physics.circuit import Circuit

READING_TIMES = {"NORM": 0.05, "DOUB": 0.025, "FAST": 0.009}


class U2000(Nrp):
    identity = "Agilent Technologies,U2000A,{serial},A1.03.05"
    no_error = '+0,"No error"'
    lists_errors = False

    def __init__(self, circuit: Circuit, serial: str, port: int | None = None) -> None:
        """With a port, it sees what that port's diode sees, and follows the square law exactly."""
        self._port = port
        super().__init__(circuit, serial)
        self.forget("SENS:APER")
        self.keep("[SENSe]:MRATe", "rate", "NORM", lambda r: r.choice("NORMal", "DOUBle", "FAST"))
        self.on("READ?", lambda _: self._read())
        self.left["rate"] = ("FAST",)

    def _add_own_commands(self, panel: Panel) -> None:
        panel.add("range", "[SENSe]:POWer:AC:RANGe:AUTO", True, False)
        panel.add("offset", "[SENSe]:CORRection:GAIN#:STATe", False, True)
        self.keep(
            "CALibration:ZERO:TYPE", "zero", "INT", lambda r: r.choice("INTernal", "EXTernal")
        )

    def _overload(self) -> None:
        self.fail(ScpiError(-231, "Data questionable; overload"))

    def _start(self) -> None:
        self.stored["aperture"] = READING_TIMES[str(self.stored["rate"])]
        super()._start()

    def _read(self) -> float:
        if self.stored["continuous"]:
            raise ScpiError(-213, "Init ignored")
        self._start()
        return self._fetch()

    def _watts(self) -> float:
        if self._port is None:
            return super()._watts()
        halves = (True, False) if self.circuit.pulses else (True,)
        told = self.value("frequency")
        return sum(
            abs(wave) ** 2 * math.exp(-ROLL_OFF_PER_HERTZ * (frequency - told))
            for high in halves
            for frequency, wave in self._tones(self._port, high)
        ) / len(halves)

    def _tones(self, port: int, pulses_high: bool) -> list[tuple[float, complex]]:
        tones = self.circuit.at_detector(port, pulses_high)
        return list(zip(tones.frequencies, tones.waves, strict=True))
