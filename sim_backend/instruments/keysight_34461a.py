"""Keysight 34461A multimeter, on one detector diode."""

import math

from sim_backend.instruments.integrator import Integrator
from sim_backend.instruments.panel import Panel
from sim_backend.instruments.scpi import VOLTS, Instrument, Request, ScpiError
from sim_backend.physics.circuit import Circuit

LINE_PERIOD = 0.02
OVERLOAD = 9.9e37
RESOLUTIONS = {0.02: 100e-6, 0.2: 10e-6, 1.0: 3e-6, 10.0: 1e-6, 100.0: 0.3e-6}
"""As a share of the range, for each number of line cycles."""


def _range(request: Request) -> float:
    wanted = request.number(0, 1000, VOLTS)
    return next(span for span in (0.1, 1.0, 10.0, 100.0, 1000.0) if span >= wanted)


def line_cycles(request: Request) -> float:
    wanted = request.number(0.02, 100)
    return next(cycles for cycles in RESOLUTIONS if cycles >= wanted)


def _function(request: Request) -> str:
    Request(None, [request.text().removesuffix(":DC")]).choice("VOLTage")
    return '"VOLT"'


class Keysight34461A(Instrument):
    identity = "Keysight Technologies,34461A,{serial},A.02.14-02.40-02.14-00.49-01-01"

    def __init__(self, circuit: Circuit, serial: str, port: int) -> None:
        super().__init__(circuit, serial)
        self._port = port
        self._detector = circuit.detectors[port - 1]
        self._integrators: list[Integrator] = []
        volts = "[SENSe]:VOLTage[:DC]"
        self.keep(f"{volts}:RANGe", "range", 10.0, _range)
        self.keep(f"{volts}:RANGe:AUTO", "autorange", True, Request.flag)
        self.keep(f"{volts}:NPLCycles", "cycles", 10.0, line_cycles)
        self.keep(f"{volts}:ZERO:AUTO", "autozero", True, Request.flag)
        self.keep(f"{volts}:IMPedance:AUTO", "high impedance", False, Request.flag)
        self.keep("TRIGger:SOURce", "trigger", "IMM", lambda r: r.choice("IMMediate", "BUS"))
        self.keep("SAMPle:COUNt", "samples", 1, lambda r: int(r.number(1, 50_000)))
        self.keep("[SENSe]:FUNCtion[:ON]", "function", '"VOLT"', _function)
        self.on(
            f"{volts}:RESolution?",
            lambda _: RESOLUTIONS[self.value("cycles")] * self.value("range"),
        )
        self.keep("DISPlay:TEXT[:DATA]", "text", '""', lambda r: f'"{r.text()}"')
        self.on("*OPT?", lambda _: "0")
        self.on("SYSTem:LICense:CATalog?", lambda _: '""')
        self.on("MEASure[:VOLTage][:DC]?", self._measure)
        self.on("CONFigure[:VOLTage][:DC]", self._configure)
        self.on("INITiate[:IMMediate]", lambda _: self._start())
        self.on("FETCh?", lambda _: self._fetch())
        self.on("READ?", lambda _: self._read())
        self.terminals = "FRON"
        """Where its push button stands. No command moves that."""
        self.on("ROUTe:TERMinals?", lambda _: self.terminals)
        self.left |= {"range": (1000.0,), "trigger": ("BUS",), "samples": (10,), "cycles": (100.0,)}
        self.panel = Panel(self)
        self._add_arithmetic(self.panel)

    def _add_arithmetic(self, panel: Panel) -> None:
        panel.add("null", "[SENSe]:VOLTage[:DC]:NULL[:STATe]", False, True)
        panel.add("scale", "CALCulate:SCALe[:STATe]", False, True)

    def changed(self, name: str) -> None:
        if name == "range":
            self.stored["autorange"] = False

    def _configure(self, request: Request) -> None:
        """It leaves the arithmetic on, which is the unkinder reading of the manuals."""
        self.stored.update(self._defaults)
        if request.arguments and request.text() not in ("AUTO", "DEF"):
            self.stored.update(range=_range(request), autorange=False)

    def _measure(self, request: Request) -> str:
        self._configure(request)
        return self._read()

    def _start(self) -> None:
        if self.stored["trigger"] != "IMM":
            raise ScpiError(-214, "Trigger deadlock")
        seconds = self.value("cycles") * LINE_PERIOD
        self._integrators = [
            Integrator(self.circuit, self._volts, self._detector.diode.responsivity)
            for _ in range(int(self.value("samples")))
        ]
        for integrator in self._integrators:
            integrator.start(self.work(seconds), seconds)
            if self.stored["autozero"]:
                self.work(seconds)

    def _fetch(self) -> str:
        if not self._integrators:
            raise ScpiError(-230, "Data corrupt or stale")
        self.finish()
        samples = [integrator.result() for integrator in self._integrators]
        if self.panel.spoilt():
            samples = [10 * math.log10(abs(volts) + 1e-9) / 100 for volts in samples]
        most = 1.2 * (1000.0 if self.stored["autorange"] else self.value("range"))
        return ",".join(
            [f"{v if abs(v) <= most else math.copysign(OVERLOAD, v):+.8E}" for v in samples]
        )

    def _read(self) -> str:
        self._start()
        return self._fetch()

    def _volts(self) -> float:
        if self.terminals != "FRON":
            return 0.0
        video = self.circuit.video(self._port)
        volts = video.volts
        if video.beat_volts:  # what the integration leaves of a beat
            turns = video.beat_frequency * self.value("cycles") * LINE_PERIOD
            left = math.sin(math.pi * turns) / (math.pi * turns)
            volts += (
                left * video.beat_volts * math.cos(self.circuit.chance.rng.uniform(0, math.tau))
            )
        if self.circuit.pulses:
            volts = (volts + self.circuit.video(self._port, pulses_high=False).volts) / 2
        return volts + self._detector.offset(self.timeline.now)
