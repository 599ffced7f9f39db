"""Running a job: its checks, its folder, its procedure, and its results however it ends."""

import contextlib
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from bench import clock
from bench.connection import Connection
from bench.errors import InputError
from bench.formats import files, units
from bench.records import log, store
from bench.records import run as run_file
from bench.records.calibration import Calibration
from bench.records.log import Log
from bench.records.run import RunRecord
from bench.settings.device import Device, load_device
from bench.settings.plan import Request
from bench.station import Station
from bench.version import __version__
from drivers.errors import SimalyzerError
from procedures import progress
from procedures.measurement.amplifier.session import AmplifierSession
from procedures.measurement.jobs import sweep
from procedures.measurement.oscillator.session import OscillatorSession
from procedures.measurement.sequencer import Sequencer
from procedures.planning import choose_calibration
from procedures.planning.estimate import estimate
from procedures.planning.job import Job, prepare
from procedures.recording import Recording
from procedures.results import error_budget
from procedures.results.run import Run

Report = Callable[[Run], object]


def measure(
    station: Station,
    job: Job,
    out: Path | None,
    listener: progress.Listener | None = None,
    report: Report | None = None,
) -> Run:
    """``report`` is given the run however it ends."""
    if out:
        files.check_unused(out)
    return _run(station, job, partial(_start, station, job, out), listener, report)


def resume(
    station: Station,
    folder: Path,
    listener: progress.Listener | None = None,
    allow_expired: bool = False,
    allow_foreign: bool = False,
    report: Report | None = None,
) -> Run:
    """The job is made again from the record, and passes over the points that it has."""
    file = folder / run_file.FILE
    record = RunRecord.from_json(file)
    if record.status == "complete":
        return _finished(Run.load(folder), report)
    device = Device(record.device, record.device_file, None, port=record.plan.port)
    if record.device.simulation:
        device = replace(device, stand_in={"model": record.device.simulation})
    elif station.config.simulator:  # which needs the Touchstone file again
        device = replace(device, stand_in=load_device(record.device_file, device.port).stand_in)
    request = Request(record.plan, str(file), {})
    path = Path(record.calibration_folder or file)
    calibration = record.calibration.model_copy(update={"path": path})
    job = prepare(
        station.config, record.command, request, calibration, device, allow_expired, allow_foreign
    )

    def reopen(waived: tuple[str, ...]) -> Recording[RunRecord]:
        waived = tuple(dict.fromkeys(record.waived + waived))
        more = record.model_copy(update={"waived": waived, "version": RunRecord.VERSION})
        return Recording(more, file, station.clock, resumed=True)

    return _run(station, job, reopen, listener, report)


def reprocess(folder: Path, calibration: Calibration | None = None, out: Path | None = None) -> Run:
    """Derive the results again. With another calibration they go into a copy, beside the run."""
    if calibration is None and out is None:
        run = Run.load(folder)
    else:
        record = RunRecord.from_json(folder / run_file.FILE)
        if calibration:
            record = _recalibrated(record, calibration, Log.load(folder))
        record = record.model_copy(update={"version": RunRecord.VERSION})
        out = out or files.unused_name(folder.resolve().with_name(f"{folder.resolve().name}-again"))
        run = replace(Run.derive(folder, record), path=files.create_folder(out))
        files.replace_text(out / run_file.FILE, record.model_dump_json(indent=1) + "\n")
        files.copy(folder / log.FILE, out / log.FILE)
    run.write_results()
    return run


def _recalibrated(record: RunRecord, calibration: Calibration, entries: Log) -> RunRecord:
    if problem := choose_calibration.mismatch(record.bench, calibration):
        raise InputError(f"{calibration.path}: {problem}. Name one of the run's own bench")
    choose_calibration.check_instruments(calibration, record.instruments)
    try:
        for frequency in {reading.frequency for reading in entries.readings.values()}:
            calibration.at(frequency)
        for mark in entries.points():
            frequency = mark.state.frequency
            by_model = mark.readings and "s_1" not in mark.readings
            if by_model and not calibration.at(frequency).is_tuned:
                raise ValueError(f"it has no model of the tuners at {units.hertz(frequency)}")
    except ValueError as error:
        raise InputError(f"{calibration.path}: {error}. Name one that covers the run") from None
    changes = {"calibration": calibration, "calibration_folder": str(calibration.path)}
    return record.model_copy(update=changes)


def _run(
    station: Station,
    job: Job,
    open_recording: Callable[[tuple[str, ...]], Recording[RunRecord]],
    listener: progress.Listener | None,
    report: Report | None,
) -> Run:
    station.operator.expect(Connection("through"))
    station.operator.expect(Connection("device", device=job.device))
    recording = None
    try:
        with station.in_use():
            recording = open_recording(
                choose_calibration.check(
                    station, job.calibration, job.allow_expired, job.allow_foreign
                )
            )
            with recording.running():
                sequencer = Sequencer(station, recording.recorder, job.calibration)
                if job.precision:
                    sequencer.precision = job.precision
                    sequencer.max_cycles = error_budget.PATIENT_CYCLES
                tracker = progress.Tracker(station.clock, estimate(job).seconds, listener)
                _carry_out(sequencer, job, tracker)
                station.make_safe()
                recording.update(marks=len(recording.recorder.log.marks))
    except BaseException:
        if recording:  # the points that were finished are still worth having
            with contextlib.suppress(SimalyzerError):
                _finished(Run.load(recording.folder), report)
        raise
    return _finished(Run.load(recording.folder), report)


def _finished(run: Run, report: Report | None) -> Run:
    run.write_results()
    if report:
        report(run)
    return run


def _carry_out(sequencer: Sequencer, job: Job, tracker: progress.Tracker) -> None:
    """The searches need scipy, which is slow to import."""
    if job.oscillates:
        oscillator = OscillatorSession(sequencer, job, tracker)
        if job.command == "tune":
            from procedures.measurement.jobs.tune_oscillator import OscillatorSearch

            OscillatorSearch(oscillator).run()
        else:
            oscillator.take_whole(job.states)
        return
    amplifier = AmplifierSession(sequencer, job, tracker)
    amplifier.prepare()
    if network := job.network:
        from procedures.measurement.jobs.tune_networks import NetworkSearch

        NetworkSearch(amplifier, network).run()
    elif job.command == "tune":
        from procedures.measurement.jobs.tune_amplifier import AmplifierSearch

        AmplifierSearch(amplifier).run()
    elif job.command == "loadpull":
        sweep.loadpull(amplifier)
    else:
        sweep.measure(amplifier)
    amplifier.setter.check_drift()


def _start(
    station: Station, job: Job, out: Path | None, waived: tuple[str, ...]
) -> Recording[RunRecord]:
    started = clock.date(station.clock.now())
    record = RunRecord(
        version=RunRecord.VERSION,
        software=__version__,
        command=job.command,
        status="running",
        started=started,
        bench=station.config,
        instruments=station.identities,
        plan=job.request.plan,
        device=job.device.config,
        device_file=str(Path(job.device.origin).resolve()),
        calibration_folder=str(job.calibration.path.resolve()) if job.calibration.path else None,
        calibration=job.calibration,
        waived=waived,
    )
    name = f"{store.stamp(started)}-{store.file_name(job.device.config.name)}"
    folder = out or files.unused_name(Path("runs") / name)
    return Recording(record, folder / run_file.FILE, station.clock)
