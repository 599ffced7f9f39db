"""AnaPico APMS: four phase-coherent channels."""

import cmath
import math
from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from sim_backend.instruments.panel import Panel
from sim_backend.instruments.scpi import DBM, HERTZ, RADIANS, Instrument, Request, ScpiError
from sim_backend.physics.circuit import Circuit
from sim_backend.physics.sources import CHANNELS, Emission

SWITCHING_TIME = 1e-3
LOCKING_TIME = 0.5
FREE_RUNNING = 1e-7
"""How far an instrument's own 10 MHz is from the bench's."""
OFF_FREQUENCY = {"sweep", "FM", "PM", "frequency offset", "relative frequency", "multiplier"}
OFF_LEVEL = {"level sweep", "AM", "levelling", "attenuator", "relative level"}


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


def _wrapped_phase(request: Request) -> float:
    return math.remainder(request.number(-7, 7, RADIANS), math.tau)


class Apms(Instrument):
    """Channels 1 to 4 are wired as probe 1, probe 2, reference 1 and reference 2."""

    identity = "AnaPico AG,APMS20G,{serial},0.4.194"
    no_error = '0,"No error"'
    lists_errors = True
    wired: tuple[str, ...] = CHANNELS
    sound_clock = "INT"
    """Its own 10 MHz is the bench's, and nothing is on its input."""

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
        self._per_channel("[SOURce#]:PHASe[:ADJust]", "phase", _wrapped_phase)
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
            self.sound_clock,
            lambda r: r.choice("INTernal", "EXTernal"),
        )
        self._clock, self._locked_from = self.sound_clock, 0.0
        self.on("[SOURce]:ROSCillator:LOCKed?", lambda _: self._is_locked())
        self.left["clock"] = ("INT", "EXT")
        self.panel = panel = Panel(self, self._emit_again, self.wired, self._channel)
        panel.add("sweep", "[SOURce#]:FREQuency:MODE", "FIXed", "SWEep", "LIST")
        panel.add("level sweep", "[SOURce#]:POWer:MODE", "FIXed", "LIST")
        for kind in ("AM", "FM", "PM"):
            panel.add(kind, f"[SOURce#]:{kind}:STATe", False, True)
        self._add_own_panel(panel)

    def _add_own_panel(self, panel: Panel) -> None:
        panel.add("levelling", "[SOURce#]:POWer:ALC[:STATe]", True, False)
        panel.add("attenuator", "[SOURce#]:POWer:ATTenuation:AUTO", True, False)
        panel.add("polarity", "[SOURce#]:PULM:POLarity", "NORMal", "INVerted")

    def inherit(self, rng: np.random.Generator, cabling: bool) -> None:
        super().inherit(rng, cabling)
        for name in self.wired:
            frequency, level = round(rng.uniform(1e9, 9e9)), int(rng.integers(-20, 15))
            self._change(name, Setting(frequency, level, 1.0, pulsed=bool(rng.integers(2))))

    def changed(self, name: str) -> None:
        if name == "clock" and self.stored[name] != self._clock:
            self._clock, self._locked_from = str(self.stored[name]), self.work(0) + LOCKING_TIME
            self._emit_again()

    def _is_locked(self) -> bool:
        is_fed = self.sound_clock == "EXT" and self.timeline.now >= self._locked_from
        return self._clock == "INT" or is_fed

    def _emit_again(self) -> None:
        self.finish()
        for name in self.wired:
            if self._settings[name].output:
                self._emit(name, self._settings[name])

    def _spoilt(self, name: str, setting: Setting) -> Setting:
        """What comes out, whatever the display says. Each setting spoils it only roughly."""
        if not (spoilt := self.panel.spoilt(name)) and self._clock == self.sound_clock:
            return setting
        detuning = 1e-4 * len(OFF_FREQUENCY & spoilt.keys())
        detuning += FREE_RUNNING * (self._clock != self.sound_clock) * (1 + CHANNELS.index(name))
        level = setting.level - float(spoilt.get("level offset", 0.0))
        level -= len(OFF_LEVEL & spoilt.keys()) * (0.5 + 0.02 * setting.level)
        return setting._replace(
            frequency=setting.frequency * (1 + detuning),
            level=level,
            pulse_source="INT" if "polarity" in spoilt else setting.pulse_source,
        )

    def format(self, value: object) -> str:
        return f"{value:.14g}" if isinstance(value, float) else super().format(value)

    def reset(self) -> None:
        super().reset()
        for name in self.wired:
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
        channel, emission, setting = self.circuit.channels[name], None, self._spoilt(name, setting)
        if setting.output or self.circuit.profile.off_leak:
            wave = channel.wave(setting.level, setting.phase, setting.frequency, setting.pulsed)
            wave *= cmath.rect(1, self._slips[name])
            pulse = setting.pulse_source if setting.pulsed else None
            emission = Emission(setting.frequency, wave, pulse, channel.harmonic)
        if setting.output:
            self.circuit.emit(name, emission, setting.level)
        else:
            self.circuit.emit(name, None, setting.level, muted=emission)
