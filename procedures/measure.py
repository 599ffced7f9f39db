"""A measurement, as a lab instruction: the through first, then the device."""

import contextlib
from pathlib import Path

from bench import clock, files, run_record, store, units
from bench.operator import Connection
from bench.readings import Reading
from bench.run_record import RunRecord, State
from bench.station import Station
from bench.version import __version__
from drivers.errors import SimalyzerError
from procedures import amplifier, progress, through
from procedures.job import Job, check_instruments
from procedures.recording import Recording
from procedures.run import Run
from procedures.sequencer import Sequencer
from procedures.tables import TABLE_4_AMPLIFIER, THROUGH, rows

THROUGH_TIME = 10 * progress.READING_TIME
POINT_TIME = 12 * progress.READING_TIME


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
                _run(Sequencer(station, recording.recorder, job.calibration), job, listener)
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


def _run(sequencer: Sequencer, job: Job, listener: progress.Listener | None) -> None:
    station, states = sequencer.station, job.states
    estimate = 2 * progress.CONNECTION_TIME + len(states) * (THROUGH_TIME + POINT_TIME)
    tracker = progress.Tracker(station.clock, estimate, listener)

    tracker.begin("Connect the through", progress.CONNECTION_TIME)
    station.connect(Connection("through"))
    station.move_tuners(station.home(1), station.home(2))
    sequencer.receiver.zero()
    for frequency in {job.calibration.nearest(s.frequency) for s in (states[0], states[-1])}:
        through.check_at_home(sequencer, frequency)
    loads: dict[State, dict[str, Reading]] = {}
    for state in states:
        tracker.begin(f"Loads, {units.hertz(state.frequency)}", THROUGH_TIME)
        station.move_tuners(state.source, state.load)
        table = rows(TABLE_4_AMPLIFIER, THROUGH)
        loads[state] = through.read_through(sequencer, table, state.frequency)
    # Making these refuses a drive that the tuner puts out of reach, while the device is still out.
    points = [amplifier.AmplifierPoint(sequencer, job, state, loads[state]) for state in states]

    tracker.begin("Connect the device", progress.CONNECTION_TIME)
    station.connect(Connection("device", device=job.device))
    for point in points:
        state = point.state
        tracker.begin(f"Device, {units.hertz(state.frequency)}", POINT_TIME)
        station.move_tuners(state.source, state.load)
        if state.bias and station.supplies and station.supplies.applied != state.bias:
            station.make_safe()
            station.supplies.apply(state.bias, job.device.config.supply_limits(state.bias.drain))
        point.measure()
