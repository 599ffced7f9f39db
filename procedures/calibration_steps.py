"""The calibration, as a lab instruction. Each connection is made once, for all frequencies."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import groupby, product

import numpy as np

from bench import units
from bench.calibration import Calibration
from bench.config import PORTS, FixtureConfig, FixtureMethod
from bench.operator import Connection
from bench.readings import Reading, Scale, Tags
from bench.receiver import Averaging, Receiver, Wanted
from bench.station import Station
from drivers.roles import Tone
from procedures import calibration_fixture, level_plan, progress, tuner_learning
from procedures.calibration_solver import Solver
from procedures.recording import Recording
from rfmath.decibels import db, dbm, watts

LAW_PHASES = tuple(30.0 * step for step in range(12))
LAW_LEVELS_DB = (0, 0, -2, -4, -7, -10, -15)
"""Of the sweeps for the detector's law, relative to the one that reaches full scale."""
WEAKEST_DB = 20.0

COAXIAL = (
    Connection("short", 1),
    Connection("short", 2),
    Connection("through"),
    Connection("sensor", 1),
)


def connections(fixture: FixtureConfig, method: FixtureMethod) -> tuple[Connection, ...]:
    """A strip line left in the fixture would pass for a drifted through, so that comes last."""
    closing = () if method == "matched" else (Connection("through"),)
    return (*COAXIAL, *calibration_fixture.standards(fixture, method), *closing)


class Steps:
    """A part that an earlier attempt finished is gone through again from its readings alone."""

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
        record = recording.record
        self.connections = connections(record.bench.fixture, record.fixture.method)
        self.tuner_states = tuner_learning.state_count(self.config) * recording.record.tuners
        self.receiver = Receiver(station, self.recorder, solver.laws)
        self.anchors = {port: level_plan.anchor_level(self.config, port) for port in PORTS}
        self.steps = {port: level_plan.level_steps(self.config, port) for port in PORTS}
        self.tracker = progress.Tracker(station.clock, self.estimate(), listener)
        self.finished = {mark["part"]: mark["used"] for mark in self.recorder.book.marked("part")}
        self.recalled: Iterator[float] | None = None
        self.used: list[float] = []
        self.connected: Connection | None = None

    def estimate(self) -> float:
        level_readings = sum(3 * len(self.steps[port]) + 4 for port in PORTS)
        readings = len(self.frequencies) * (4 * len(self.offsets) + level_readings + 8 + 1)
        for connection in self.connections[len(COAXIAL) :]:
            if connection.what == "through":
                readings += 16
            else:
                readings += len(self.frequencies) * len(calibration_fixture.paths(connection))
        return (
            len(self.connections) * progress.CONNECTION_TIME
            + 2 * (len(self.offsets) - 1) * progress.SLIDE_TIME
            + (readings + 2 * len(LAW_LEVELS_DB)) * progress.READING_TIME
            + len(self.frequencies) * self.tuner_states * progress.TUNER_STATE_TIME
        )

    def run(self) -> None:
        self.receiver.zero()
        for connection in COAXIAL:
            ports = [connection.port] if connection.port else []
            with self.part(" ".join(map(str, (connection.what, *ports))), connection):
                getattr(self, connection.what)(*ports)
            for frequency in self.frequencies if self.tuner_states and not ports else ():
                with self.part(f"tuners {frequency}", connection):
                    self.tuners(frequency)
        for number, connection in enumerate(self.connections[len(COAXIAL) :], 1):
            with self.part(f"{connection.what} {number}", connection):
                if connection.what == "through":
                    self.through_again()
                elif connection.what == "calibrator":
                    self.calibrator(connection.port or 1)
                else:
                    self.strip_standard(connection)

    @contextmanager
    def part(self, name: str, connection: Connection) -> Iterator[None]:
        """What stands or falls together. Its mark lists the readings and values that it used."""
        if name in self.finished:
            self.recalled = iter(self.finished[name])
            yield
            return
        self.recalled = None
        self.station.move_tuners(self.station.home(1), self.station.home(2))
        if self.connected is None and "through" in self.finished:
            self.recheck()
        self.connect(connection)
        self.used = []
        yield
        self.recorder.mark("part", part=name, used=self.used)

    def connect(self, connection: Connection) -> None:
        if connection != self.connected:
            self.tracker.begin(connection.instruction, progress.CONNECTION_TIME)
            self.station.connect(connection)
            self.connected = connection

    def recheck(self) -> None:
        """On resuming, the through shows whether what was read before still holds."""
        self.connect(Connection("through"))
        self.through_again()

    def through_again(self) -> None:
        for frequency in sorted({self.frequencies[0], self.frequencies[-1]}):
            self.tracker.begin(
                f"Through again, {units.hertz(frequency)}", 8 * progress.READING_TIME
            )
            for tone, probe in product(self.with_sideband(frequency), PORTS):
                self.read_ports("recheck", tone, probe, PORTS)
            self.solver.check_through(frequency, "recheck")

    def value(self, take: Callable[[], float]) -> float:
        value = next(self.recalled) if self.recalled else take()
        self.used.append(value)
        return value

    def reading(self, take: Callable[[], Reading]) -> Reading:
        return self.recorder.book.readings[int(self.value(lambda: take().id))]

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
            if position and not self.recalled:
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
        wave = self.value(partial(self.receiver.level, port, {port: probe}, {}, tags))
        self.solver.check_reflecting(port, probe, wave)
        power = self.value(partial(self.receiver.level, port, {}, {port: reference}, tags))
        quarter = wires.detector_max - 6.2  # two such waves in phase make nearly full scale
        shortfall = quarter - dbm(power) if power > 0 else 0.0
        top_reference = reference.level + min(shortfall, 10.0)
        top_probe = min(probe.level + quarter - dbm(wave), wires.probe_max)
        # If the probe cannot give its half, the reference makes up for it.
        wave *= 10 ** ((top_probe - probe.level) / 10)
        top_reference += max(db((2 - np.sqrt(wave / watts(quarter))) ** 2), 0.0)
        sweeps = []
        for below in LAW_LEVELS_DB:
            tone = Tone(frequency, round(top_probe + below, 2))
            level = round(top_reference + below, 2)
            sweep = partial(self.receiver.sweep, port, tone, level, LAW_PHASES, Tags(step="law"))
            sweeps.append(self.reading(sweep))
        self.solver.solve_law(port, sweeps)

    def through(self) -> None:
        """Tie the ports together, and read the level steps that suit the far detector."""
        for frequency in self.each("Through", 8):
            for tone in self.with_sideband(frequency):
                for probe in PORTS:
                    self.read_ports("through", tone, probe, PORTS)
            self.solver.check_through(frequency)
        far = [(p, s.level) for p in PORTS for s in self.steps[p] if s.detector != p]
        for frequency in self.each("Level steps, across the through", 3 * len(far)):
            for probe, level in far:
                self.read("level step", frequency, probe, 3 - probe, level)
            self.solver.check_level_steps(frequency)

    def tuners(self, frequency: float) -> None:
        """Both at once, with the through in: each stub alone, and then all of them together."""
        learning = tuner_learning.Learning(self.config)
        for number, volts in enumerate(learning.states()):
            step = f"Tuners, {units.hertz(frequency)}, state {number + 1}"
            self.tracker.begin(step, progress.TUNER_STATE_TIME)
            if not self.recalled:
                self.station.move_tuners(*volts)
                self.recorder.mark("tuners", frequency=frequency, position=number, volts=volts)
            for probe in PORTS:
                self.tuner_rows(frequency, probe, number)
            learning.take(self.solver.tuner_sides(frequency))
        self.solver.check_tuners(frequency, learning)

    def tuner_rows(self, frequency: float, probe: int, number: int) -> None:
        """A tuner may pass little, so the reflection is read to a share of what it does pass."""
        level, far = level_plan.through_level(self.config, probe), 3 - probe

        def reflection(readings: list[Reading]) -> Averaging:
            share = db(Scale(self.config, far, modulated=False).of(readings[0], "wave")[0])
            loss = min(level_plan.at_diode(self.config, probe, far, level) - share, WEAKEST_DB)
            return self.averaging(probe, probe, level, loss + 3)

        tags = Tags(step="tuners", probe=probe, position=number)
        passed = Wanted(far, tags, self.averaging(probe, far, level, WEAKEST_DB))
        self.take(frequency, probe, level, [passed, Wanted(probe, tags, reflection)])

    def sensor(self, port: int) -> None:
        """One power reading at the plane makes the waves absolute."""
        for frequency in self.each("Absolute power", 1):
            self.read("sensor", frequency, port, port)
            self.solver.check_sensor(frequency, self.power("sensor", frequency, port))

    def calibrator(self, port: int) -> None:
        """Its reflection gives the transition. Nothing may come out anywhere else."""
        for frequency in self.each(f"Microstrip calibrator, port {port}", 1):
            self.read("calibrator", frequency, port, port)
            if frequency == self.frequencies[0]:
                probes = {port: Tone(frequency, self.anchors[port])}
                far = self.value(
                    partial(self.receiver.level, 3 - port, probes, {}, Tags(step="calibrator"))
                )
                self.solver.check_nothing_passes(
                    port, far, self.power("calibrator", frequency, port)
                )
            self.solver.check_calibrator(port, frequency)

    def strip_standard(self, connection: Connection) -> None:
        """A line, a reflect or the empty fixture, as it looks from the coaxial planes."""
        paths = calibration_fixture.paths(connection)
        for frequency in self.each(
            calibration_fixture.STEPS[connection.what].capitalize(), len(paths)
        ):
            for probe, group in groupby(paths, key=lambda path: path[0]):
                self.read_ports(connection.what, frequency, probe, [path[1] for path in group])
            self.solver.check_strip_standard(connection, frequency)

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
    ) -> None:
        level = self.anchors[probe] if level is None else level
        tags = Tags(step=step, probe=probe, position=position)
        wanted = Wanted(detector, tags, self.averaging(probe, detector, level), reference_level)
        self.take(frequency, probe, level, [wanted])

    def read_ports(self, step: str, frequency: float, probe: int, ports: Sequence[int]) -> None:
        level, tags = self.anchors[probe], Tags(step=step, probe=probe, position=0)
        wanted = [Wanted(port, tags, self.averaging(probe, port, level)) for port in ports]
        self.take(frequency, probe, level, wanted)

    def averaging(self, probe: int, port: int, level: float, weakest_db: float = 3.0) -> Averaging:
        full = level_plan.at_diode(self.config, probe, port, level)
        smallest = watts(full + self.config.port(port).detector_max - weakest_db)
        return Averaging(self.config.receiver.precision / 100, smallest)

    def take(self, frequency: float, probe: int, level: float, wanted: list[Wanted]) -> None:
        tones = {probe: Tone(frequency, level)}
        fresh = [] if self.recalled else self.receiver.read_ports(frequency, tones, wanted)
        for _ in wanted:
            self.solver.take(self.reading(partial(fresh.pop, 0)))

    def power(self, step: str, frequency: float, probe: int) -> float:
        def take() -> float:
            self.station.emit({probe: Tone(frequency, self.anchors[probe])})
            power = self.station.power_meter.read(frequency)
            tags = Tags(step=step, quantity="power", probe=probe, frequency=frequency)
            return self.recorder.scalar(self.station.clock.now(), tags, power).value

        return self.value(take)
