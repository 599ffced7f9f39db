"""A calibration at one frequency, renewed by what a job reads with the through in.

The through ties the ports together again. It also shows each generator in every state that the
job uses: its wave at each level, phase and pulse setting, and its reflection at each level and off.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Final

import numpy as np

from bench.records.constants import PortConstants, nominal_wave
from bench.records.readings import Reading
from bench.settings.bench import PORTS
from drivers.roles import Tone
from procedures import tying
from procedures.quantities import Value
from procedures.results.waves import Interpreter
from rfmath import generators
from rfmath import through as through_math
from rfmath.generators import DENSE_DB, UNSEEN_STEPS, Measured
from rfmath.through import Bridges, Pair, Sides
from rfmath.transitions import Transition
from rfmath.waves import Side

HOME: Final = "home"
KNOWN_LOAD: Final = "known load"
PULSED: Final = "pulsed"
LEVEL: Final = "level"
REFLECTION: Final = "reflection"
PHASE: Final = "phase"
COMBINER: Final = "combiner"
"""What a reading's quantity starts with."""
LEAST_CHANGE = 3e-4
"""The error of a change of reflection, even with no noise."""
UNSEEN_SHARE = 0.15
"""Of a reflection's change when off: its rms change over 1 dB beyond the levels that were read."""


class Renewed(Interpreter):
    """Sources and loads refer to each generator at the level of the ``HOME`` readings."""

    def __init__(
        self,
        calibrated: Interpreter,
        frequency: float,
        readings: Iterable[Reading] = (),
        scalars: Mapping[Value, float] | None = None,
    ) -> None:
        vars(self).update(vars(calibrated))  # with its caches
        self.id = 0
        """Of its mark in the log."""
        self.frequency = frequency
        self.tied_at = self.calibration.nearest(frequency)
        """The known loads hold at calibrated frequencies only."""
        self.readings = list(readings)
        self.scalars = dict(scalars or {})
        self._calibrated = calibrated
        self._changes: dict[int, dict[float | None, Measured]] = {}
        self._gains: dict[int, dict[float, Measured]] = {}

    def add(self, readings: Iterable[Reading]) -> None:
        self.readings += readings
        self._changes.clear()
        self._gains.clear()

    def of(self, kind: str, frequency: float | None = None) -> list[Reading]:
        at = self.frequency if frequency is None else frequency
        return [
            reading
            for reading in self.readings
            if str(reading.tags["quantity"]).startswith(kind) and reading.frequency == at
        ]

    @cached_property
    def time(self) -> float:
        """When the ports were tied."""
        return self.of(HOME, self.tied_at)[-1].time

    @cached_property
    def retie(self) -> tying.Retie:
        then = self.constants(self.tied_at)
        loads = [(n, known.load) for n in PORTS for known in then.port(n).known_loads]
        home = then.port(1).home, then.port(2).home
        baseline = tying.Baseline(then.bridges, home, then.through.two_port, loads)
        first, second = self._pairs(self.of(HOME, self.tied_at))
        moved = self._pairs(self.of(KNOWN_LOAD, self.tied_at))[: len(loads)]
        age = self.time - self.calibration.started.timestamp()
        return tying.Retie(self.config, baseline, (first, second), moved, age)

    @cached_property
    def restlessness(self) -> float:
        return self.retie.restlessness

    @cached_property
    def _bridges(self) -> Bridges:
        """As the tie has found them."""
        return through_math.scaled(self.constants(self.frequency).bridges, self.retie.tie.gains)

    @cached_property
    def home(self) -> Sides:
        first, second = self._pairs(self.of(HOME))
        return through_math.solve_through(
            self._bridges, (first, second), self.through_at(self.frequency)
        )

    def tuned(self, port: int, frequency: float) -> PortConstants:
        if frequency == self.frequency and port in self._between:
            return self._between[port]
        return super().tuned(port, frequency)

    @cached_property
    def _between(self) -> dict[int, PortConstants]:
        """Between calibrated frequencies, each tuner in front of the home that was read here."""
        constants = self.constants(self.frequency)
        return {
            n: constants.port(n).at_home(self.home[n - 1])
            for n in PORTS
            if constants.interpolated and constants.port(n).tuner
        }

    @cached_property
    def interpolation_miss(self) -> float:
        """By how much the interpolated tuners miss the known loads' settings here, rms."""
        if not (self._between and (pairs := self._pairs(self.of(KNOWN_LOAD)))):
            return 0.0
        then, misses = self.constants(self.tied_at), []
        settings = [(n, known.volts) for n in PORTS for known in then.port(n).known_loads]
        for (port, volts), pair in zip(settings, pairs, strict=True):
            a, b = through_math.port_waves(self._bridges, self.through_at(self.frequency), pair)
            misses.append(a[port - 1] / b[port - 1] - self._between[port].modelled(volts).load)
        return float(np.linalg.norm(misses) / math.sqrt(len(misses)))

    def through_at(self, frequency: float) -> Transition:
        now, then = self.retie.tie.through, self.constants(self.tied_at).through
        return replace(now, r21=now.r21 * self.constants(frequency).through.s21 / then.s21)

    def home_at(self, port: int, frequency: float) -> Side:
        """Beside the frequency, the source has turned as far as the calibration says."""
        here, there = (self.constants(f).port(port) for f in (self.frequency, frequency))
        side = self.home[port - 1]
        return Side(side.load, side.source * there.home_source / here.home_source)

    def detected(self, reading: Reading) -> complex:
        return super().detected(reading) / self._scale(reading, reading.port)

    def reference(self, reading: Reading, port: int) -> complex:
        return super().reference(reading, port) / self._scale(reading, port)

    def _scale(self, reading: Reading, port: int) -> complex:
        gain = self.retie.tie.gains[port - 1]
        return gain * self.pulsed[port].value if reading.modulated else gain

    @cached_property
    def combiner(self) -> complex:  # type: ignore[override]
        for reading in self.of(COMBINER):
            across = self._predicted(1, {})[1] / self._at_home(1, None).source
            return self.leak(reading) / across / self.reference(reading, 1)
        return 0j

    def emitted(self, port: int, tone: Tone) -> complex:
        phase = self._phases.get(tone.phase, 1) if port == 2 else 1
        return self._unit(port, tone) * self.gain(port, tone.level).value * phase

    def in_state(self, port: int, frequency: float, side: Side, level: float | None) -> Side:
        change = self.change(port, level).value
        if not change:
            return side
        return generators.changed_side(side, self.home_at(port, frequency), change)

    def parks(self, port: int) -> bool:
        """Whether an idle generator must stay on at its level, for its reflection to be known."""
        calibrated = self.constants(self.frequency).port(port).generators.changes_reflection
        return calibrated or any(change.value for change in self.changes(port).values())

    def twin(self, port: int, level: float) -> float | None:
        """Another level that reflects as this one does: the lowest below, or the next above."""
        own = self.change(port, level)
        alike = [
            known
            for known, change in self.changes(port).items()
            if known is not None and -10 < known - level <= 3.1 and not change.differs(own)
        ]
        return min((known for known in alike if abs(known - level) >= 2), default=None)

    def base_level(self, port: int) -> float:
        return self._home_reading(port, port).probes[port].level

    def changes(self, port: int) -> dict[float | None, Measured]:
        """Of the load at home, at each level that was read and (None) when off."""
        if port not in self._changes:
            near, through = 3 - port, self.through_at(self.frequency)
            bridge = self.constants(self.frequency).bridges[near - 1]
            side, facing = self.home[near - 1], through if near == 1 else through.flipped

            def load(reading: Reading) -> Measured:
                wave, noise = self._per_wave(reading, near)
                found = through_math.far_load(bridge, side, facing, wave)
                return Measured(found, noise / abs(bridge.beta * side.source))

            usual = load(self._home_reading(near, near))
            table: dict[float | None, Measured] = {self.base_level(port): Measured(0j, 0.0)}
            for reading in (r for r in self.of(REFLECTION) if r.port == near):
                found, tone = load(reading), reading.probes.get(port)
                noise = math.hypot(found.noise, usual.noise, LEAST_CHANGE)
                change = Measured(found.value - usual.value, noise).or_zero
                table[tone.level if tone else None] = Measured(change, noise)
            self._changes[port] = table
        return self._changes[port]

    def change(self, port: int, level: float | None) -> Measured:
        table = self.changes(port)
        if level is None or level in table:
            return table[level]
        on = {known: change for known, change in table.items() if known is not None}
        unseen = UNSEEN_SHARE * abs(table[None].value) * (not min(on) < level < max(on))
        return generators.between(on, level, unseen)

    def gains(self, port: int) -> dict[float, Measured]:
        """The probe's wave over its nominal one at each level that was read, against the base."""
        if port not in self._gains:
            base = self._home_reading(port, 3 - port)
            wave, noise = self._per_wave(base, port)
            table = {self.base_level(port): Measured(1 + 0j, noise / abs(wave))}
            for reading in (r for r in self.of(LEVEL) if r.port != port):
                gain = self._gain_in(reading, port)
                wander = math.sqrt(2) * abs(self.config.tolerances.wander(reading.time - base.time))
                table[reading.probes[port].level] = Measured(
                    gain.value, math.hypot(gain.noise, wander / 2)
                )
            self._gains[port] = table
        return self._gains[port]

    def gain(self, port: int, level: float) -> Measured:
        """Far from the levels that were read, the calibration's rough steps lead on from them."""
        table = self.gains(port)
        below = max((known for known in table if known <= level), default=-math.inf)
        above = min((known for known in table if known >= level), default=math.inf)
        if above - below <= DENSE_DB:
            return generators.between(table, level, UNSEEN_STEPS)
        nearest = min(below, above, key=lambda known: abs(known - level))
        steps = self.constants(self.frequency).port(port).levels
        step = steps.step(level) / steps.step(nearest)
        unseen = UNSEEN_STEPS * math.sqrt(abs(level - nearest))
        value, noise = table[nearest]
        return Measured(value * step, math.hypot(noise, unseen, abs(step - 1) / 2))

    @cached_property
    def pulsed(self) -> dict[int, Measured]:
        """What pulsing probe 2 and a port's reference does to their ratio."""
        found = dict.fromkeys(PORTS, Measured(1 + 0j, 0.0))
        steady = {r.port: r for r in self.of(KNOWN_LOAD, self.tied_at)[:2]}
        for reading in self.of(PULSED, self.tied_at):
            ratios = [self.ratio(r) for r in (reading, steady[reading.port])]
            noise = math.hypot(
                *(ratio.noise / abs(ratio.value) for ratio in ratios),
                math.radians(self.config.tolerances.phase_jitter),
            )
            now, then = (self._calibrated.detected(r) for r in (reading, steady[reading.port]))
            found[reading.port] = Measured(1 + Measured(now / then - 1, noise).or_zero, noise)
        return found

    @cached_property
    def monitor_share(self) -> float:
        """What the power sensor reads of the power that goes into tuner 2 at home."""
        waves = self._predicted(1, {1: self.base_level(1)})
        bridge, side = self.constants(self.frequency).bridges[1], self._at_home(2, None)
        sent = self._unit(1, Tone(self.frequency, self.base_level(1)))
        return (
            self.scalars["monitor_power"] / abs(bridge.waves(waves[1], side.load, 0)[1] * sent) ** 2
        )

    @cached_property
    def _phases(self) -> dict[float, complex]:
        return {r.probes[2].phase: self._gain_in(r, 2).value for r in self.of(PHASE)}

    def _gain_in(self, reading: Reading, port: int) -> Measured:
        wave, noise = self._per_wave(reading, port)
        expected = self._predicted(port, {n: t.level for n, t in reading.probes.items()})[
            reading.port - 1
        ]
        return Measured(wave / expected, noise / abs(expected))

    def _predicted(self, port: int, levels: Mapping[int, float]) -> Pair:
        """Per unit of that probe's wave, with the generators at these levels or else off."""
        one, two = (self._at_home(n, levels.get(n)) for n in PORTS)
        bridges, through = self.constants(self.frequency).bridges, self.through_at(self.frequency)
        return through_math.predicted(bridges, through, (one, two), port - 1)

    def _at_home(self, port: int, level: float | None) -> Side:
        return self.in_state(port, self.frequency, self.home[port - 1], level)

    def _unit(self, port: int, tone: Tone) -> complex:
        steps = self.constants(tone.frequency).port(port).levels
        return nominal_wave(tone) * steps.step(self.base_level(port))

    def _per_wave(self, reading: Reading, probe: int) -> Measured:
        unit, wave = self._unit(probe, reading.probes[probe]), self.detected(reading)
        return Measured(wave / unit, self.noise(reading) / abs(unit))

    def _home_reading(self, probe: int, port: int) -> Reading:
        return self._home_readings[2 * (probe - 1) + port - 1]

    @cached_property
    def _home_readings(self) -> list[Reading]:
        return self.of(HOME)

    def _pairs(self, readings: list[Reading]) -> list[Pair]:
        """By the calibration alone. The readings come in pairs, port 1 first."""
        waves = []
        for reading in readings:
            (probe,) = reading.probes.keys() - reading.others.keys()
            generated = self._calibrated.generated(reading, probe)
            waves.append(self._calibrated.detected(reading) / generated)
        return list(zip(waves[::2], waves[1::2], strict=True))
