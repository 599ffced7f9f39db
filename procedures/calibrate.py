"""The calibration, as a lab instruction. Each connection is made once, for all frequencies."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from bench import calibration as calibration_file
from bench import clock, files, units
from bench.calibration import Calibration
from bench.config import PORTS, BenchConfig
from bench.errors import InputError
from bench.operator import Connection
from bench.readings import Reading, Scale, Tags
from bench.receiver import Averaging, Receiver
from bench.station import Station
from bench.store import Store
from bench.version import __version__
from drivers.roles import Tone
from procedures import level_plan, progress, tuner_learning
from procedures.calibration_solver import Solver
from procedures.recording import Recording
from rfmath import sliding_short
from rfmath.decibels import db, dbm, watts

LAW_PHASES = tuple(30.0 * step for step in range(12))
LAW_LEVELS_DB = (0, 0, -2, -4, -7, -10, -15)
"""Of the sweeps for the detector's law, relative to the one that reaches full scale."""
WEAKEST_DB = 20.0
MAX_NOISE_GAIN = 10.0
MAX_FREQUENCIES = 2001

CONNECTIONS = (
    Connection("short", 1),
    Connection("short", 2),
    Connection("through"),
    Connection("sensor", 1),
    Connection("calibrator", 1),
    Connection("calibrator", 2),
)


def calibrate(
    station: Station,
    frequencies: Sequence[float],
    where: str,
    out: Path | None,
    listener: progress.Listener | None = None,
    tuners: bool = True,
) -> Calibration:
    """``where`` names the flag or argument that gave the frequencies."""
    config, store = station.config, Store(station.config.name)
    band = tuple(sorted({round(frequency, 3) for frequency in frequencies}))
    offsets = plan_offsets(config, band, where)
    if out:
        files.check_unused(out)
    for connection in CONNECTIONS:
        station.operator.expect(connection)

    with station.in_use():
        started = clock.date(station.clock.now())
        record = Calibration(
            software=__version__,
            status="running",
            started=started,
            bench=config,
            instruments=station.identities,
            frequencies=band,
            short_offsets=offsets,
            tuners=tuners,
        )
        folder = out or store.new_folder(started)
        recording = Recording(record, folder / calibration_file.FILE, station.clock)
        with recording.running():
            store.add(folder)
            solver = Solver(record, recording.recorder.book)
            _Procedure(station, recording, solver, listener).run()
            recording.update(**solver.solution())
    return Calibration.load(folder)


def plan_offsets(config: BenchConfig, band: Sequence[float], where: str) -> tuple[float, ...]:
    """The short's positions for a band; refuses a band that this bench cannot calibrate."""
    fixture, show = config.fixture, units.hertz
    if len(band) > MAX_FREQUENCIES:
        raise InputError(f"{where}: {len(band)} frequencies; give at most {MAX_FREQUENCIES}")
    for frequency in (band[0], band[-1]):
        if not fixture.frequency_min <= frequency <= fixture.frequency_max:
            raise InputError(
                f"{where}: {show(frequency)} is outside the bench's {show(fixture.frequency_min)} "
                f"to {show(fixture.frequency_max)}. Give frequencies within that, with their unit"
            )
    for count in range(fixture.short_positions, fixture.short_positions + 7):
        offsets = sliding_short.choose_offsets(np.array(band), fixture.short_travel, count)
        gain = sliding_short.noise_gain(np.array(band), offsets)
        if gain.max() <= 2:
            break
    if gain.max() > MAX_NOISE_GAIN:
        raise InputError(
            f"{where}: the short's {fixture.short_travel * 1e3:g} mm of travel is too little at "
            f"{show(band[int(gain.argmax())])}. Leave that out, or raise fixture.short_travel"
        )
    return tuple(offsets.tolist())


class _Procedure:
    def __init__(
        self,
        station: Station,
        recording: Recording[Calibration],
        solver: Solver,
        listener: progress.Listener | None,
    ) -> None:
        self.station = station
        self.config = station.config
        self.recorder = recording.recorder
        self.frequencies = recording.record.frequencies
        self.offsets = recording.record.short_offsets
        self.solver = solver
        self.tuner_states = tuner_learning.state_count(self.config) * recording.record.tuners
        self.receiver = Receiver(station, self.recorder, solver.laws)
        self.anchors = {port: level_plan.anchor_level(self.config, port) for port in PORTS}
        self.steps = {port: level_plan.level_steps(self.config, port) for port in PORTS}
        self.tracker = progress.Tracker(station.clock, self.estimate(), listener)

    def estimate(self) -> float:
        level_readings = sum(3 * len(self.steps[port]) + 4 for port in PORTS)
        readings = len(self.frequencies) * (4 * len(self.offsets) + level_readings + 8 + 3)
        readings += len(self.frequencies) * 3 * self.tuner_states
        return (
            len(CONNECTIONS) * progress.CONNECTION_TIME
            + 2 * (len(self.offsets) - 1) * progress.SLIDE_TIME
            + (readings + 2 * len(LAW_LEVELS_DB)) * progress.READING_TIME
        )

    def run(self) -> None:
        self.station.move_tuners(self.station.home(1), self.station.home(2))
        self.receiver.zero()
        for connection in CONNECTIONS:
            self.tracker.begin(connection.instruction, progress.CONNECTION_TIME)
            self.station.connect(connection)
            getattr(self, connection.what)(*filter(None, [connection.port]))

    def short(self, port: int) -> None:
        """The detector's law, the level steps, and then the short at each position."""
        self.detector_law(port)
        own_steps = [step.level for step in self.steps[port] if step.detector == port]
        for frequency in self.each(f"Level steps, port {port}", 4 + 3 * len(own_steps)):
            middle = level_plan.level_giving(self.config, port, port, level_plan.WORKING_DB + 2)
            for level in self.config.reference_levels(port):
                self.read("subrange", frequency, port, port, middle, reference_level=level)
            for level in (self.anchors[port], *own_steps):
                self.read("level step", frequency, port, port, level)
        for position, offset in enumerate(self.offsets):
            if position:
                self.tracker.begin(f"Slide the short, port {port}", progress.SLIDE_TIME)
                self.station.slide(port, offset)
            for frequency in self.each(
                f"Short {position + 1} of {len(self.offsets)}, port {port}", 2
            ):
                for tone in self.with_sideband(frequency):
                    self.read("short", tone, port, port, position=position)
        self.solver.check_short(port)

    def detector_law(self, port: int) -> None:
        """Sweep the phase with the wave as strong as the reference, at several levels."""
        self.tracker.begin(f"Detector law, port {port}", len(LAW_LEVELS_DB) * progress.READING_TIME)
        wires, frequency = self.config.port(port), self.frequencies[len(self.frequencies) // 2]
        probe = Tone(frequency, self.anchors[port])
        reference = Tone(frequency, self.config.reference_levels(port)[-1])
        tags = Tags(step="level")
        wave = self.receiver.level(port, {port: probe}, {}, tags)
        self.solver.check_reflecting(port, probe, wave)
        power = self.receiver.level(port, {}, {port: reference}, tags)
        quarter = wires.detector_max - 6.2  # two such waves in phase make nearly full scale
        shortfall = quarter - dbm(power) if power > 0 else 0.0
        top_reference = reference.level + min(shortfall, 10.0)
        top_probe = min(probe.level + quarter - dbm(wave), wires.probe_max)
        # If the probe cannot give its half, the reference makes up for it.
        wave *= 10 ** ((top_probe - probe.level) / 10)
        top_reference += max(db((2 - np.sqrt(wave / watts(quarter))) ** 2), 0.0)
        for below in LAW_LEVELS_DB:
            tone = Tone(frequency, round(top_probe + below, 2))
            level = round(top_reference + below, 2)
            self.receiver.sweep(port, tone, level, LAW_PHASES, Tags(step="law"))
        self.solver.solve_law(port)

    def through(self) -> None:
        """Tie the ports together, and read the level steps that suit the far detector."""
        for frequency in self.each("Through", 8):
            for tone in self.with_sideband(frequency):
                for probe in PORTS:
                    for detector in PORTS:
                        self.read("through", tone, probe, detector)
            self.solver.check_through(frequency)
        far = [(p, s.level) for p in PORTS for s in self.steps[p] if s.detector != p]
        for frequency in self.each("Level steps, across the through", 3 * len(far)):
            for probe, level in far:
                self.read("level step", frequency, probe, 3 - probe, level)
            self.solver.check_level_steps(frequency)
        if self.tuner_states:
            self.tuners()

    def tuners(self) -> None:
        """Both at once, with the through in: each stub alone, and then all of them together."""
        for frequency in self.frequencies:
            learning = tuner_learning.Learning(self.config)
            for number, volts in enumerate(learning.states()):
                step = f"Tuners, {units.hertz(frequency)}, state {number + 1}"
                self.tracker.begin(step, 3 * progress.READING_TIME)
                self.station.move_tuners(*volts)
                self.recorder.mark("tuners", frequency=frequency, position=number, volts=volts)
                for probe in PORTS:
                    self.tuner_rows(frequency, probe, number)
                learning.take(self.solver.tuner_sides(frequency))
            self.solver.check_tuners(frequency, learning)
        self.station.move_tuners(self.station.home(1), self.station.home(2))

    def tuner_rows(self, frequency: float, probe: int, number: int) -> None:
        """A tuner may pass little, so the reflection is read to a share of what it does pass."""
        level, far = level_plan.through_level(self.config, probe), 3 - probe
        passed = self.read("tuners", frequency, probe, far, level, None, number, WEAKEST_DB)
        share = db(Scale(self.config, far, modulated=False).of(passed, "wave")[0])
        loss = min(level_plan.at_diode(self.config, probe, far, level) - share, WEAKEST_DB)
        self.read("tuners", frequency, probe, probe, level, None, number, loss + 3)

    def sensor(self, port: int) -> None:
        """One power reading at the plane makes the waves absolute."""
        for frequency in self.each("Absolute power", 1):
            self.read("sensor", frequency, port, port)
            self.power("sensor", frequency, port)
            self.solver.check_sensor(frequency)

    def calibrator(self, port: int) -> None:
        """Its reflection gives the transition. Nothing may come out anywhere else."""
        for frequency in self.each(f"Microstrip calibrator, port {port}", 1):
            self.read("calibrator", frequency, port, port)
            if frequency == self.frequencies[0]:
                probes = {port: Tone(frequency, self.anchors[port])}
                far = self.receiver.level(3 - port, probes, {}, Tags(step="calibrator"))
                self.solver.check_nothing_passes(
                    port, far, self.power("calibrator", frequency, port)
                )
            self.solver.check_calibrator(port, frequency)

    def each(self, step: str, readings: int) -> Iterator[float]:
        for frequency in self.frequencies:
            self.tracker.begin(
                f"{step}, {units.hertz(frequency)}", readings * progress.READING_TIME
            )
            yield frequency

    def with_sideband(self, frequency: float) -> tuple[float, float]:
        return frequency, frequency + self.config.receiver.offset

    def read(
        self,
        step: str,
        frequency: float,
        probe: int,
        detector: int,
        level: float | None = None,
        reference_level: float | None = None,
        position: int = 0,
        weakest_db: float = 3.0,
    ) -> Reading:
        level = self.anchors[probe] if level is None else level
        full = level_plan.at_diode(self.config, probe, detector, level)
        averaging = Averaging(
            self.config.receiver.precision / 100,
            smallest=watts(full + self.config.port(detector).detector_max - weakest_db),
        )
        tags = Tags(step=step, probe=probe, position=position)
        tones = {probe: Tone(frequency, level)}
        reading = self.receiver.read(detector, frequency, tones, tags, averaging, reference_level)
        self.solver.take(reading)
        return reading

    def power(self, step: str, frequency: float, probe: int) -> float:
        self.station.emit({probe: Tone(frequency, self.anchors[probe])})
        value = self.station.power_meter.read(frequency)
        tags = Tags(step=step, quantity="power", probe=probe, frequency=frequency)
        scalar = self.recorder.scalar(self.station.clock.now(), tags, value)
        self.solver.take_power(scalar)
        return value
