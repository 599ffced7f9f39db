"""One point in oscillator mode: find the oscillation, and run Table 4 on either side of it.

At the oscillation's own frequency any probe would lock it. A probe at an offset δ modulates its
phase instead, by an index β that is the locking range over δ, and an image appears on the far
side at β/2 of the carrier. That image is what the offset and the levels are chosen by.

A generator whose reflection changes with its state would move the oscillation whenever it was
switched. Such a one stays on at its level throughout, far from the oscillation while it is idle.
"""

import math
from collections.abc import Callable
from dataclasses import replace

from bench.errors import InputError
from bench.formats import units
from bench.records.marks import PointKind, PointMark, Stubs
from bench.records.noise import PhaseNoiseTaken
from bench.records.readings import SUSPECT, Reading, Tags
from bench.records.run import State
from bench.settings.bench import PORTS
from bench.station import Tones
from drivers.recovery import agreed
from drivers.roles import Peak, Tone
from procedures import level_plan, tables
from procedures.measurement import rehearsal, through
from procedures.measurement.oscillator import skirts
from procedures.measurement.sequencer import Scalars, Sequencer
from procedures.measurement.spectrum import Spectrum
from procedures.planning import job as jobs
from procedures.planning.job import MOST_OFFSET
from procedures.quantities import Quantity, Sideband, labelled
from procedures.results.renewal import Renewed
from procedures.tables import DEVICE, LOADS, TABLE_4_OSCILLATOR, THROUGH, Table
from rfmath.decibels import dbm

FIRST_OFFSET, LEAST_OFFSET = 1e6, 100e3
ESTIMATE_OFFSET = 3.001e6
INDEX = 0.1
"""The β aimed for. The error that it causes goes as its square."""
MAX_INDEX = 0.4
AMPLIFICATION = 20.0
"""Of probe 2 by the loop, at most. The mean of both sides errs by its inverse square."""
COLUMN_TIME = 5.0
"""Seconds from the rows of one probe to those of the other."""
TYPICAL_LOAD_DB = -2.5
"""A wave into the device over the wave out of it, less the tuner's loss of the probe: roughly."""
FINER = 4.0
TRIES = 3
LEVELS_AGREE_DB = 0.3
PARKING_GAP, PULLING_SPAN = 50.001e6, 60e6
SIDES: dict[Sideband, int] = {"upper": 1, "lower": -1}


class OscillatorPoint:
    """The frequency is not known beforehand, so the through comes after the device."""

    def __init__(self, sequencer: Sequencer, job: jobs.Job, state: State) -> None:
        self.sequencer = sequencer
        self.job = job
        self.state = state
        self.frequency = state.frequency
        self.offsets: dict[Sideband, float] = {}
        self.levels: dict[int, float] = {}
        self.readings: dict[Quantity, Reading] = {}
        self.scalars: Scalars = {}
        self.flags: list[str] = []
        self.time = 0.0
        self.parked: Tones = {}
        self.renewed: Renewed | None = None
        self.phase_noise: PhaseNoiseTaken | None = None

    def measure(self, spectrum: Spectrum) -> None:
        if self.find(spectrum) and self.choose_probes(spectrum):
            for side in SIDES:
                self.read_side(side)
            self.read_phase_noise(spectrum, self.job.request.plan.offsets)
            self.read_undisturbed(spectrum)
            self.sequencer.supplies()  # they must have held to the end
        self.sequencer.station.emit({})

    def find(self, spectrum: Spectrum) -> bool:
        """With the probes off, and then with those that must stay on at their weakest."""
        self.sequencer.station.emit({})
        if not self.found(spectrum, spectrum.oscillation()):
            return False
        return self.park(spectrum, {n: self.span(n)[0] for n in PORTS})

    def span(self, port: int) -> tuple[float, float]:
        levels = self.sequencer.levels(port, self.job.calibration.nearest(self.frequency))
        return level_plan.level_span(self.sequencer.config, port, levels)

    def park(self, spectrum: Spectrum, levels: dict[int, float]) -> bool:
        """Whether it still oscillates. Its frequency is found again, since the loads have moved."""
        calibration = self.job.calibration
        ports = calibration.at(calibration.nearest(self.frequency)).ports
        idle = {
            number: levels[number]
            for number, port in zip(PORTS, ports, strict=True)
            if port.generators.changes_reflection
        }
        if idle == {port: tone.level for port, tone in self.parked.items()}:
            return True
        self.parked = self.sequencer.parked(self.frequency, idle, self.gap)
        self.sequencer.station.emit(self.parked)
        return self.found(spectrum, spectrum.follow(self.frequency, PULLING_SPAN))

    @property
    def gap(self) -> float:
        highest = self.sequencer.config.fixture.frequency_max
        return PARKING_GAP if self.frequency + PARKING_GAP <= highest else -PARKING_GAP

    def found(self, spectrum: Spectrum, peak: Peak | None) -> bool:
        sequencer = self.sequencer
        self.scalars = sequencer.supplies()
        self.time = sequencer.station.clock.now()
        if peak is None:
            self.flags.append("it does not oscillate at this bias and these loads")
            return False
        self.frequency = round(peak.frequency)
        level = self.line_level(spectrum)
        self.scalars |= sequencer.scalars(
            {"oscillation_frequency": self.frequency, "oscillation_level": level}
        )
        return True

    def line_level(self, spectrum: Spectrum) -> float:
        """The output power rests on this number alone, so it is read twice."""
        analyzer = self.sequencer.config.monitor.analyzer
        assert analyzer
        return agreed(
            analyzer.instrument,
            lambda: spectrum.near(self.frequency, FIRST_OFFSET).level,
            lambda one, other: abs(one - other) <= LEVELS_AGREE_DB,
        )

    def estimate_power(self, spectrum: Spectrum) -> None:
        """For a search, with no through: the wave that leaves port 2.

        The bridge reads a weak probe's wave beside it, and the analyzer says how the two compare.
        """
        sequencer, interpreter = self.sequencer, self.sequencer.interpreter
        self.check_calibrated(ESTIMATE_OFFSET)
        weakest = self.span(1)[0]
        row = next(row for row in TABLE_4_OSCILLATOR if row.quantity == "T_21")
        reading = self._read((row,), {1: weakest}, ESTIMATE_OFFSET, 0.1)["T_21"]
        sequencer.station.emit({**self.parked, 1: Tone(reading.frequency, weakest)})
        beside = spectrum.near(reading.frequency, FIRST_OFFSET).level
        sequencer.station.emit({})
        load = interpreter.rough_load(2, self.state.load, self.frequency)
        bridge = interpreter.constants(reading.frequency).port(2).strip_bridge
        wave = abs(bridge.waves(interpreter.detected(reading), load, 0)[1])
        rise = 10 ** ((self.scalars["oscillation_level"].value - beside) / 20)
        self.scalars |= sequencer.scalars({"estimated_wave": wave * rise})

    def choose_probes(self, spectrum: Spectrum) -> bool:
        plan, config = self.job.request.plan, self.sequencer.config
        self.check_calibrated(plan.offset or MOST_OFFSET)
        spans = {port: self.span(port) for port in PORTS}
        weakest = {port: spans[port][0] for port in PORTS}
        offset = plan.offset or FIRST_OFFSET
        while (indices := self.indices(spectrum, weakest, offset)) is None:
            if plan.offset or offset == MOST_OFFSET:
                return self.locked(offset)
            offset = min(3 * offset, MOST_OFFSET)
        if not plan.offset:
            wanted = offset * self.amplification(weakest[2], indices[2]) / self.best_amplification()
            least = max(LEAST_OFFSET, offset * max(indices.values()) / (MAX_INDEX / 2))
            chosen = min(max(wanted, least), MOST_OFFSET)
            indices = {port: index * offset / chosen for port, index in indices.items()}
            offset = chosen
        limits = self.job.device.config.limits
        for port, most in ((1, limits.drive), (2, limits.into_output)):
            level = weakest[port] + 2 * dbm(1e-3 * INDEX / indices[port])
            level = level if plan.probe is None else plan.probe + config.port(port).probe_loss
            most = spans[port][1] if most is None else min(most, spans[port][1])
            self.levels[port] = round(max(min(level, most), weakest[port]), 2)
        if not self.park(spectrum, self.levels):
            return False
        self.check_calibrated(offset)
        indices = self.indices(spectrum, self.levels, offset)
        if indices is None or max(indices.values()) > MAX_INDEX:
            return self.locked(offset)
        chop = config.receiver.chop
        odd = (2 * (offset // (2 * chop)) + 1) * chop
        self.offsets = {side: sign * odd for side, sign in SIDES.items()}
        return True

    def indices(
        self, spectrum: Spectrum, levels: dict[int, float], offset: float
    ) -> dict[int, float] | None:
        """β for each probe, or None if either takes the oscillation away from its frequency."""
        carrier, found = self.scalars["oscillation_level"].value, {}
        for port, level in levels.items():
            self.sequencer.station.emit({**self.parked, port: Tone(self.frequency + offset, level)})
            if spectrum.near(self.frequency, offset / 2).level < carrier - 3:
                return None
            image = spectrum.near(self.frequency - offset, offset).level
            found[port] = 2 * 10 ** ((image - carrier) / 20)
        return found

    def amplification(self, level: float, index: float) -> float:
        """``a₂/s₂`` at the offset, from the oscillation's level at diode 2."""
        wires, tags = self.sequencer.config.port2, Tags(quantity="oscillation")
        output = dbm(self.sequencer.receiver.level(2, self.parked, {}, tags)) + wires.bridge_loss
        return float(index * 10 ** ((output + TYPICAL_LOAD_DB - level + wires.probe_loss) / 20))

    def best_amplification(self) -> float:
        """The loop amplifies noise and wander too, so their error is balanced with the mean's."""
        sequencer = self.sequencer
        wander = math.sqrt(2) * abs(sequencer.config.tolerances.wander(COLUMN_TIME))
        return min(AMPLIFICATION, math.hypot(sequencer.precision / FINER, wander) ** (-1 / 3))

    def locked(self, offset: float) -> bool:
        self.flags.append(
            f"a probe {units.hertz(round(offset, -3))} away locks the oscillator, or nearly. "
            "It needs a weaker probe or a larger offset"
        )
        return False

    def check_calibrated(self, margin: float) -> None:
        for frequency in (self.frequency, self.frequency - margin, self.frequency + margin):
            try:
                self.job.calibration.at(frequency)
            except ValueError as error:
                raise InputError(
                    f"{self.job.calibration.path}: the device oscillates at "
                    f"{units.hertz(self.frequency)}, and {error}. Calibrate on both sides of it, "
                    "in steps of 100 MHz or so"
                ) from None

    def read_side(self, side: Sideband) -> None:
        """The oscillation's beat with the reference may fall in the lock-in's band: then move."""
        sequencer = self.sequencer
        rows = tables.renamed(tables.rows(TABLE_4_OSCILLATOR, DEVICE), side)
        for attempt in range(TRIES):
            self.offsets[side] += SIDES[side] * sequencer.config.receiver.chop * 0.7 * bool(attempt)
            readings = self._read(rows, self.levels, self.offsets[side], FINER)
            if all(sequencer.interpreter.ratio(r).residual <= SUSPECT for r in readings.values()):
                break
        self.readings |= readings
        for port in PORTS:  # the loop amplifies what leaks back of the references
            used = [r for r in readings.values() if r.port == port]
            tone = Tone(used[0].frequency, max(r.reference_level for r in used), pulsed=True)
            name = labelled("leak_1" if port == 1 else "leak_2", side)
            self.readings[name] = sequencer.leak(name, DEVICE, port, tone, self.parked)

    def _read(
        self, rows: Table, levels: dict[int, float], offset: float, finer: float
    ) -> dict[Quantity, Reading]:
        return self.sequencer.run(
            rows, self.frequency, levels, offset, finer, parked=self.parked, oscillates=True
        )

    def read_phase_noise(self, spectrum: Spectrum, offsets: list[float]) -> None:
        """The idle probes stay on, so that the loads are those of the point."""
        if offsets:
            self.sequencer.station.emit(self.parked)
            level = self.scalars["oscillation_level"].value
            found = (skirts.read(spectrum, self.frequency, level, offset) for offset in offsets)
            self.phase_noise = PhaseNoiseTaken(tuple(found))

    def read_undisturbed(self, spectrum: Spectrum) -> None:
        """One offset again with the idle probes off, which shows whether they add noise."""
        if self.phase_noise and self.parked:
            self.sequencer.station.emit({})
            offset = min(self.job.request.plan.offsets, key=lambda at: abs(math.log(at / 300e3)))
            if peak := spectrum.follow(self.frequency, PULLING_SPAN):
                skirt = skirts.read(spectrum, peak.frequency, peak.level, offset)
                self.phase_noise = replace(self.phase_noise, undisturbed=skirt)

    def read_loads(self, spectrum: Spectrum) -> None:
        """With the through in: the loads at the oscillation and on both sides of it."""
        sequencer = self.sequencer
        if self.readings:
            self.readings |= through.read_loads(
                sequencer, LOADS, self.frequency, PORTS, gap=self.gap
            )
            sequencer.station.emit(self.readings["s_1"].probes)
            level = self.line_level(spectrum)
            self.scalars |= sequencer.scalars({"through_level": level})
            if self.phase_noise:
                offsets = self.job.request.plan.offsets
                found = (skirts.read(spectrum, self.frequency, level, offset) for offset in offsets)
                self.phase_noise = replace(self.phase_noise, generator=tuple(found))
            for side, offset in self.offsets.items():
                rows = tables.renamed(tables.rows(TABLE_4_OSCILLATOR, THROUGH), side)
                self.readings |= through.read_loads(
                    sequencer, rows, self.frequency, PORTS, offset, self.gap
                )

    def renew(self, move: Callable[[Stubs], None]) -> None:
        """Last, as it moves the tuners: the tie, the generators, and the through as a device."""
        sequencer, renewal = self.sequencer, through.Renewal(self.sequencer, self.frequency, move)
        renewal.tie(pulsed=True)
        for port, level in self.levels.items():
            renewal.read_levels(port, [level])
        self.renewed = renewal.close()
        move((self.state.source, self.state.load))
        table = tables.renamed(rehearsal.as_through(TABLE_4_OSCILLATOR)[:4], "upper")
        taken = sequencer.run(
            table, self.frequency, self.levels, self.offsets["upper"], parked=self.parked
        )
        loads = {name: r for name, r in self.readings.items() if r.tags["connected"] == THROUGH}
        rehearsal.judge(sequencer, self.state, self.renewed, loads | taken, [self.renewed])

    def close(self, kind: PointKind = "point") -> PointMark:
        return self.sequencer.close_point(
            kind,
            self.state,
            self.time,
            self.readings,
            self.scalars,
            self.flags,
            self.renewed,
            phase_noise=self.phase_noise,
        )
