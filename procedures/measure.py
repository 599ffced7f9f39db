"""Running a job: its checks, its folder, its procedure, and its results however it ends."""

import contextlib
from pathlib import Path

from bench import clock, files, run_record, store
from bench.operator import Connection
from bench.run_record import RunRecord
from bench.station import Station
from bench.version import __version__
from drivers.errors import SimalyzerError
from procedures import progress, suitability, sweeping
from procedures.estimate import estimate
from procedures.job import Job
from procedures.recording import Recording
from procedures.run import Run
from procedures.sequencer import Sequencer
from procedures.session import Session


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
            waived = suitability.check(
                station, job.calibration, job.allow_expired, job.allow_foreign
            )
            recording = _start(station, job, out, waived)
            with recording.running():
                sequencer = Sequencer(station, recording.recorder, job.calibration)
                tracker = progress.Tracker(station.clock, estimate(job).seconds, listener)
                _carry_out(Session(sequencer, job, tracker))
                station.make_safe()
    except BaseException:
        if recording:  # the points that were finished are still worth having
            with contextlib.suppress(SimalyzerError):
                Run.load(recording.folder).write_results()
        raise
    run = Run.load(recording.folder)
    run.write_results()
    return run


def _carry_out(session: Session) -> None:
    if session.job.command == "measure":
        sweeping.measure(session)
    elif session.job.command == "loadpull":
        sweeping.loadpull(session)
    else:
        # These need scipy, which is slow to import.
        from procedures.search_amplifier import AmplifierSearch
        from procedures.search_oscillator import OscillatorSearch

        (OscillatorSearch if session.job.oscillates else AmplifierSearch)(session).run()


def _start(
    station: Station, job: Job, out: Path | None, waived: tuple[str, ...]
) -> Recording[RunRecord]:
    started = clock.date(station.clock.now())
    record = RunRecord(
        software=__version__,
        command=job.command,
        status="running",
        started=started,
        bench=station.config,
        instruments=station.identities,
        plan=job.request.plan,
        device=job.device.config,
        device_file=str(Path(job.device.origin).resolve()),
        calibration_folder=str(job.calibration.path) if job.calibration.path else None,
        calibration=job.calibration,
        waived=waived,
    )
    name = f"{store.stamp(started)}-{store.file_name(job.device.config.name)}"
    folder = out or files.unused_name(Path("runs") / name)
    return Recording(record, folder / run_record.FILE, station.clock)
