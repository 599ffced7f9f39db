"""Keysight N9030B signal analyzer: the FSV's sweep and noise, behind other commands."""

from sim_backend.instruments.fsv import Fsv
from sim_backend.instruments.variant import Variant
from sim_backend.physics.circuit import Circuit

OVER_RANGE = 16


class XSeries(Fsv, Variant):
    identity = "Keysight Technologies,N9030B,{serial},A.24.57"
    no_error = '+0,"No error"'

    def __init__(self, circuit: Circuit, serial: str) -> None:
        super().__init__(circuit, serial)
        self.forget("INP:ATT", "DET", "DISP:TRAC:MODE", "STAT:QUES:POW:COND")
        self.keep("INSTrument[:SELect]", "application", "SA", lambda r: r.choice("SA"))
        self.keep("FORMat[:TRACe][:DATA]", "format", "ASC", lambda r: r.choice("ASCii"))
        self.keep("[SENSe]:DETector:TRACe#", "detector", "POS", lambda r: r.choice("POSitive"))
        self.keep(
            "[SENSe]:POWer[:RF]:ATTenuation",
            "attenuation",
            10,
            lambda r: 2 * round(r.number(0, 70, {"DB": 1.0}) / 2),
        )
        self.on("CONFigure:SANalyzer", lambda _: self.reset())
        self.on("READ:SANalyzer#?", lambda _: self._read())
        self.on(
            "STATus:QUEStionable:INTegrity:CONDition?",
            lambda _: OVER_RANGE if self._shown.overload else 0,
        )

    def _read(self) -> str:
        self._start()
        self.finish()
        pairs = zip(self._shown.frequencies.tolist(), self._shown.levels.tolist(), strict=True)
        return ",".join(f"{frequency:.15G},{level:.3f}" for frequency, level in pairs)
