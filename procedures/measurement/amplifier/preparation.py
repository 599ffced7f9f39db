"""All that an amplifier's job does with the through in, before the device takes its place."""

from collections.abc import Callable, Iterator, Sequence

from bench.formats import units
from bench.records.marks import Stubs
from bench.records.readings import Reading
from bench.records.run import State
from bench.settings.bench import PORTS
from procedures import progress, tables
from procedures.measurement import rehearsal, through
from procedures.measurement.amplifier import probe_levels
from procedures.measurement.amplifier.noise import NoiseMeter
from procedures.measurement.amplifier.point import AmplifierPoint
from procedures.measurement.sequencer import Sequencer
from procedures.planning.job import Job
from procedures.quantities import Quantity
from procedures.results.evidence import Evidence
from procedures.results.renewal import Renewed

TUNER_LOSS_DB = 3.0
"""How much more a source that a search or a pull chooses may lose than the first."""
TWIN_DB = 3.0
TRIES = 3

Wanted = tuple[Evidence, int, float]
"""A state, a port, and the power to be available there."""


class Preparation:
    def __init__(
        self,
        sequencer: Sequencer,
        job: Job,
        tracker: progress.Tracker,
        move: Callable[[Stubs], None],
        noise: NoiseMeter | None = None,
    ) -> None:
        self._noise = noise
        self.renewed: dict[float, Renewed] = {}
        self._loads: dict[object, dict[Quantity, Reading]] = {}
        self._sequencer, self._job, self._tracker, self._move = sequencer, job, tracker, move
        self._ladders: dict[float, list[float]] = {}
        self._moves = (
            job.guarded or bool(noise) or len({(s.source, s.load) for s in job.states}) > 1
        )

    def run(self, states: Sequence[State]) -> None:
        """It ends with the tuners at the first of these states."""
        self._loads.clear()
        by_frequency: dict[float, list[State]] = {}
        for state in states:
            by_frequency.setdefault(state.frequency, []).append(state)
        for frequency, group in by_frequency.items():
            self._tracker.begin(f"Through, {units.hertz(frequency)}", progress.renewal_time(group))
            self._renew(frequency, group)
        if states:
            self._tracker.begin("The through as a device", progress.REHEARSAL_TIME)
            others = {_loads_of(s): s for s in states if _loads_of(s) != _loads_of(states[0])}
            points = [self.point(states[0]), *(self.point(s, False) for s in others.values())]
            rehearsal.of_amplifiers(points, self._move, list(self.renewed.values()))

    def point(self, state: State, trimmed: bool = True) -> AmplifierPoint:
        renewed, loads = self.renewed[state.frequency], self.loads(state) or {}
        ladder = self._ladders[state.frequency]
        point = AmplifierPoint(self._sequencer, self._job, state, renewed, loads, ladder)
        if trimmed and self._job.modelled:
            point.trim()
        return point

    def loads(self, state: State) -> dict[Quantity, Reading] | None:
        """The through's readings at this state's setting, if it was read there."""
        return self._loads.get(_loads_of(state))

    def _renew(self, frequency: float, states: list[State]) -> None:
        sequencer, job = self._sequencer, self._job
        renewal = through.Renewal(sequencer, frequency, self._move)
        is_chopped = job.guarded or any(
            s.detection == "modulated" and not s.power_only for s in states
        )
        renewal.tie(is_chopped and bool(sequencer.station.lock_ins), job.modelled or job.guarded)
        self.renewed[frequency] = renewed = renewal.renewed
        self._ladders[frequency] = probe_levels.ladder(sequencer.config, job)
        parks = [port for port in PORTS if renewed.parks(port)]
        for state in states:
            if not (job.modelled or self.loads(state)):
                self._tracker.begin(f"Loads, {units.hertz(frequency)}", progress.THROUGH_TIME)
                self._move((state.source, state.load))
                rows = tables.rows(
                    tables.for_amplifier(state.method, state.detection, state.power_only),
                    tables.THROUGH,
                )
                self._loads[_loads_of(state)] = through.read_loads(
                    sequencer, rows, frequency, parks
                )
            self.point(state, trimmed=False)  # refuses a drive out of reach while the device is out
        self._move(sequencer.home)
        self._read_generators(renewal, states)
        if self._noise:
            self._tracker.begin(f"Noise path, {units.hertz(frequency)}", progress.NOISE_PATH_TIME)
            self._noise.read_path(renewal)
        renewal.close()

    def _read_generators(self, renewal: through.Renewal, states: list[State]) -> None:
        job, renewed = self._job, renewal.renewed
        points = (self.point(state, trimmed=False) for state in states)
        loss = max(probe_levels.tuner_loss(point.evidence) for point in points)
        self._ladders[renewed.frequency] = ladder = probe_levels.ladder(renewed.config, job, loss)
        small = {
            "drive": probe_levels.small_signal_drive(job),
            "output": None,
            "compression": None,
            "power_only": False,
            "active": False,
        }
        if job.guarded:
            source, load = self._sequencer.home
            states = [*states, states[0].but(source=source, load=load, method="adequate", **small)]
        elif self._noise:
            firsts = {state.bias: state for state in reversed(states)}.values()
            states = [*states, *(state.but(source_target=None, **small) for state in firsts)]
        renewal.read_combiner()
        detections = {s.detection for s in states if not s.power_only} | (
            {"swept"} if job.command == "tune" else set()
        )
        renewal.read_phases(
            row.phase
            for method in {state.method for state in states}
            for detection in detections
            for row in tables.for_amplifier(method, detection)
        )
        for port in PORTS if self._moves else ():
            renewal.read_levels(port, [probe_levels.load_check_level(renewed.config, job, port)])
        if any(state.method == "adequate" for state in states):
            renewal.read_levels(2, ladder[-1:] if all(s.power_only for s in states) else ladder)
        if job.request.plan.needs_reference:
            renewal.read_levels(1, probe_levels.reference_levels(renewed.config, job))
        if job.request.plan.active:
            least, most = probe_levels.span(renewed, 2)
            limit = job.device.config.limits.into_output + loss + TUNER_LOSS_DB
            renewal.read_span(2, max(ladder[-1] - 10, least), min(limit, most))
        first = [self.point(state, trimmed=False).levels[1] for state in states]
        renewal.read_reflections(1, first)  # on which the trimmed source depends
        wanted = [one for state in states for one in self._wanted(state)]
        for port in PORTS:
            self._read_wanted(renewal, port, [one for one in wanted if one[1] == port])
        for level in list(renewed.gains(2)):
            for twin in (round(level - TWIN_DB, 2), round(level + TWIN_DB, 2)):
                is_allowed = renewed.config.probe_range(2)[0] <= twin <= max(level, ladder[0])
                if is_allowed and renewed.parks(2) and renewed.twin(2, level) is None:
                    renewal.read_reflections(2, [twin])

    def _wanted(self, state: State) -> Iterator[Wanted]:
        job, evidence = (
            self._job,
            self.point(state, trimmed=state.source_target is not None).evidence,
        )
        assert state.drive is not None
        yield evidence, 1, probe_levels.first_drive(job, state)
        if state.method != "adequate":
            yield evidence, 2, job.strong_probe(state)
            return
        if job.request.plan.probe is not None:
            yield evidence, 2, job.request.plan.probe
        is_swept = state.detection == "swept" and not (state.power_only or state.is_levelled)
        for drive in probe_levels.swept_drives(job, state.drive) if is_swept else ():
            yield evidence, 1, drive

    def _read_wanted(self, renewal: through.Renewal, port: int, wanted: list[Wanted]) -> None:
        """Each level itself. A span of them, if the job may choose others or there are too many."""
        renewed = renewal.renewed

        def levels() -> set[float]:
            return {probe_levels.level_for(e, renewed, port, power) for e, _, power in wanted}

        if not (first := levels()):
            return
        below, above = self._room(port, wanted)
        least, most = probe_levels.span(renewed, port)
        low, high = max(min(first) - below, least), min(max(first) + above, most)
        if below or above or len(first) > 3 * (high - low + 3):
            renewal.read_span(port, low, high)
            return
        for _ in range(TRIES):
            renewal.read_levels(port, levels())

    def _room(self, port: int, wanted: list[Wanted]) -> tuple[float, float]:
        """The dB by which a search, a pull or levelling may take a probe below and above these."""
        job, plan = self._job, self._job.request.plan
        powers = [power for _, _, power in wanted]
        is_pulled = job.command == "loadpull" and plan.pull == ("source", "load")[port - 1]
        tuned = TUNER_LOSS_DB if job.command == "tune" else float(is_pulled)
        below = above = tuned
        if port == 1 and plan.is_levelled:
            limit = job.device.config.limits.drive
            above += (
                1
                + (job.calibration.bench.probe_range(1)[1] if limit is None else limit)
                - min(powers)
            )
        if port == 1 and plan.needs_reference and plan.gain_reference == "peak":
            below += max(min(powers) - probe_levels.small_signal_drive(job), 0.0)
        if port == 1 and plan.search and (drives := plan.search.span("drive")):
            below += max(min(powers) - drives[0], 0.0)
            above += max(drives[1] - max(powers), 0.0)
        return below, above


def _loads_of(state: State) -> object:
    return state.frequency, state.source, state.load, state.method
