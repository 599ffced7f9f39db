"""One-channel generators. They are taken to be as phase-coherent as the APMS's channels."""

import math

from sim_backend.instruments.apms import Apms, Setting
from sim_backend.instruments.scpi import DBM, RADIANS, Request, ScpiError
from sim_backend.instruments.variant import Variant
from sim_backend.physics.circuit import Circuit

DEGREES = {"DEG": 1.0, "RAD": 180 / math.pi}
LEVEL = "[SOURce#]:POWer[:LEVel][:IMMediate][:AMPLitude]"
PHASE = "[SOURce#]:PHASe[:ADJust]"


class Generator(Apms, Variant):
    levels: tuple[float, float]

    def __init__(self, circuit: Circuit, serial: str, wired_as: str) -> None:
        self._wired_as = wired_as
        super().__init__(circuit, serial)
        self.forget("SOUR:SEL", "SOUR:POW", "SOUR:PHAS", "ROSC:LOCK")
        self._per_channel(LEVEL, "level", lambda r: round(r.number(*self.levels, DBM), 2))

    def _channel(self, request: Request) -> str:
        if request.suffix not in (None, 1):
            raise ScpiError(-114, "Header suffix out of range")
        return self._wired_as


class KeysightN5183B(Generator):
    identity = "Agilent Technologies, N5183B, {serial}, B.01.80"
    no_error = '+0,"No error"'
    levels = (-130.0, 19.0)

    def __init__(self, circuit: Circuit, serial: str, wired_as: str) -> None:
        super().__init__(circuit, serial, wired_as)
        self._per_channel(PHASE, "phase", lambda r: r.number(-math.pi, math.pi, RADIANS))
        self.keep("OUTPut:MODulation[:STATe]", "modulation", False, Request.flag)

    def changed(self, name: str) -> None:
        if name == "modulation":
            self.finish()
            self._emit(self._wired_as, self._settings[self._wired_as])

    def _emit(self, name: str, setting: Setting) -> None:
        pulsed = setting.pulsed and bool(self.stored["modulation"])
        super()._emit(name, setting._replace(pulsed=pulsed))


class RsSmb100A(Generator):
    identity = "Rohde&Schwarz,SMB100A,1406.6000k03/{serial},4.20.028.58"
    levels = (-120.0, 30.0)

    def __init__(self, circuit: Circuit, serial: str, wired_as: str) -> None:
        super().__init__(circuit, serial, wired_as)
        self._per_channel(PHASE, "phase", lambda r: round(r.number(-720, 720, DEGREES), 1))

    def _emit(self, name: str, setting: Setting) -> None:
        super()._emit(name, setting._replace(phase=math.radians(setting.phase)))
