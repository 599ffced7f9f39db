"""A measurement, as a lab instruction."""

import contextlib
from pathlib import Path

from bench import clock, files, run_record, store, units
from bench.operator import Connection
from bench.run_record import RunRecord, State
from bench.station import Station
from bench.version import __version__
from drivers.errors import SimalyzerError
from procedures import progress, tables, through
from procedures.amplifier import AmplifierPoint
from procedures.job import Job, check_instruments
from procedures.oscillator import OscillatorPoint
from procedures.recording import Recording
from procedures.run import Run
from procedures.sequencer import Sequencer
from procedures.spectrum import Spectrum

THROUGH_TIME = 10 * progress.READING_TIME
POINT_TIME = 12 * progress.READING_TIME
OSCILLATOR_TIME = 120 * progress.READING_TIME


def measure(
    station: Station, job: Job, out: Path | None, listener: progress.Listener | None = None
) -> Run:
    if out:
        files.check_unused(out)
    station.operator.expect(Connection("through"))
    station.operator.expect(Connection("device", device=job.device))
    recording = None
    try:
        with station.in_use():
            check_instruments(job.calibration, station.identities)
            recording = _start(station, job, out)
            with recording.running():
                oscillates = job.request.plan.mode == "oscillator"
                each = THROUGH_TIME + (OSCILLATOR_TIME if oscillates else POINT_TIME)
                estimate = 2 * progress.CONNECTION_TIME + len(job.states) * each
                (_oscillator if oscillates else _amplifier)(
                    Sequencer(station, recording.recorder, job.calibration),
                    job,
                    progress.Tracker(station.clock, estimate, listener),
                )
                station.make_safe()
    except BaseException:
        if recording:  # the points that were finished are still worth having
            with contextlib.suppress(SimalyzerError):
                Run.load(recording.folder).write_results()
        raise
    run = Run.load(recording.folder)
    run.write_results()
    return run


def _start(station: Station, job: Job, out: Path | None) -> Recording[RunRecord]:
    started = clock.date(station.clock.now())
    record = RunRecord(
        software=__version__,
        status="running",
        started=started,
        bench=station.config,
        instruments=station.identities,
        plan=job.request.plan,
        device=job.device.config,
        calibration_folder=str(job.calibration.path) if job.calibration.path else None,
        calibration=job.calibration,
    )
    name = f"{store.stamp(started)}-{store.file_name(job.device.config.name)}"
    folder = out or files.unused_name(Path("runs") / name)
    return Recording(record, folder / run_record.FILE, station.clock)


def _amplifier(sequencer: Sequencer, job: Job, tracker: progress.Tracker) -> None:
    station = sequencer.station
    _connect(station, tracker, Connection("through"))
    sequencer.receiver.zero()
    spectrum = Spectrum(sequencer)
    _check_calibration(sequencer, job)
    points = []
    for state in job.states:
        tracker.begin(f"Loads, {units.hertz(state.frequency)}", THROUGH_TIME)
        station.move_tuners(state.source, state.load)
        rows = tables.rows(tables.for_amplifier(state.method, job.detection), tables.THROUGH)
        loads = through.read_through(sequencer, rows, state.frequency)
        points.append(AmplifierPoint(sequencer, job, state, loads))

    _connect(station, tracker, Connection("device", device=job.device))
    for point in points:
        tracker.begin(f"Device, {units.hertz(point.state.frequency)}", POINT_TIME)
        _set_up(station, job, point.state)
        point.measure(spectrum)


def _oscillator(sequencer: Sequencer, job: Job, tracker: progress.Tracker) -> None:
    station = sequencer.station
    _connect(station, tracker, Connection("device", device=job.device))
    sequencer.receiver.zero()
    spectrum = Spectrum(sequencer)
    points = [OscillatorPoint(sequencer, job, state) for state in job.states]
    for point in points:
        tracker.begin("Oscillation", OSCILLATOR_TIME)
        _set_up(station, job, point.state)
        point.measure(spectrum)

    if any(point.readings for point in points):
        _connect(station, tracker, Connection("through"))
    for point in points:
        tracker.begin(f"Loads, {units.hertz(point.frequency)}", THROUGH_TIME)
        station.move_tuners(point.state.source, point.state.load)
        point.read_loads(spectrum)
    if any(point.readings for point in points):
        _check_calibration(sequencer, job)
    for point in points:
        point.close()


def _connect(station: Station, tracker: progress.Tracker, connection: Connection) -> None:
    tracker.begin(f"Connect the {connection.what}", progress.CONNECTION_TIME)
    station.connect(connection)


def _check_calibration(sequencer: Sequencer, job: Job) -> None:
    station, ends = sequencer.station, (job.states[0], job.states[-1])
    station.move_tuners(station.home(1), station.home(2))
    for frequency in {job.calibration.nearest(state.frequency) for state in ends}:
        through.check_at_home(sequencer, frequency)


def _set_up(station: Station, job: Job, state: State) -> None:
    station.move_tuners(state.source, state.load)
    if state.bias and station.supplies and station.supplies.applied != state.bias:
        station.make_safe()
        station.supplies.apply(state.bias, job.device.config.supply_limits(state.bias.drain))
