"""The calibration, as a lab instruction. Each connection is made once, for all frequencies."""

from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager
from functools import partial
from itertools import chain, count, groupby, product

from bench.connection import Connection
from bench.formats import units
from bench.receiver import Averaging
from bench.records.calibration import Calibration
from bench.records.marks import TunersMark
from bench.records.readings import Tags
from bench.settings.bench import PORTS
from bench.station import Station
from drivers.roles import Tone
from procedures import level_plan, progress, tying
from procedures.calibration import detector_law, tuners
from procedures.calibration import fixture as calibration_fixture
from procedures.calibration.checks import STEP_NAMES
from procedures.calibration.detector_law import LAW_LEVELS_DB
from procedures.calibration.estimate import estimate
from procedures.calibration.fixture import COAXIAL, THROUGH, connections
from procedures.calibration.reader import Reader
from procedures.calibration.solver import Solver
from procedures.recording import Recording
from rfmath.through import Sides

LEAK_AVERAGING = Averaging(1e-3, max_cycles=4)
STEP_AVERAGING = Averaging(5e-3, max_cycles=3)
"""The level steps only plan a job's levels, which the job then reads for itself."""
STEADY = 3e-4
"""A channel that wanders less in two minutes needs no closing through at every frequency."""


class Steps:
    def __init__(
        self,
        station: Station,
        recording: Recording[Calibration],
        solver: Solver,
        listener: progress.Listener | None,
        is_retry: bool = False,
    ) -> None:
        """A retry follows at once, so what was read before it needs no proof."""
        self.station, self.config, self.solver = station, station.config, solver
        self.record = record = recording.record
        self.frequencies = record.frequencies
        self.connections = connections(record.bench.fixture, record.fixture)
        self.reader = Reader(station, recording.recorder, solver.taken)
        self.steps = {
            n: level_plan.level_steps(self.config, n, self.reader.levels[n]) for n in PORTS
        }
        planned = estimate(
            self.config, self.frequencies, len(record.short_offsets), record.fixture, record.tuners
        )
        self.tracker = progress.Tracker(station.clock, planned.seconds, listener)
        self.connected: Connection | None = None
        self._is_resumed = not is_retry and "through" in self.reader.finished
        self._planned: Connection | None = None
        self._before = 0
        """The last connection of the parts so far, and how many steps they had."""
        self._slides = len(record.short_offsets) - 1
        station.prompts.begin(len(self.connections) + 2 * self._slides)

    def run(self) -> None:
        """The tuners take longest, so they come last: the standards must follow each other soon."""
        self.reader.receiver.zero()
        closes = self.connections[-1] == THROUGH
        for port in PORTS:
            with self.part(f"short {port}", Connection("short", port)):
                self.short(port)
        with self.part("through", THROUGH):
            self.through()
        if not closes:
            self.learn_tuners()
        with self.part("sensor 1", Connection("sensor", 1)):
            self.sensor()
        for number, connection in enumerate(self.connections[len(COAXIAL) :], 1):
            with self.part(f"{connection.what} {number}", connection):
                if connection == THROUGH:
                    self.closing_through()
                else:
                    self.strip_standard(connection)
        if closes:
            self.learn_tuners()

    def part(self, name: str, connection: Connection) -> AbstractContextManager[None]:
        before = self._before - (connection == self._planned)
        self._before = before + 1 + self._slides * (connection.what == "short")
        self._planned = connection

        def prepare() -> None:
            self.reader.move({})
            if self.connected is None and self._is_resumed:
                self.station.prompts.done = before - (connection != THROUGH)
                self.connect(THROUGH)  # does what was read before still hold?
                for frequency in self.tie(self.ends):
                    self.solver.through.retie(frequency)
            self.station.prompts.done = before
            self.connect(connection)

        return self.reader.part(name, prepare)

    def connect(self, connection: Connection) -> None:
        if connection != self.connected:
            self.tracker.begin(connection.instruction, progress.CONNECTION_TIME)
            self.station.connect(connection)
            self.connected = connection

    def short(self, port: int) -> None:
        """The detector's law, the level steps, and then the short at each position."""
        reader, shorts, pilot = self.reader, self.solver.shorts, self.solver.taken.pilot
        self.law(port)
        own_steps = [step.level for step in self.steps[port] if step.detector == port]
        for frequency in self.each(f"Level steps, port {port}", 4 + len(own_steps)):
            middle = level_plan.level_giving(self.config, port, port, level_plan.WORKING_DB + 2)
            for level in self.config.reference_levels(port):
                reader.read("subrange", frequency, port, [port], middle, reference_level=level)
            for level in (reader.levels[port], *own_steps):
                reader.read("level step", frequency, port, [port], level, averaging=STEP_AVERAGING)
        strong = level_plan.level_giving(
            self.config, 3 - port, 3 - port, level_plan.HEADROOM_DB + 1
        )
        for position, offset in enumerate(offsets := self.record.short_offsets):
            if position and reader.is_live:
                self.tracker.begin(f"Slide the short, port {port}", progress.SLIDE_TIME)
                self.station.slide(port, offset)
            for carrier in self.each(f"Short {position + 1} of {len(offsets)}, port {port}", 3):
                for tone in self.solver.taken.tones(carrier):
                    reader.read("short", tone, port, [port])
                if position in shorts.leak_positions(carrier):
                    reader.read("leak", carrier, 3 - port, [port], strong, averaging=LEAK_AVERAGING)
            if pilot:
                reader.read("pilot short", pilot, port, [port])
            if not position:
                reader.read("repeat", self.frequencies[0], port, [port])
                shorts.check_phases(port)
        shorts.solve(port)

    def law(self, port: int) -> None:
        self.tracker.begin(f"Detector law, port {port}", len(LAW_LEVELS_DB) * progress.READING_TIME)
        middle = self.frequencies[len(self.frequencies) // 2]
        sweeps = detector_law.sweeps(self.reader, self.solver.shorts, port, middle)
        alone = {
            frequency: detector_law.reference(self.reader, port, frequency)
            for frequency in self.each(f"Reference {port}", 7)
        }
        self.solver.taken.solve_law(port, sweeps, alone)

    def through(self) -> None:
        """Tie the ports together; then the generators' reflections, and the far level steps."""
        reader, solver = self.reader, self.solver
        for carrier in self.each("Through", 12):
            for tone, probe in product(solver.taken.tones(carrier), PORTS):
                reader.read("through", tone, probe, PORTS, parked=reader.levels[3 - probe])
            solver.through.check(carrier)
            for probe in PORTS:
                weak = self.config.probe_range(3 - probe)[0] + 5
                reader.read("probe off", carrier, probe, [probe])
                reader.read("probe weak", carrier, probe, [probe], parked=weak)
            for tone, probe in product(solver.tuners.between.get(carrier, ()), PORTS):
                reader.read("between", tone, probe, PORTS, parked=reader.levels[3 - probe])
        for probe in PORTS if (pilot := solver.taken.pilot) else ():
            assert pilot
            reader.read("pilot through", pilot, probe, PORTS, parked=reader.levels[3 - probe])
        solver.through.solve()
        for carrier in self.frequencies:
            solver.through.solve_generators(carrier)
        self.known_loads(self.frequencies)
        far = [(p, s.level) for p in PORTS for s in self.steps[p] if s.detector != p]
        for carrier in self.each("Level steps, across the through", len(far)):
            solver.through.learn_loads(carrier)
            for probe, level in far:
                reader.read(
                    "level step", carrier, probe, [3 - probe], level, averaging=STEP_AVERAGING
                )
            solver.check_level_steps(carrier)

    def closing_through(self) -> None:
        is_steady = abs(self.config.tolerances.wander(120.0)) < STEADY
        for frequency in self.tie(self.ends if is_steady else self.frequencies):
            self.solver.strips.close(frequency)

    def tie(self, frequencies: Sequence[float]) -> Sequence[float]:
        for frequency, probe in product(self.each("Through again", 4, frequencies), PORTS):
            self.reader.read("recheck", frequency, probe, PORTS, parked=self.idle(probe, frequency))
        self.known_loads(frequencies)
        return frequencies

    def known_loads(self, frequencies: Sequence[float]) -> None:
        for port, volts in tying.settings(self.config):
            self.reader.move({port: volts})
            for frequency in self.each(f"Known loads, tuner {port}", 2, frequencies):
                idle = self.idle(3 - port, frequency)
                self.reader.read("known load", frequency, 3 - port, PORTS, parked=idle)
        self.reader.move({})

    def learn_tuners(self) -> None:
        """Both at once, with the through in. What the band's curves do not suit is learnt alone."""
        solver = self.solver.tuners
        for band in tuners.bands(self.frequencies) if self.record.tuners else ():
            nodes = sorted([band.anchor, *chain(*band.blocks)])
            curves = self.learn_alone(band.anchor, len(self.frequencies) > 1)
            for block in band.blocks:
                if curves:
                    self.learn_together(block, band.anchor, curves)
                for frequency in block:
                    if frequency not in solver.learnt:
                        self.learn_alone(frequency, bool(curves), curves)
            for frequency in band.others:
                solver.interpolate(frequency, nodes)
                if frequency not in solver.learnt:
                    self.learn_alone(frequency, bool(curves), curves)

    def learn_alone(
        self, frequency: float, as_chains: bool, curves: tuners.Both | None = None
    ) -> tuners.Both | None:
        """Gives the models if they are chains, whose curves other frequencies can use."""
        with self.part(f"tuners {frequency}", THROUGH):
            learning, _ = self.learning([frequency])
            both, predicts = learning.alone()
            both = learning.as_chains(both, curves) if as_chains and predicts else both
            self.solver.tuners.take(frequency, both, predicts)
        return both if both[0].chain else None

    def learn_together(self, block: Sequence[float], anchor: float, curves: tuners.Both) -> None:
        with self.part(f"tuners {block[0]} to {block[-1]}", THROUGH):
            learning, homes = self.learning(block)
            for frequency, both in learning.together(anchor, curves, homes).items():
                self.solver.tuners.take(frequency, both)

    def learning(self, block: Sequence[float]) -> tuple[tuners.Learning, list[Sides]]:
        """After a fresh tie, which also gives the sides at home."""
        reties = {f: self.solver.through.retie(f) for f in self.tie(block)}
        band, numbers = " to ".join(dict.fromkeys(map(units.hertz, (block[0], block[-1])))), count()

        def read(volts: tuners.Volts, frequencies: Sequence[float]) -> list[Sides]:
            number, seconds = next(numbers), progress.tuner_state_time(len(frequencies))
            self.tracker.begin(f"Tuners, {band}, state {number + 1}", seconds)
            self.reader.move(dict(zip(PORTS, volts, strict=True)))
            for frequency in frequencies:
                if self.reader.is_live:
                    stubs = [list(map(float, port)) for port in volts]
                    mark = TunersMark(frequency=frequency, position=number, volts=stubs)
                    self.reader.recorder.mark(mark)
                for probe in PORTS:
                    self.reader.read_tuners(frequency, probe, self.idle(probe, frequency))
            return [self.solver.tuners.sides(f, reties[f]) for f in frequencies]

        return tuners.Learning(self.config, block, read), [tie.home for tie in reties.values()]

    def sensor(self) -> None:
        """One power reading at the plane makes the waves absolute."""
        if self.reader.is_live:
            self.tracker.begin("Zero the power sensor", progress.ZERO_TIME)
            self.station.power_meter.zero(self.frequencies[0])
        for frequency in self.each("Absolute power", 1):
            self.reader.read("sensor", frequency, 1, [1])
            self.solver.check_sensor(frequency, self.reader.power("sensor", frequency, 1))

    def strip_standard(self, connection: Connection) -> None:
        """A calibrator, a line, a reflect or the empty fixture, as seen from the coaxial planes."""
        reader, what, paths = self.reader, connection.what, calibration_fixture.paths(connection)
        for frequency in self.each(STEP_NAMES[what].capitalize(), len(paths)):
            for probe, group in groupby(paths, key=lambda path: path[0]):
                idle = self.idle(probe, frequency) if what == "line" else None
                reader.read(what, frequency, probe, [port for _, port in group], parked=idle)
            if what == "calibrator" and frequency == self.frequencies[0]:
                probes, tags = {probe: Tone(frequency, reader.levels[probe])}, Tags(step=what)
                far = reader.value(partial(reader.receiver.level, 3 - probe, probes, {}, tags))
                self.solver.check_nothing_passes(probe, far, reader.power(what, frequency, probe))
            self.solver.check_strip_standard(connection, frequency)

    def idle(self, probe: int, frequency: float) -> float | None:
        """The other probe's level, if it must stay on to keep its reflection."""
        found = self.solver.through.changes
        changes = any(found[f"probe {state}", 3 - probe, frequency] for state in ("off", "weak"))
        return self.reader.levels[3 - probe] if changes else None

    @property
    def ends(self) -> list[float]:
        return sorted({self.frequencies[0], self.frequencies[-1]})

    def each(
        self, step: str, readings: int, frequencies: Sequence[float] | None = None
    ) -> Iterator[float]:
        for frequency in frequencies or self.frequencies:
            self.tracker.begin(
                f"{step}, {units.hertz(frequency)}", readings * progress.READING_TIME
            )
            yield frequency
