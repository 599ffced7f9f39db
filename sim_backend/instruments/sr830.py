"""SRS SR830 lock-in amplifier, on one detector diode."""

import cmath
import math
import re
from functools import cached_property, lru_cache
from typing import NamedTuple

from sim_backend.instruments.integrator import noise
from sim_backend.instruments.panel import Panel
from sim_backend.instruments.scpi import Instrument, Request, ScpiError
from sim_backend.physics.circuit import Circuit

SQUARE_WAVE_RMS = math.sqrt(2) / math.pi
"""The fundamental of a square wave, per volt from its foot to its top."""
VIDEO_LAG = math.radians(4.0)
NOISE_BANDWIDTHS = (1 / 4, 1 / 8, 3 / 32, 5 / 64)
"""Times the time constant, for one to four poles."""
OUTPUT_OVERLOAD, UNLOCKED = 4, 8
CLIPPED = 1.09
STATUS_TIME = 2e-3


class Dials(NamedTuple):
    time_constant: float
    order: int
    full_scale: float
    gain: complex
    """From the height of the chopped signal to X and Y."""


@lru_cache(maxsize=64)
def _leak(beat_frequency: float, chop: float, time_constant: float, order: int) -> float:
    """What the filter lets through of a chopped beat between two tones, per volt of it."""
    nearest, leak = round(beat_frequency / chop), 0.0
    for n in range(max(nearest - 2, 0), nearest + 3):
        share = 1 / (math.pi * abs(n - 1)) if n % 2 == 0 else 0.5 * (n == 1)
        detuning = math.tau * (beat_frequency - n * chop) * time_constant
        leak += share / (1 + detuning**2) ** (order / 2)
    return leak / math.sqrt(2)


class Sr830(Instrument):
    """Lock-in 1's sync output clocks the pulse inputs and lock-in 2's reference input."""

    identity = "Stanford_Research_Systems,SR830,s/n{serial},ver1.07"
    terminator = reply_separator = "\r"
    baud = 19200
    has_gpib = True

    def __init__(self, circuit: Circuit, serial: str, port: int) -> None:
        super().__init__(circuit, serial)
        self._port = port
        self._poles: tuple[complex, ...] = (0j,) * 4
        self._swing: complex = 0.0
        self._filtered = 0.0
        """The time up to which the poles have followed the swing at the input."""
        self._noise = (-math.inf, 0j)
        self._status = 0
        for name, default, highest in (
            ("OUTX", 1, 1),
            ("FMOD", 1, 1),
            ("RSLP", 0, 2),
            ("HARM", 1, 99),
            ("OFLT", 8, 19),
            ("OFSL", 1, 3),
            ("SENS", 26, 26),
            ("SRAT", 4, 14),
        ):
            self._keep_index(name, default, highest)
        self.forget("SYST:ERR")
        self.keep("FREQ", "FREQ", 1000.0, lambda r: float(f"{r.number(0.001, 102e3):.5g}"))
        self.keep("PHAS", "PHAS", 0.0, lambda r: round(r.number(-360, 729.99), 2))
        self.left |= {"FREQ": (77.7,), "PHAS": (123.0,), "OFLT": (12,), "OFSL": (0,), "HARM": (2,)}
        self.panel = Panel(self, lambda: self.changed("panel"))
        for name in ("ISRC", "ICPL", "SYNC"):
            self.panel.add(name, name, 0, 1)
        self._add_own_commands(self.panel)
        self.on("OUTP?", lambda r: self._outputs(r, 1))
        self.on("SNAP?", lambda r: self._outputs(r, max(2, len(r.arguments))))
        self.on("LIAS?", lambda _: self._read_status())
        self._displays = dict.fromkeys((1, 2), "0,0")
        self.on("DDEF", self._define_display)
        self.on("DDEF?", lambda r: self._displays[int(r.number(1, 2))])
        self.timeline.watchers.append(self._watch)
        self.changed("FMOD")

    def _add_own_commands(self, panel: Panel) -> None:
        panel.add("ILIN", "ILIN", 0, 3)
        panel.add("RMOD", "RMOD", 1, 0)
        self.on("OEXP?", lambda _: f"{panel.get('OEXP'):.2f},0")
        panel.add("OEXP", "OEXP", 0.0, 20.0, index=1)
        self.left["OUTX"] = (0, 1)

    def use_gpib(self) -> None:
        super().use_gpib()
        self.reply_separator = self.terminator

    def receive(self, message: str) -> str:
        reply = super().receive(message)
        return reply if self._answers() else ""

    def _answers(self) -> bool:
        """It may be set to answer on its other interface."""
        return self.stored["OUTX"] == (0 if self.baud else 1)

    def split(self, unit: str) -> tuple[str, str]:
        """Spaces mean nothing to this instrument."""
        match = re.fullmatch(r"(\*?[A-Z]*\??)(.*)", unit.replace(" ", ""), re.DOTALL)
        assert match
        return match[1], match[2]

    def format(self, value: object) -> str:
        return f"{value:.6g}" if isinstance(value, float) else super().format(value)

    def changed(self, name: str) -> None:
        if "_dials" in vars(self):  # the filter has run on them until now
            self._filter(self.timeline.now)
            del self._dials
        if self._port == 1:
            leads = self.stored["FMOD"] and "BLAZEX" not in self.panel.spoilt()
            self.circuit.chop_frequency = self.value("FREQ") if leads else None
        if name in ("SENS", "SCAL"):
            self.timeline.schedule(self.timeline.now + STATUS_TIME, self._latch)

    def _latch(self) -> None:
        """The filter may still hold more of the last signal than a new range has room for."""
        self._filter(self.timeline.now)
        if abs(self._poles[self._dials.order - 1].real) > CLIPPED * self._dials.full_scale:
            self._status |= OUTPUT_OVERLOAD

    def reset(self) -> None:
        interface = self.stored["OUTX"]
        super().reset()
        self.stored["OUTX"] = interface
        self._displays = dict.fromkeys((1, 2), "0,0")

    def _define_display(self, request: Request) -> None:
        """What the front panel shows. There are no auxiliary inputs to divide by."""
        shown, ratio = request.number(0, 1, index=1), request.number(0, 0, index=2)
        self._displays[int(request.number(1, 2))] = f"{shown:.0f},{ratio:.0f}"

    def _keep_index(self, name: str, default: int, highest: int) -> None:
        self.keep(name, name, default, lambda r: int(r.number(0, highest)))

    @cached_property
    def _dials(self) -> Dials:
        gain = cmath.rect(SQUARE_WAVE_RMS, -VIDEO_LAG - math.radians(self.value("PHAS")))
        gain *= 0.9 ** len(self.panel.spoilt()) * (self.value("HARM") == 1)
        return Dials(self._time_constant, int(self.value("OFSL")) + 1, self._full_scale, gain)

    @property
    def _time_constant(self) -> float:
        index = int(self.value("OFLT"))
        return (1e-5, 3e-5)[index % 2] * 10.0 ** (index // 2)

    @property
    def _full_scale(self) -> float:
        index = int(self.value("SENS"))
        return (2e-9, 5e-9, 1e-8)[index % 3] * 10.0 ** (index // 3)

    def _watch(self, start: float, end: float) -> None:
        pulses = self.circuit.pulses
        swing: complex = 0.0
        if pulses and "EXT" in pulses.values() and (self._port == 1 or self.stored["FMOD"] == 0):
            swing = self.circuit.chopped_volts(self._port)
            if lag := self.circuit.profile.video_s:
                swing /= complex(1, math.tau * (self.circuit.chop_frequency or 0.0) * lag)
        if swing != self._swing:
            self._filter(start)
            self._swing = swing

    def _filter(self, until: float) -> None:
        """Run the equal poles over the stretch of steady input that ends then."""
        steady, x = (
            self._swing * self._dials.gain,
            (until - self._filtered) / self._dials.time_constant,
        )
        (a, b, c, d), self._filtered = self._poles, until
        if x > 50 or abs(a - steady) + abs(d - steady) < 1e-18:
            self._poles = (steady,) * 4
            return
        a, b, c, d, left = a - steady, b - steady, c - steady, d - steady, math.exp(-x)
        self._poles = (
            steady + left * a,
            steady + left * (b + x * a),
            steady + left * (c + x * (b + x / 2 * a)),
            steady + left * (d + x * (c + x / 2 * (b + x / 3 * a))),
        )

    def _output(self) -> complex:
        circuit, now = self.circuit, self.timeline.now
        time_constant, order, full_scale, _ = self._dials
        self._filter(now)
        rng, value = circuit.chance.rng, self._poles[order - 1]
        seconds = time_constant / NOISE_BANDWIDTHS[order - 1] / 2
        then, before = self._noise
        kept = math.exp(-2 * (now - then) / seconds)
        unit = kept * before + math.sqrt(1 - kept**2) * complex(rng.normal(), rng.normal())
        self._noise = (now, unit)
        responsivity = circuit.diodes[self._port - 1].responsivity
        value += unit * noise(circuit, abs(value), responsivity, seconds)
        if circuit.pulses and (chop := circuit.chop_frequency):
            video = circuit.video(self._port)
            leak = video.beat_volts * _leak(video.beat_frequency, chop, time_constant, order)
            value += cmath.rect(leak, math.tau * rng.random())
        limit = CLIPPED * full_scale
        if abs(value.real) <= limit and abs(value.imag) <= limit:
            return value
        self._status |= OUTPUT_OVERLOAD
        return complex(*(min(max(part, -limit), limit) for part in (value.real, value.imag)))

    def _outputs(self, request: Request, count: int) -> str:
        if count > 6:
            raise ScpiError(-108, "Parameter not allowed")
        value = self._output()
        outputs = (value.real, value.imag, abs(value), math.degrees(cmath.phase(value)))
        return ",".join(
            [f"{outputs[int(request.number(1, 4, None, n)) - 1]:.6g}" for n in range(count)]
        )

    def _read_status(self) -> int:
        unlocked = self.stored["FMOD"] == 0 and self.circuit.chop_frequency is None
        status, self._status = self._status | (UNLOCKED if unlocked else 0), 0
        return status
