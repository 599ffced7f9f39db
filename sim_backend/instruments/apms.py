"""AnaPico APMS: four phase-coherent channels."""

import cmath
import math
from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any, NamedTuple

from sim_backend.instruments.scpi import DBM, HERTZ, RADIANS, Instrument, Request, ScpiError
from sim_backend.physics.circuit import Circuit
from sim_backend.physics.sources import CHANNELS, Emission

SWITCHING_TIME = 1e-3


class Setting(NamedTuple):
    frequency: float = 100e6
    level: float = 0.0
    phase: float = 0.0
    output: bool = False
    pulsed: bool = False
    pulse_source: str = "INT"


def _clamped_frequency(request: Request) -> float:
    """The instrument takes the nearest frequency that it has, and reports no error."""
    return round(min(max(request.number(-math.inf, math.inf, HERTZ), 300e3), 20e9), 3)


class Apms(Instrument):
    """Channels 1 to 4 are wired as probe 1, probe 2, reference 1 and reference 2."""

    identity = "AnaPico AG,APMS20G,{serial},0.4.194"
    no_error = '0,"No error"'

    def __init__(self, circuit: Circuit, serial: str) -> None:
        super().__init__(circuit, serial)
        self._settings = dict.fromkeys(CHANNELS, Setting())
        self.loses_phase: set[tuple[str, str]] = set()
        """Pairs of a channel and the ``frequency``, ``level`` or ``output`` whose change gives
        it a new phase at random, as in a generator with no phase-coherent switching."""
        if circuit.profile.retuning_loses_phase:
            self.loses_phase = {(name, "frequency") for name in CHANNELS}
        self._slips = dict.fromkeys(CHANNELS, 0.0)
        self._per_channel("[SOURce#]:FREQuency[:CW]", "frequency", _clamped_frequency)
        self._per_channel(
            "[SOURce#]:POWer[:LEVel][:IMMediate][:AMPLitude]",
            "level",
            lambda r: round(r.number(-80, 25, DBM), 2),
        )
        self._per_channel("[SOURce#]:PHASe[:ADJust]", "phase", lambda r: r.number(-7, 7, RADIANS))
        self._per_channel("OUTPut#[:STATe]", "output", Request.flag)
        self._per_channel("[SOURce#]:PULM:STATe", "pulsed", Request.flag)
        self._per_channel(
            "[SOURce#]:PULM:SOURce", "pulse_source", lambda r: r.choice("INTernal", "EXTernal")
        )
        self.keep("[SOURce]:SELect", "selected", 1, lambda r: int(r.number(1, len(CHANNELS))))
        self.keep("UNIT:POWer", "unit", "DBM", lambda r: r.choice("DBM"))
        self.keep(
            "[SOURce]:ROSCillator:SOURce",
            "clock",
            "INT",
            lambda r: r.choice("INTernal", "EXTernal"),
        )
        self.on("[SOURce]:ROSCillator:LOCKed?", lambda _: True)

    def format(self, value: object) -> str:
        return f"{value:.14g}" if isinstance(value, float) else super().format(value)

    def reset(self) -> None:
        super().reset()
        for name in CHANNELS:
            self._change(name, Setting())

    def _per_channel(self, pattern: str, field: str, parse: Callable[[Request], Any]) -> None:
        index, parsed = Setting._fields.index(field), lru_cache(maxsize=64)(parse)

        def write(request: Request) -> None:
            name = self._channel(request)
            old = self._settings[name]
            self._change(name, Setting._make((*old[:index], parsed(request), *old[index + 1 :])))

        self.on(pattern, write)
        self.on(pattern + "?", lambda r: self._settings[self._channel(r)][index])

    def _channel(self, request: Request) -> str:
        number = int(self.value("selected")) if request.suffix is None else request.suffix
        if not 1 <= number <= len(CHANNELS):
            raise ScpiError(-114, "Header suffix out of range")
        return CHANNELS[number - 1]

    def _change(self, name: str, setting: Setting) -> None:
        if setting != self._settings[name]:
            old, self._settings[name] = self._settings[name], setting
            if self.loses_phase and any(
                n == name and getattr(old, f) != getattr(setting, f) for n, f in self.loses_phase
            ):
                self._slips[name] = self.circuit.chance.rng.uniform(0, math.tau)
            self.timeline.schedule(self.work(SWITCHING_TIME), partial(self._emit, name, setting))

    def _emit(self, name: str, setting: Setting) -> None:
        channel, emission = self.circuit.channels[name], None
        if setting.output or self.circuit.profile.off_leak:
            wave = channel.wave(setting.level, setting.phase, setting.frequency, setting.pulsed)
            wave *= cmath.rect(1, self._slips[name])
            pulse = setting.pulse_source if setting.pulsed else None
            emission = Emission(setting.frequency, wave, pulse, channel.harmonic)
        if setting.output:
            self.circuit.emit(name, emission, setting.level)
        else:
            self.circuit.emit(name, None, setting.level, muted=emission)
