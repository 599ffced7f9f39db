"""Keithley 2400 SourceMeter, on the gate."""

from sim_backend.instruments.scpi import AMPS, VOLTS, Instrument, Request, ScpiError, short_form
from sim_backend.physics.circuit import Circuit
from sim_backend.timeline import Glide

SETTLING_TIME = 0.05
NOT_MEASURED = 9.91e37
IN_COMPLIANCE = 8
ELEMENTS = ("VOLTage", "CURRent", "RESistance", "TIME", "STATus")


def _elements(request: Request) -> str:
    return ",".join(Request(None, [word]).choice(*ELEMENTS) for word in request.arguments)


def _voltage_range(request: Request) -> float:
    wanted = abs(request.number(-210, 210, VOLTS))
    return next(span for span in (0.21, 2.1, 21.0, 210.0) if span >= wanted)


def _current_range(request: Request) -> float:
    wanted = abs(request.number(-1.05, 1.05, AMPS))
    return next(span for span in (1.05 * 10.0**n for n in range(-6, 1)) if span >= wanted)


class Keithley2400(Instrument):
    identity = "KEITHLEY INSTRUMENTS INC.,MODEL 2400,{serial},C30"
    no_error = '0,"No error"'
    baud = 9600

    def __init__(self, circuit: Circuit, serial: str) -> None:
        super().__init__(circuit, serial)
        self._glide = Glide(self.timeline, SETTLING_TIME, lambda v: circuit.set_bias(gate=v))
        everything = ",".join(short_form(element) for element in ELEMENTS)
        current = "[SENSe]:CURRent[:DC]"
        self.keep("SOURce:FUNCtion[:MODE]", "function", "VOLT", lambda r: r.choice("VOLTage"))
        self.keep("SOURce:VOLTage:RANGe", "range", 21.0, _voltage_range)
        self.keep("SOURce:VOLTage[:LEVel][:IMMediate][:AMPLitude]", "volts", 0.0, self._level)
        self.keep("[SENSe]:FUNCtion:CONCurrent", "concurrent", True, Request.flag)
        self.keep("[SENSe]:FUNCtion[:ON]", "sense", "CURR", self._functions)
        self.keep(f"{current}:RANGe[:UPPer]", "current range", 105e-6, _current_range)
        self.keep(
            f"{current}:PROTection[:LEVel]", "limit", 105e-6, lambda r: r.number(1e-9, 1.05, AMPS)
        )
        self.keep(f"{current}:NPLCycles", "cycles", 1.0, lambda r: r.number(0.01, 10))
        self.keep(f"{current}:RANGe:AUTO", "autorange", True, Request.flag)
        self.keep("OUTPut[:STATe]", "output", False, Request.flag)
        self.keep("FORMat:ELEMents[:SENSe]", "elements", everything, _elements)
        self.on(f"{current}:PROTection:TRIPped?", lambda _: self._limited())
        self.keep("TRIGger[:SEQuence]:COUNt", "triggers", 1, lambda r: int(r.number(1, 1)))
        self.on("READ?", lambda _: self._read())
        self.on("MEASure:CURRent[:DC]?", lambda _: self._measure())
        self.on("MEASure:VOLTage[:DC]?", lambda _: self._measure())

    def changed(self, name: str) -> None:
        if name == "current range":
            self.stored["autorange"] = False
        self._glide.to(self.value("volts") if self.stored["output"] else 0.0)

    def format(self, value: object) -> str:
        return f"{value:+.6E}" if isinstance(value, float) else super().format(value)

    def _functions(self, request: Request) -> str:
        words = (Request(None, [word]).text().removesuffix(":DC") for word in request.arguments)
        wanted = [Request(None, [word]).choice("VOLTage", "CURRent") for word in words]
        if self.stored["concurrent"]:
            return ",".join(sorted({*wanted, *str(self.stored["sense"]).split(",")}))
        if len(wanted) > 1:
            raise ScpiError(-221, "Settings conflict")
        return wanted[0]

    def _level(self, request: Request) -> float:
        return request.number(-self.value("range"), self.value("range"), VOLTS)

    def _current(self) -> float:
        halves = self.circuit.halves()
        return sum(half.response.gate_current for half in halves) / len(halves)

    def _limited(self) -> bool:
        return abs(self._current()) >= self.value("limit")

    def _measure(self) -> str:
        """Unlike ``READ?``, this switches the output on."""
        self.stored["output"] = True
        self.changed("output")
        return self._read()

    def _read(self) -> str:
        if not self.stored["output"]:
            raise ScpiError(803, "Not permitted with OUTPUT off")
        measured = str(self.stored["sense"]).split(",")
        self.work(0.02 * self.value("cycles") * len(measured))
        self.finish()
        limit, amps = self.value("limit"), self._current()
        if not self.stored["autorange"]:
            limit = min(limit, self.value("current range"))
        volts = self._glide.value * (limit / abs(amps) if abs(amps) > limit else 1.0)
        values = {
            "VOLT": volts if "VOLT" in measured else self.value("volts"),
            "CURR": min(max(amps, -limit), limit) if "CURR" in measured else NOT_MEASURED,
            "RES": NOT_MEASURED,
            "TIME": self.timeline.now,
            "STAT": float(IN_COMPLIANCE * self._limited()),
        }
        wanted = str(self.stored["elements"]).split(",")
        return ",".join(self.format(value) for name, value in values.items() if name in wanted)
