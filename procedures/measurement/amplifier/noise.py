"""Reading an amplifier's noise through the preamplifier, with the through and with the device."""

from collections.abc import Callable

import numpy as np

from bench.errors import CheckFailed
from bench.formats import units
from bench.records.marks import Stubs
from bench.records.noise import NoiseFigureTaken, NoiseLook, NoisePath
from drivers.errors import Overload
from drivers.roles import Tone
from procedures.measurement.amplifier import probe_levels
from procedures.measurement.amplifier.rows import PointRows, Stopped
from procedures.measurement.sequencer import Sequencer
from procedures.measurement.spectrum import Spectrum, Swept
from procedures.measurement.through import Renewal
from procedures.results.point import Point
from rfmath import noise
from rfmath.decibels import db, dbm

BANDWIDTH, SPAN = 1e6, 6e6
NOISE_TIME, TONE_TIME = 2.0, 0.02
COUPLER_BANDWIDTH = 30e3
STRONGER_DB = 22.0
BELOW_COMPRESSION_DB = 10.0
ROOM_DB = 8.0
"""For a first look at a tone whose level is known only from nominal gains."""
LEAST_RISE = 1.2
"""Of the analyzer's noise, when the preamplifier is switched in."""


class NoiseMeter:
    def __init__(
        self, sequencer: Sequencer, spectrum: Spectrum, move: Callable[[Stubs], None]
    ) -> None:
        self._sequencer, self._station = sequencer, sequencer.station
        self._spectrum, self._move = spectrum, move
        assert sequencer.config.monitor.noise
        self._config = sequencer.config.monitor.noise
        self._paths: dict[float, NoisePath] = {}
        self._taken: dict[object, NoiseFigureTaken] = {}

    def read_path(self, renewal: Renewal) -> None:
        """With the through in and the tuners at home, where it leaves them."""
        renewed, config, home = renewal.renewed, self._sequencer.config, self._sequencer.home
        frequency, weak = renewed.frequency, probe_levels.span(renewed, 1)[0]
        strong = min(weak + STRONGER_DB, renewed.base_level(1))
        renewal.read_levels(1, [strong])
        renewal.read_reflections(1, [weak])
        renewal.read_off_after(1, weak)
        self._station.emit({1: Tone(frequency, strong)})
        coupled = self._spectrum.near(frequency, 10 * COUPLER_BANDWIDTH).level + 1
        tones = []
        for level in (weak, strong):
            self._station.emit({1: Tone(frequency, level)})
            span = 10 * COUPLER_BANDWIDTH
            tones.append(self._spectrum.mean("tone", frequency, span, span / 10, 0.1, coupled).id)

        tone, expected = Tone(frequency, weak), weak + self._config.gain
        with self._station.on_noise_path():
            at_home, passed, strongest = self._look(tone, expected)
            self._move((home[0], (config.port2.tuner.max_volts,) * len(home[1])))
            blocked, left, _ = self._look(tone, expected, strongest)
        self._move(home)
        floor = self._noise("floor", frequency, strongest)
        gain = dbm(passed.trace.peak) - weak
        problem = None
        if abs(gain - self._config.gain) > ROOM_DB:
            problem = f"gains {gain:.0f} dB, where monitor.noise.gain says {self._config.gain:g}"
        elif at_home.trace.noise().watts < LEAST_RISE * floor.trace.noise().watts:
            problem = "has too little gain to show over the analyzer's own noise"
        if problem:
            raise CheckFailed(
                f"at {units.hertz(frequency)} the noise path {problem}. Check its switch, the "
                "preamplifier's supply, and [monitor.noise] in the bench file"
            )
        self._paths[frequency] = NoisePath(
            (weak, strong),
            (tones[0], tones[1]),
            NoiseLook(floor.id, at_home.id, passed.id),
            NoiseLook(floor.id, blocked.id, left.id),
        )

    def read(self, point: PointRows, small_signal: Point) -> NoiseFigureTaken:
        """Neither the load nor the drive changes a noise figure, so it is read once for all."""
        if small_signal.flags:
            raise Stopped(f"its noise needs S at small signal: {small_signal.flags[0]}")
        frequency, state = point.frequency, point.state
        source = point.evidence.sides(frequency, "Gamma_1")[0].load
        key = (frequency, state.bias, point.asked.source, np.round(source, 2))
        if key not in self._taken:
            gain = abs(float(noise.available_gain(small_signal.s, source)))
            self._taken[key] = self._read(point, self._keeping(point, source), db(gain))
        return self._taken[key]

    def _read(self, point: PointRows, source: tuple[float, ...], gain: float) -> NoiseFigureTaken:
        frequency, path = point.frequency, self._paths[point.frequency]
        tone = Tone(frequency, path.levels[0])
        entering = point.evidence.available_at(1, tone.level) + gain
        if (over := entering - self._config.input_p1db + BELOW_COMPRESSION_DB) > 0:
            raise Stopped(
                f"the weakest tone would be {over:.0f} dB too strong for the preamplifier. Lower "
                "port1.probe_min, and calibrate again"
            )
        self._move((source, point.state.load))
        point.stop_if(self._spectrum.parasitic() if point.state.bias else None)
        try:
            with self._station.on_noise_path():
                point.stop_if(
                    self._spectrum.parasitic(on_coupler=False) if point.state.bias else None
                )
                seen, passed, strongest = self._look(tone, entering + self._config.gain)
        except Overload:
            point.stop_if("it overloads the analyzer, so it may oscillate into the noise path")
        floor = self._noise("floor", frequency, strongest)
        self._sequencer.guard_supplies()
        look = NoiseLook(floor.id, seen.id, passed.id)
        return NoiseFigureTaken(path, look, source, point.state.load)

    def _keeping(self, point: PointRows, source: complex) -> tuple[float, ...]:
        """The stubs that give this source with generator 1 off, if the tuners' model is in use."""
        volts, off = point.state.source, point.renewed.change(1, None).value
        if not point.job.modelled or off == point.renewed.change(1, point.levels[1]).value:
            return volts
        port = point.renewed.tuned(1, point.frequency)
        settings = (volts, port.trimmed(volts, source, off))
        return min(
            settings, key=lambda v: abs(complex(port.strip_loads(np.array(v), off)) - source)
        )

    def _look(
        self, tone: Tone, expected: float, strongest: float | None = None
    ) -> tuple[Swept, Swept, float]:
        """The noise and the tone, in one range of the analyzer; and the level that chose it."""
        self._station.emit({1: tone})
        if strongest is None:
            strongest = dbm(self._tone(tone.frequency, expected + ROOM_DB).trace.peak)
        passed = self._tone(tone.frequency, strongest)
        self._station.emit({})
        return self._noise("noise", tone.frequency, strongest), passed, strongest

    def _tone(self, frequency: float, strongest: float) -> Swept:
        return self._spectrum.mean("tone", frequency, SPAN, BANDWIDTH, TONE_TIME, strongest)

    def _noise(self, what: str, frequency: float, strongest: float) -> Swept:
        return self._spectrum.mean(what, frequency, SPAN, BANDWIDTH, NOISE_TIME, strongest)
