"""One-channel generators. They are taken to be as phase-coherent as the APMS's channels."""

import math

from sim_backend.instruments.apms import Apms, Setting
from sim_backend.instruments.panel import Panel
from sim_backend.instruments.scpi import DBM, RADIANS, Request, ScpiError
from sim_backend.physics.circuit import Circuit

DEGREES = {"DEG": 1.0, "RAD": 180 / math.pi}
LEVEL = "[SOURce#]:POWer[:LEVel][:IMMediate][:AMPLitude]"
PHASE = "[SOURce#]:PHASe[:ADJust]"
UNLOCKED = 32
LOOP_DB = 0.15
"""How much more an SMB100A gives under its levelling loop than with its level held."""


class Generator(Apms):
    """All are fed from a house standard's 10 MHz."""

    levels: tuple[float, float]
    sound_clock = "EXT"

    def __init__(self, circuit: Circuit, serial: str, wired_as: str) -> None:
        self._wired_as, self.wired = wired_as, (wired_as,)
        super().__init__(circuit, serial)
        self.forget("SOUR:SEL", "SOUR:POW", "SOUR:PHAS", "ROSC:LOCK")
        self._per_channel(LEVEL, "level", lambda r: round(r.number(*self.levels, DBM), 2))
        self.on("STATus:QUEStionable:CONDition?", lambda _: UNLOCKED * (not self._is_locked()))

    def _add_own_panel(self, panel: Panel) -> None:
        panel.add("level offset", "[SOURce#]:POWer[:LEVel][:IMMediate]:OFFSet", 0.0, -6.0, 3.0)
        panel.add("frequency offset", "[SOURce#]:FREQuency:OFFSet", 0.0, 1e6)

    def _channel(self, request: Request) -> str:
        if request.suffix not in (None, 1):
            raise ScpiError(-114, "Header suffix out of range")
        return self._wired_as


class KeysightN5183B(Generator):
    identity = "Agilent Technologies, N5183B, {serial}, B.01.80"
    no_error = '+0,"No error"'
    lists_errors = False
    levels = (-130.0, 19.0)

    def __init__(self, circuit: Circuit, serial: str, wired_as: str) -> None:
        super().__init__(circuit, serial, wired_as)
        highest = math.radians(179)
        self._per_channel(PHASE, "phase", lambda r: r.number(-math.pi, highest, RADIANS))
        self.keep("OUTPut:MODulation[:STATe]", "modulation", False, Request.flag)
        self.forget("ROSC:SOUR")
        self.on("[SOURce]:ROSCillator:SOURce?", lambda _: self.stored["clock"])
        self.on("[SOURce]:ROSCillator:SOURce:AUTO", self._detect_clock)
        self.on("[SOURce]:ROSCillator:SOURce:AUTO?", lambda _: self.stored["clock"] == "EXT")

    def changed(self, name: str) -> None:
        super().changed(name)
        if name == "modulation":
            self._emit_again()

    def _detect_clock(self, request: Request) -> None:
        self.stored["clock"] = "EXT" if request.flag() else "INT"
        self.changed("clock")

    def _add_own_panel(self, panel: Panel) -> None:
        super()._add_own_panel(panel)
        panel.add("levelling", "[SOURce#]:POWer:ALC[:STATe]", True, False)
        panel.add("attenuator", "[SOURce#]:POWer:ATTenuation:AUTO", True, False)
        panel.add("relative level", "[SOURce#]:POWer:REFerence:STATe", False, True)
        panel.add("relative frequency", "[SOURce#]:FREQuency:REFerence:STATe", False, True)
        panel.add("multiplier", "[SOURce#]:FREQuency:MULTiplier", 1.0, 2.0)
        panel.add("polarity", "[SOURce#]:PULM:EXTernal:POLarity", "NORMal", "INVerted")

    def _emit(self, name: str, setting: Setting) -> None:
        pulsed = setting.pulsed and bool(self.stored["modulation"])
        super()._emit(name, setting._replace(pulsed=pulsed))


class RsSmb100A(Generator):
    identity = "Rohde&Schwarz,SMB100A,1406.6000k03/{serial},4.20.028.58"
    levels = (-120.0, 30.0)

    def __init__(self, circuit: Circuit, serial: str, wired_as: str) -> None:
        super().__init__(circuit, serial, wired_as)
        self._per_channel(PHASE, "phase", lambda r: round(r.number(-720, 720, DEGREES), 1))
        self.keep("[SOURce#]:POWer:ALC[:STATe]", "loop", "AUTO", _loop)

    def _add_own_panel(self, panel: Panel) -> None:
        super()._add_own_panel(panel)
        panel.add("attenuator", "OUTPut#:AMODe", "AUTO", "FIXed")
        panel.add("polarity", "[SOURce#]:PULM:POLarity", "NORMal", "INVerted")

    def _emit(self, name: str, setting: Setting) -> None:
        is_looped = self.stored["loop"] != "0" and not setting.pulsed
        level, phase = setting.level + LOOP_DB * is_looped, math.radians(setting.phase)
        super()._emit(name, setting._replace(level=level, phase=phase))


def _loop(request: Request) -> str:
    return "AUTO" if request.text() == "AUTO" else str(int(request.flag()))
