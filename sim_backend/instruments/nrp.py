"""R&S NRP18S power sensor."""

import math

from sim_backend.chance import random_sign, stream
from sim_backend.instruments.integrator import Integrator
from sim_backend.instruments.panel import Panel
from sim_backend.instruments.scpi import HERTZ, SECONDS, Instrument, Request, ScpiError
from sim_backend.physics.circuit import Circuit

BAD_DATA = 2
ZEROING_TIME = 4.0
ROLL_OFF_PER_HERTZ = 0.004e-9
"""The response falls with frequency; the sensor corrects for the frequency that it was told."""


class Nrp(Instrument):
    identity = "ROHDE&SCHWARZ,NRP18S,{serial},02.30"
    no_error = '0,"No error"'
    lists_errors = True
    max_watts = 0.2

    def __init__(self, circuit: Circuit, serial: str) -> None:
        super().__init__(circuit, serial)
        self._integrator = Integrator(circuit, self._watts, 1.0)
        rng = stream(circuit.seed, "sensor zero")
        self._offset = circuit.profile.sensor_zero_w * random_sign(rng) * rng.uniform(0.75, 1.25)
        self._zeroing: Integrator | None = None
        self.on("CALibration#:ZERO:AUTO", self._zero)
        self.keep("[SENSe]:FREQuency", "frequency", 50e6, lambda r: r.number(10e6, 18e9, HERTZ))
        self.keep("UNIT:POWer", "unit", "W", lambda r: r.choice("W", "DBM"))
        self.keep("[SENSe]:AVERage:COUNt", "count", 4, lambda r: int(r.number(1, 65536)))
        self.keep("[SENSe]:AVERage:COUNt:AUTO", "auto count", True, Request.flag)
        self.keep(
            "[SENSe][:POWer][:AVG]:APERture", "aperture", 0.02, lambda r: r.number(8e-6, 2, SECONDS)
        )
        self.keep("INITiate:CONTinuous", "continuous", False, Request.flag)
        self.on("INITiate[:IMMediate]", lambda _: self._start())
        self.on("FETCh?", lambda _: self._fetch())
        self.left |= {"unit": ("DBM",), "count": (1024,), "aperture": (1.0,), "continuous": (True,)}
        self.quality = 0
        self.panel = panel = Panel(self)
        panel.add("trigger", "TRIGger[:SEQuence]:SOURce", "IMMediate", "BUS")
        panel.add("averaging", "[SENSe]:AVERage:STATe", True, False)
        panel.add("duty cycle", "[SENSe]:CORRection:DCYCle:STATe", False, True)
        panel.add("binary", "FORMat[:DATA]", "ASCii", "REAL")
        self._add_own_commands(panel)

    def _add_own_commands(self, panel: Panel) -> None:
        self.on("STATus:QUEStionable:POWer:CONDition?", lambda _: self.quality)
        panel.add("function", "[SENSe]:FUNCtion", "POWer:AVG", "XTIMe:POWer")
        panel.add("triggers", "TRIGger:COUNt", 1, 10)
        panel.add("moving average", "[SENSe]:AVERage:TCONtrol", "REPeat", "MOVing")
        panel.add("range", "[SENSe]:RANGe:AUTO", True, False)
        panel.add("buffer", "[SENSe]:POWer:AVG:BUFFer:STATe", False, True)
        panel.add("offset", "[SENSe]:CORRection:OFFSet:STATe", False, True)
        panel.add("two-port", "[SENSe]:CORRection:SPDevice:STATe", False, True)
        panel.add("mismatch", "[SENSe]:SGAMma:CORRection:STATe", False, True)

    def _overload(self) -> None:
        """It has no error for this."""
        self.quality |= BAD_DATA

    def format(self, value: object) -> str:
        return f"{value:.10E}" if isinstance(value, float) else super().format(value)

    def _watts(self) -> float:
        told = self.value("frequency")
        return sum(
            power * math.exp(-ROLL_OFF_PER_HERTZ * (frequency - told))
            for frequency, power in self.circuit.at_power_sensor()
        )

    def _zero(self, request: Request) -> None:
        """Whatever reaches the sensor meanwhile reads as nothing from then on."""
        request.choice("ONCE")
        self._zeroing = Integrator(self.circuit, self._watts, 1.0)
        self._zeroing.start(self.work(ZEROING_TIME), ZEROING_TIME)

    def _start(self) -> None:
        if "trigger" in self.panel.spoilt():
            raise ScpiError(-211, "Trigger ignored")
        self.quality &= ~BAD_DATA
        seconds = self.value("aperture") * self.value("count")
        self._integrator.start(self.work(seconds), seconds)

    def _fetch(self) -> float:
        if self.stored["continuous"]:
            self._start()
        watts = self._integrator.result()
        watts += -self._zeroing.result() if self._zeroing else self._offset
        if watts > self.max_watts:
            self._overload()
            watts = self.max_watts
        watts *= 1.25 ** len(self.panel.spoilt())
        if self.stored["unit"] == "W":
            return watts
        return 10 * math.log10(max(watts, 1e-23) / 1e-3)
