"""Keithley 2400 SourceMeter, on the gate."""

import math

import numpy as np

from sim_backend.instruments.panel import Panel
from sim_backend.instruments.scpi import AMPS, VOLTS, Instrument, Request, ScpiError, short_form
from sim_backend.physics.circuit import Circuit
from sim_backend.physics.feeds import Output
from sim_backend.timeline import Glide

SETTLING_TIME = 0.05
NOT_MEASURED = 9.91e37
IN_COMPLIANCE = 8
ELEMENTS = ("VOLTage", "CURRent", "RESistance", "TIME", "STATus")


def _elements(request: Request) -> str:
    return ",".join(Request(None, [word]).choice(*ELEMENTS) for word in request.arguments)


def _source(request: Request) -> str:
    return request.choice("VOLTage", "CURRent")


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
    has_gpib = lists_errors = True

    def __init__(self, circuit: Circuit, serial: str) -> None:
        super().__init__(circuit, serial)
        self._glide = Glide(self.timeline, SETTLING_TIME, lambda _: self._feed())
        everything = ",".join(short_form(element) for element in ELEMENTS)
        current = "[SENSe]:CURRent[:DC]"
        self.keep("SOURce:FUNCtion[:MODE]", "function", "VOLT", _source)
        self.keep("SOURce:VOLTage:RANGe", "range", 21.0, _voltage_range)
        self.keep("SOURce:VOLTage[:LEVel][:IMMediate][:AMPLitude]", "volts", 0.0, self._level)
        self.keep("[SENSe]:FUNCtion:CONCurrent", "concurrent", True, Request.flag)
        self.keep("[SENSe]:FUNCtion[:ON]", "sense", "CURR", self._functions)
        self.keep(f"{current}:RANGe[:UPPer]", "current range", 105e-6, _current_range)
        self.keep(f"{current}:PROTection[:LEVel]", "limit", 105e-6, self._limit)
        self.keep(f"{current}:NPLCycles", "cycles", 1.0, lambda r: r.number(0.01, 10))
        self.keep(f"{current}:RANGe:AUTO", "autorange", True, Request.flag)
        self.keep("OUTPut[:STATe]", "output", False, Request.flag)
        self.keep("FORMat:ELEMents[:SENSe]", "elements", everything, _elements)
        self.on(f"{current}:PROTection:TRIPped?", lambda _: self._limited())
        self.on("[SENSe]:FUNCtion:OFF:ALL", lambda _: self.stored.update(sense=""))
        self.keep("ROUTe:TERMinals", "terminals", "FRON", lambda r: r.choice("FRONt", "REAR"))
        self.on("READ?", lambda _: self._read())
        self.on("MEASure:CURRent[:DC]?", lambda _: self._measure())
        self.on("MEASure:VOLTage[:DC]?", lambda _: self._measure())
        self.left |= {
            "function": ("CURR",),
            "terminals": ("REAR",),
            "concurrent": (False,),
            "sense": ("RES", "VOLT"),
            "current range": (105e-6, 1.05),
            "range": (0.21, 210.0),
            "cycles": (10.0,),
        }
        self.panel = panel = Panel(self, self._switch_off)
        panel.add("list", "SOURce:VOLTage:MODE", "FIXed", "LIST")
        panel.add("auto-off", "SOURce:CLEar:AUTO", False, True)
        panel.add("remote sense", "SYSTem:RSENse", False, True)
        panel.add("arming", "ARM[:SEQuence][:LAYer]:SOURce", "IMMediate", "BUS")
        panel.add("arm count", "ARM[:SEQuence][:LAYer]:COUNt", 1, 2)
        panel.add("trigger", "TRIGger[:SEQuence]:SOURce", "IMMediate", "TLINk")
        panel.add("count", "TRIGger[:SEQuence]:COUNt", 1, 10)
        panel.add("delay", "TRIGger[:SEQuence]:DELay", 0.0, 2.0)
        panel.add("filter", "[SENSe]:AVERage[:STATe]", False, True)
        panel.add("binary", "FORMat[:DATA]", "ASCii", "SREal")

    def inherit(self, rng: np.random.Generator, cabling: bool) -> None:
        super().inherit(rng, cabling)
        if self.baud:
            self.terminator = str(rng.choice(["\r", "\n", "\r\n", "\n\r"]))

    def changed(self, name: str) -> None:
        if name == "current range":
            self.stored["autorange"] = False
        if name == "terminals":
            self.stored["output"] = False
        spoilt, volts = self.panel.spoilt(), self.value("volts")
        if "remote sense" in spoilt:  # whose leads are open
            volts *= 1.5
        is_steady = self.stored["function"] == "VOLT" and not {"list", "auto-off"} & spoilt.keys()
        self._glide.to(volts if self.stored["output"] and is_steady else 0.0)
        self._feed()

    def _switch_off(self) -> None:
        self.stored["output"] = False
        self.changed("output")

    def _feed(self) -> None:
        is_wired = self.stored["terminals"] == "FRON"
        is_on = is_wired and bool(self.stored["output"])
        self.circuit.feeds.drive("gate", Output(self._glide.value * is_wired, self._clamp(), is_on))

    def _clamp(self) -> float:
        top = math.inf if self.stored["autorange"] else self.value("current range")
        return min(self.value("limit"), top)

    def _limit(self, request: Request) -> float:
        return request.number(max(1e-9, 1e-3 * self.value("current range") / 1.05), 1.05, AMPS)

    def format(self, value: object) -> str:
        return f"{value:+.6E}" if isinstance(value, float) else super().format(value)

    def _functions(self, request: Request) -> str:
        words = (Request(None, [word]).text().removesuffix(":DC") for word in request.arguments)
        wanted = [Request(None, [word]).choice("VOLTage", "CURRent") for word in words]
        if self.stored["concurrent"]:
            return ",".join(sorted({*wanted, *str(self.stored["sense"]).split(",")} - {""}))
        if len(wanted) > 1:
            raise ScpiError(-221, "Settings conflict")
        return wanted[0]

    def _level(self, request: Request) -> float:
        span = self.value("range")
        step = span / 42_000
        return round(request.number(-span, span, VOLTS) / step) * step

    def _current(self) -> float:
        if self.stored["terminals"] != "FRON":
            return 0.0
        if reading := self.circuit.feeds.reading("gate"):
            return reading[1]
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
        measured, spoilt = str(self.stored["sense"]).split(","), self.panel.spoilt()
        if "arming" in spoilt or "trigger" in spoilt:
            raise ScpiError(-214, "Trigger deadlock")
        self.work(0.02 * self.value("cycles") * len(measured) + float(self.panel.get("delay")))
        self.finish()
        limit, amps = self._clamp(), self._current()
        volts = self._glide.value * (limit / abs(amps) if abs(amps) > limit else 1.0)
        if self.stored["terminals"] == "FRON" and (reading := self.circuit.feeds.reading("gate")):
            volts = reading[0]
        if "filter" in spoilt or "RES" in measured:  # which remembers, or drives a current
            volts *= 0.5
        values = {
            "VOLT": volts if "VOLT" in measured else self.value("volts"),
            "CURR": min(max(amps, -limit), limit) if "CURR" in measured else NOT_MEASURED,
            "RES": NOT_MEASURED,
            "TIME": self.timeline.now,
            "STAT": float(IN_COMPLIANCE * self._limited()),
        }
        wanted = str(self.stored["elements"]).split(",")
        one = [self.format(value) for name, value in values.items() if name in wanted]
        count = int(self.panel.get("count")) * int(self.panel.get("arm count"))
        return "#0\xbf\x80" if "binary" in spoilt else ",".join(one * count)
