"""SRS SR830 lock-in amplifier, on one detector diode."""

import cmath
import math
import re

from sim_backend.circuit import Circuit, Video
from sim_backend.instruments.integrator import noise
from sim_backend.instruments.scpi import Instrument, Request, ScpiError

SQUARE_WAVE_RMS = math.sqrt(2) / math.pi
"""The fundamental of a square wave, per volt from its foot to its top."""
VIDEO_LAG = math.radians(4.0)
NOISE_BANDWIDTHS = (1 / 4, 1 / 8, 3 / 32, 5 / 64)
"""Times the time constant, for one to four poles."""
OUTPUT_OVERLOAD, UNLOCKED = 4, 8


class Sr830(Instrument):
    """Lock-in 1's sync output clocks the pulse inputs and lock-in 2's reference input."""

    identity = "Stanford_Research_Systems,SR830,s/n{serial},ver1.07"
    terminator = reply_separator = "\r"
    baud = 19200

    def __init__(self, circuit: Circuit, serial: str, port: int) -> None:
        super().__init__(circuit, serial)
        self._port = port
        self._poles = [0j] * 4
        self._noise = (-math.inf, 0j)
        self._status = 0
        for name, default, highest in (
            ("OUTX", 1, 1),
            ("FMOD", 1, 1),
            ("RSLP", 0, 2),
            ("HARM", 1, 1),
            ("ISRC", 0, 3),
            ("ICPL", 0, 1),
            ("OFLT", 8, 19),
            ("OFSL", 1, 3),
            ("SENS", 26, 26),
            ("SRAT", 4, 14),
        ):
            self._keep_index(name, default, highest)
        self.keep("FREQ", "FREQ", 1000.0, lambda r: r.number(0.001, 102e3))
        self.keep("PHAS", "PHAS", 0.0, lambda r: r.number(-360, 729.99))
        self.on("OUTP?", lambda r: self._outputs(r, 1))
        self.on("SNAP?", lambda r: self._outputs(r, max(2, len(r.arguments))))
        self.on("LIAS?", lambda _: self._read_status())
        self._displays = dict.fromkeys((1, 2), "0,0")
        self.on("DDEF", self._define_display)
        self.on("DDEF?", lambda r: self._displays[int(r.number(1, 2))])
        self.timeline.watchers.append(self._watch)
        self.changed("FMOD")

    def receive(self, message: str) -> str:
        reply = super().receive(message)
        return reply if self.stored["OUTX"] == 0 else ""  # else it answers on GPIB

    def split(self, unit: str) -> tuple[str, str]:
        """Spaces mean nothing to this instrument."""
        match = re.fullmatch(r"(\*?[A-Z]*\??)(.*)", unit.replace(" ", ""), re.DOTALL)
        assert match
        return match[1], match[2]

    def format(self, value: object) -> str:
        return f"{value:.6g}" if isinstance(value, float) else super().format(value)

    def changed(self, name: str) -> None:
        if self._port == 1:
            self.circuit.chop_frequency = self.value("FREQ") if self.stored["FMOD"] else None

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

    @property
    def _time_constant(self) -> float:
        index = int(self.value("OFLT"))
        return (1e-5, 3e-5)[index % 2] * 10.0 ** (index // 2)

    @property
    def _order(self) -> int:
        return int(self.value("OFSL")) + 1

    @property
    def _full_scale(self) -> float:
        index = int(self.value("SENS"))
        return (2e-9, 5e-9, 1e-8)[index % 3] * 10.0 ** (index // 3)

    @property
    def _follows_chop(self) -> bool:
        clocked = self.circuit.chop_frequency is not None
        return clocked and (self._port == 1 or self.stored["FMOD"] == 0)

    def _watch(self, start: float, end: float) -> None:
        """Run the filter's equal poles over a stretch of steady input."""
        steady = self._input()
        if not (steady or self._poles[-1] or self._poles[0]):
            return
        x = (end - start) / self._time_constant
        if x > 50 or abs(self._poles[0] - steady) + abs(self._poles[-1] - steady) < 1e-18:
            self._poles = [steady] * 4
            return
        a, b, c, d = ((pole - steady) * math.exp(-x) for pole in self._poles)
        left = (a, b + a * x, c + b * x + a * x**2 / 2, d + c * x + b * x**2 / 2 + a * x**3 / 6)
        self._poles = [steady + part for part in left]

    def _input(self) -> complex:
        circuit = self.circuit
        for emission in circuit.emissions.values():
            if emission and emission.pulse == "EXT":
                break
        else:
            return 0j
        if not self._follows_chop:
            return 0j
        swing = circuit.video(self._port).volts - circuit.video(self._port, False).volts
        return cmath.rect(SQUARE_WAVE_RMS * swing, -VIDEO_LAG - math.radians(self.value("PHAS")))

    def _leak(self, video: Video) -> float:
        """What the filter lets through of a chopped beat between two tones."""
        chop = self.circuit.chop_frequency
        if not (video.beat_volts and chop):
            return 0.0
        nearest = round(video.beat_frequency / chop)
        leak = 0.0
        for n in range(max(nearest - 2, 0), nearest + 3):
            share = 1 / (math.pi * abs(n - 1)) if n % 2 == 0 else 0.5 * (n == 1)
            detuning = math.tau * (video.beat_frequency - n * chop) * self._time_constant
            leak += share / (1 + detuning**2) ** (self._order / 2)
        return leak * video.beat_volts / math.sqrt(2)

    def _output(self) -> complex:
        rng, now = self.circuit.chance.rng, self.timeline.now
        value = self._poles[self._order - 1]
        seconds = self._time_constant / NOISE_BANDWIDTHS[self._order - 1] / 2
        then, before = self._noise
        kept = math.exp(-2 * (now - then) / seconds)
        unit = kept * before + math.sqrt(1 - kept**2) * complex(rng.normal(), rng.normal())
        self._noise = (now, unit)
        responsivity = self.circuit.diodes[self._port - 1].responsivity
        value += unit * noise(self.circuit, abs(value), responsivity, seconds)
        if self.circuit.is_chopped:
            value += cmath.rect(
                self._leak(self.circuit.video(self._port)), rng.uniform(0, math.tau)
            )
        limit = 1.09 * self._full_scale
        if max(abs(value.real), abs(value.imag)) > limit:
            self._status |= OUTPUT_OVERLOAD
        return complex(*(min(max(part, -limit), limit) for part in (value.real, value.imag)))

    def _outputs(self, request: Request, count: int) -> str:
        if count > 6:
            raise ScpiError(-108, "Parameter not allowed")
        value = self._output()
        outputs = (value.real, value.imag, abs(value), math.degrees(cmath.phase(value)))
        wanted = [int(request.number(1, 4, index=index)) for index in range(count)]
        return ",".join(self.format(outputs[index - 1]) for index in wanted)

    def _read_status(self) -> int:
        unlocked = self.stored["FMOD"] == 0 and not self._follows_chop
        status, self._status = self._status | (UNLOCKED if unlocked else 0), 0
        return status
