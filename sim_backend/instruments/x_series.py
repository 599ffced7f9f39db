"""Keysight N9030B signal analyzer: the FSV's sweep and noise, behind other commands."""

from dataclasses import replace

import numpy as np

from sim_backend.instruments.fsv import IF_OVERLOAD, MIXER_OVERLOAD, Fsv, Sweep, clock_source
from sim_backend.instruments.panel import Panel
from sim_backend.physics.circuit import Circuit

INPUT_OVERLOAD, OVER_RANGE = 16, 32
LOG_AVERAGE_DB = 2.51
"""By which a mean of decibels reads noise too low."""


class XSeries(Fsv):
    identity = "Keysight Technologies,N9030B,{serial},A.24.57"
    no_error = '+0,"No error"'
    lists_errors = False

    def __init__(self, circuit: Circuit, serial: str) -> None:
        super().__init__(circuit, serial)
        self.forget("INP:ATT", "DET", "DISP:TRAC:MODE", "ROSC:SOUR")
        self.keep("INSTrument[:SELect]", "application", "SA", lambda r: r.choice("SA"))
        self.keep("FORMat[:TRACe][:DATA]", "format", "ASC", lambda r: r.choice("ASCii"))
        self.keep(
            "[SENSe]:DETector:TRACe#", "detector", "POS", lambda r: r.choice("POSitive", "AVERage")
        )
        self.keep("[SENSe]:AVERage:TYPE", "scale", "LOG", lambda r: r.choice("RMS", "LOG"))
        self.keep(
            "[SENSe]:POWer[:RF]:ATTenuation",
            "attenuation",
            10,
            lambda r: 2 * round(r.number(0, 70, {"DB": 1.0}) / 2),
        )
        self.on("CONFigure:SANalyzer", lambda _: self._configure())
        self.on("READ:SANalyzer#?", lambda _: self._read())
        self.keep("[SENSe]:ROSCillator:SOURce:TYPE", "clock", "EXT", clock_source)
        self.on("[SENSe]:ROSCillator:SOURce?", lambda _: self.stored["clock"])

    def _add_own_commands(self, panel: Panel) -> None:
        self.on("STATus:QUEStionable:INTegrity:CONDition?", lambda _: 0)
        self.on("STATus:QUEStionable:INTegrity[:EVENt]?", lambda _: self._read_overloads())
        panel.add("external gain", "[SENSe]:CORRection:SA[:RF]:GAIN", 0.0, 10.0)
        panel.add("preamplifier", "[SENSe]:POWer[:RF]:GAIN[:STATe]", False, True)

    def _configure(self) -> None:
        self.stored.update(self._defaults | {"clock": self.stored["clock"]})
        self.panel.set("sweep time", True)

    def _sweep(self) -> Sweep:
        sweep = super()._sweep()
        if self._averages and self.stored["scale"] == "LOG":
            is_noise = sweep.levels < np.median(sweep.levels) + 10
            return replace(sweep, levels=sweep.levels - LOG_AVERAGE_DB * is_noise)
        return sweep

    def _read_overloads(self) -> int:
        found = super()._read_overloads()
        return INPUT_OVERLOAD * bool(found & MIXER_OVERLOAD) | OVER_RANGE * bool(
            found & IF_OVERLOAD
        )

    def _read(self) -> str:
        self._start()
        self.finish()
        pairs = zip(self._shown.frequencies.tolist(), self._shown.levels.tolist(), strict=True)
        return ",".join(f"{frequency:.15G},{level:.3f}" for frequency, level in pairs)
