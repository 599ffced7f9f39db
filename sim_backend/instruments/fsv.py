"""R&S FSV30 spectrum analyzer, on the coupler behind tuner 2 or on the noise path."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from sim_backend.arrays import Reals
from sim_backend.instruments.apms import FREE_RUNNING
from sim_backend.instruments.mean_trace import NOISE_BANDWIDTH, MeanTrace
from sim_backend.instruments.panel import Panel
from sim_backend.instruments.scpi import DBM, HERTZ, Instrument, Request, ScpiError
from sim_backend.physics.circuit import Circuit

POINTS = 691
LOWEST, HIGHEST = 10.0, 30e9
MIN_SPAN = 10.0
BANDWIDTHS = [step * 10.0**decade for decade in range(7) for step in (1, 2, 3, 5)] + [10e6]
WIDEST_FFT_BANDWIDTH = 100e3
NOISE_DBM_PER_HERTZ = -150.0
"""At no attenuation."""
MIXER_MAX_DBM = 0.0
MIXER_OVERLOAD, IF_OVERLOAD = 1, 4


@dataclass(frozen=True)
class Sweep:
    frequencies: Reals
    levels: Reals
    overload: int = 0


class Fsv(Instrument):
    """A sweep shows the bench as it was at its start. Until it ends, the last one is read."""

    identity = "Rohde&Schwarz,FSV-30,{serial},3.40"
    no_error = '0,"No error"'
    lists_errors = True

    def __init__(self, circuit: Circuit, serial: str) -> None:
        super().__init__(circuit, serial)
        self._shown = Sweep(np.linspace(LOWEST, HIGHEST, POINTS), np.full(POINTS, -200.0))
        self._marker: int | None = None
        axis, display = "[SENSe]:FREQuency", "DISPlay[:WINDow#]:TRACe#"
        self.keep(
            f"{axis}:STARt", "start", LOWEST, lambda r: r.number(LOWEST, HIGHEST - MIN_SPAN, HERTZ)
        )
        self.keep(
            f"{axis}:STOP", "stop", HIGHEST, lambda r: r.number(LOWEST + MIN_SPAN, HIGHEST, HERTZ)
        )
        self.keep("[SENSe]:BANDwidth[:RESolution]", "bandwidth", 3e6, _bandwidth)
        self.keep("[SENSe]:SWEep:POINts", "points", POINTS, lambda r: int(r.number(POINTS, POINTS)))
        self.keep(
            "[SENSe]:DETector[:FUNCtion]", "detector", "POS", lambda r: r.choice("POSitive", "RMS")
        )
        self._mean, self._seconds = MeanTrace(circuit), 0.0
        self.on("[SENSe]:SWEep:TIME", self._set_sweep_time)
        self.keep("UNIT:POWer", "unit", "DBM", lambda r: r.choice("DBM"))
        self.keep(f"{display}:MODE", "mode", "WRIT", lambda r: r.choice("WRITe"))
        self.keep(
            f"{display}:Y[:SCALe]:RLEVel", "reference", 10.0, lambda r: r.number(-130, 30, DBM)
        )
        self.keep(
            "INPut:ATTenuation", "attenuation", 20, lambda r: round(r.number(0, 75, {"DB": 1.0}))
        )
        self.keep("INITiate:CONTinuous", "continuous", True, Request.flag)
        self.on(f"{axis}:CENTer", self._set_centre)
        self.on(f"{axis}:CENTer?", lambda _: self._centre)
        self.on(f"{axis}:SPAN", self._set_span)
        self.on(f"{axis}:SPAN?", lambda _: self.value("stop") - self.value("start"))
        self.on("CALCulate#:MARKer#[:STATe]", self._switch_marker)
        self.on("CALCulate#:MARKer#[:STATe]?", lambda _: self._marker is not None)
        self.on("[SENSe]:SWEep:TIME?", lambda _: self._sweep_time())
        self.on("INITiate[:IMMediate]", lambda _: self._start())
        self.on("CALCulate#:MARKer#:MAXimum[:PEAK]", lambda _: self._find_peak())
        self.on("CALCulate#:MARKer#:X?", lambda _: self._at_marker(self._shown.frequencies))
        self.on("CALCulate#:MARKer#:Y?", lambda _: self._at_marker(self._shown.levels))
        self.on("TRACe#[:DATA]?", self._trace)
        self.on("STATus:QUEStionable:CONDition?", lambda _: 0)
        self.keep("[SENSe]:ROSCillator:SOURce", "clock", "EXT", clock_source)
        self._overloads = 0
        self.left |= {"clock": ("INT",), "reference": (-40.0,), "attenuation": (0, 60)}
        self.panel = panel = Panel(self)
        panel.add("level offset", f"{display}:Y[:SCALe]:RLEVel:OFFSet", 0.0, 20.0)
        panel.add("frequency offset", f"{axis}:OFFSet", 0.0, 1e9)
        panel.add("sweep time", "[SENSe]:SWEep:TIME:AUTO", True, False)
        self._add_own_commands(panel)

    def _add_own_commands(self, panel: Panel) -> None:
        """An overload is in the condition register only while it lasts, which is the sweep."""
        self.on("STATus:QUEStionable:POWer:CONDition?", lambda _: 0)
        self.on("STATus:QUEStionable:POWer[:EVENt]?", lambda _: self._read_overloads())
        panel.add("application", "INSTrument[:SELect]", "SANalyzer", "IQ")
        panel.add("preamplifier", "INPut:GAIN:STATe", False, True)
        panel.add("trigger", "TRIGger[:SEQuence]:SOURce", "IMMediate", "EXTernal")
        panel.add("video", "[SENSe]:BANDwidth:VIDeo:AUTO", True, False)
        panel.add("sweeps", "[SENSe]:SWEep:COUNt", 1, 100)

    def _read_overloads(self) -> int:
        overloads, self._overloads = self._overloads, 0
        return overloads

    def format(self, value: object) -> str:
        return f"{value:.15G}" if isinstance(value, float) else super().format(value)

    def changed(self, name: str) -> None:
        """One end of the axis pushes the other along."""
        if name == "start":
            self.stored["stop"] = max(self.value("stop"), self.value("start") + MIN_SPAN)
        elif name == "stop":
            self.stored["start"] = min(self.value("start"), self.value("stop") - MIN_SPAN)

    @property
    def _centre(self) -> float:
        return (self.value("start") + self.value("stop")) / 2

    def _set_centre(self, request: Request) -> None:
        centre = request.number(LOWEST + MIN_SPAN / 2, HIGHEST - MIN_SPAN / 2, HERTZ)
        self._set_axis(centre, self.value("stop") - self.value("start"))

    def _set_span(self, request: Request) -> None:
        self._set_axis(self._centre, request.number(MIN_SPAN, HIGHEST, HERTZ))

    def _set_axis(self, centre: float, span: float) -> None:
        """The span shrinks to what fits round the centre."""
        half = min(span / 2, centre - LOWEST, HIGHEST - centre)
        self.stored.update(start=centre - half, stop=centre + half)

    def _switch_marker(self, request: Request) -> None:
        if not request.flag():
            self._marker = None
        elif self._marker is None:
            self._find_peak()

    def _set_sweep_time(self, request: Request) -> None:
        self._seconds = request.number(1e-3, 16000)
        self.panel.set("sweep time", False)

    @property
    def _averages(self) -> bool:
        return self.stored["detector"] != "POS"

    def _sweep_time(self) -> float:
        if self._seconds and not self.panel.get("sweep time"):
            return self._seconds
        span, bandwidth = self.value("stop") - self.value("start"), self.value("bandwidth")
        tuning = max(1e-3, span * 4e-12)
        if bandwidth <= WIDEST_FFT_BANDWIDTH:
            return tuning + 2 / bandwidth + 5e-6 * span / bandwidth
        return max(tuning, span / bandwidth**2)

    def _start(self) -> None:
        self.timeline.schedule(self.work(self._sweep_time()), partial(self._show, self._sweep()))

    def _show(self, sweep: Sweep) -> None:
        self._shown = sweep
        self._overloads |= sweep.overload

    def _latest(self) -> Sweep:
        if self.stored["continuous"]:
            self._start()
            self.finish()
        return self._shown

    def _sweep(self) -> Sweep:
        axis = np.linspace(self.value("start"), self.value("stop"), POINTS)
        step, bandwidth = float(axis[-1] - axis[0]) / (POINTS - 1), self.value("bandwidth")
        signal, watts = np.zeros(POINTS), 0.0
        for half in self.circuit.halves():
            tones, powers, _ = self.circuit.at_analyzer(half)
            amplitudes = np.sqrt(powers)
            tones = tones * (1 + FREE_RUNNING * (self.stored["clock"] == "INT"))
            tones += float(self.panel.get("frequency offset"))
            # Each point holds the highest that the filter gave on its share of the span.
            nearest = np.clip(
                tones,
                np.maximum(axis - step / 2, axis[0])[:, None],
                np.minimum(axis + step / 2, axis[-1])[:, None],
            )
            passed = np.exp2(-2 * np.minimum(((nearest - tones) / bandwidth) ** 2, 100))
            signal = np.maximum(signal, passed @ amplitudes)
            watts = max(watts, float(amplitudes @ amplitudes))
        overload = IF_OVERLOAD * (watts > _watts(self.value("reference")) * (1 + 1e-9))
        overload |= MIXER_OVERLOAD * (watts > _watts(MIXER_MAX_DBM + self.value("attenuation")))
        spoilt = dict(self.panel.spoilt())
        if self._averages:
            spoilt.pop("sweep time", None)
            levels = self._mean.levels(
                axis, bandwidth, self._sweep_time(), self._floor, self.value("attenuation")
            )
        else:
            levels = 10 * np.log10(self._with_noise(signal, step / bandwidth) / 1e-3)
        levels += float(spoilt.get("level offset", 0.0)) - 3 * len(spoilt)
        return Sweep(axis, levels, overload)

    @property
    def _floor(self) -> float:
        return _watts(NOISE_DBM_PER_HERTZ + self.value("attenuation"))

    def _with_noise(self, signal: Reals, looks: float) -> Reals:
        """In watts. A point is the highest of one look at the signal and others at noise."""
        rng = self.circuit.chance.rng
        noise = self._floor * NOISE_BANDWIDTH * self.value("bandwidth")
        real, imaginary = rng.normal(0, math.sqrt(noise / 2), (2, POINTS))
        watts: Reals = (signal + real) ** 2 + imaginary**2
        if looks > 1:
            highest = -np.log(-np.expm1(-rng.exponential(size=POINTS) / (looks - 1)))
            watts = np.maximum(watts, noise * highest)
        return watts

    def _find_peak(self) -> None:
        self._marker = int(np.argmax(self._latest().levels))

    def _at_marker(self, values: Reals) -> float:
        if self._marker is None:
            raise ScpiError(-221, "Settings conflict; the marker is off")
        return float(values[self._marker])

    def _trace(self, request: Request) -> str:
        request.choice("TRACE1")
        return ",".join(f"{level:.3f}" for level in self._latest().levels)


def clock_source(request: Request) -> str:
    return request.choice("INTernal", "EXTernal")


def _bandwidth(request: Request) -> float:
    wanted = request.number(BANDWIDTHS[0], BANDWIDTHS[-1], HERTZ)
    return min(BANDWIDTHS, key=lambda bandwidth: abs(math.log(bandwidth / wanted)))


def _watts(dbm: float) -> float:
    return 1e-3 * 10 ** (dbm / 10)
