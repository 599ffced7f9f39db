"""The jobs, as functions. A quantity is text with its unit, or a number in Hz, dBm or volts."""

import os
from collections.abc import Mapping
from contextlib import nullcontext
from pathlib import Path
from typing import Any, Literal, Unpack

from bench.connection import Connection
from bench.errors import InputError
from bench.formats import files, units
from bench.formats.files import PathLike
from bench.records import calibration as calibration_file
from bench.records import curves as curves_file
from bench.records import run as run_file
from bench.records.calibration import Calibration
from bench.records.run import RunRecord
from bench.settings.bench import BenchConfig
from bench.settings.plan import Command, load_plan
from procedures import calibrate as calibrating
from procedures import measure as measuring
from procedures.iv import Curves
from procedures.planning import choose_calibration
from procedures.planning import job as jobs
from procedures.planning.estimate import Estimate, estimate
from procedures.progress import Listener
from procedures.results.run import Run
from simalyzer.api.arguments import named
from simalyzer.api.bench import Bench, reopen_bench
from simalyzer.api.keywords import MeasureKeywords, PullKeywords, Quantities, spelt_out

Names = Mapping[str, str]
"""What to call each setting in a message, if not by its key."""


def calibrate(
    bench: Bench,
    frequencies: Quantities,
    *,
    tuners: bool = True,
    fixture: str | None = None,
    out: PathLike | None = None,
    progress: Listener | None = None,
    report: bool = True,
    _name: str = "frequencies",
) -> Calibration:
    """Calibrate at these frequencies, such as ``"1GHz,2GHz"`` or ``"1GHz:4GHz:31"``.

    The calibration goes into ``out``, or else the bench's store. Without ``tuners`` it is much
    shorter, but tuners can then be set in volts only. Raises ``CheckFailed``, naming the step, if
    the readings contradict a standard. ``fixture`` is the way to the microstrip planes, by default
    the bench file's: ``matched``, ``two-line``, ``two-line-reflect``, ``lr``, ``express``, or
    ``none`` for a coaxial device.
    """
    with named(_name):
        band = units.FREQUENCY.parse_list(frequencies)
    calibration = calibrating.calibrate(
        bench.station, band, _name, _path(out), progress, tuners, fixture
    )
    if report:
        write_report(calibration)
    return calibration


@spelt_out(MeasureKeywords)
def measure(bench: Bench, **keywords: Unpack[MeasureKeywords]) -> Run:
    """Measure a device in one state, or a sweep of them.

    ``cal`` defaults to the bench's newest, and ``out`` to a new folder under ``runs``. ``plan`` is
    a plan file, ``progress`` a callback, and ``report=False`` leaves out ``report.html``. All other
    keywords are keys of a plan, and override the file's: ``dut="fet", load="0.5@120"``. Look at
    ``Run.flagged`` before trusting a result.
    """
    return run_command(bench, "measure", **keywords)


@spelt_out(PullKeywords)
def loadpull(bench: Bench, **keywords: Unpack[PullKeywords]) -> Run:
    """As ``measure``, at ``loads`` loads, or sources with ``pull="source"``. See ``Run.pulls``."""
    return run_command(bench, "loadpull", **keywords)


def tune(bench: Bench, spec: PathLike | None = None, **options: Any) -> Run:
    """Search for a state that meets a specification, and measure there. See ``Run.bounds``."""
    return run_command(bench, "tune", plan=spec, **options)


def dry_run(
    bench: Bench, command: Command | Literal["calibrate"] = "measure", **options: Any
) -> Estimate:
    """Check a job as the real one would be, and list its steps. No instrument is touched.

    ``command`` is ``measure``, ``loadpull``, ``tune`` or ``calibrate``, with its options.
    """
    if command == "calibrate":
        return _dry_calibration(bench, **options)
    job = _prepare(bench, command, **options)
    if bench.config.operator.kind == "simulator":
        bench.station.operator.expect(Connection("device", device=job.device))
    objections = choose_calibration.standing(
        bench.config, job.calibration, bench.station.clock.now()
    ).objections
    if not job.allow_expired and (why := objections.get("drifted") or objections.get("expired")):
        raise InputError(f"{job.calibration.path}: {why}. Calibrate again, or give --allow-expired")
    return estimate(job)


def _dry_calibration(
    bench: Bench,
    frequencies: Quantities,
    tuners: bool = True,
    fixture: str | None = None,
    _name: str = "frequencies",
) -> Estimate:
    with named(_name):
        band = units.FREQUENCY.parse_list(frequencies)
    return calibrating.dry_run(bench.station, band, _name, tuners, fixture)


def resume(
    folder: PathLike,
    bench: Bench | None = None,
    *,
    progress: Listener | None = None,
    report: bool = True,
    allow_expired: bool = False,
    allow_foreign: bool = False,
) -> Run | Calibration:
    """Finish a run or a calibration that was cut short; by default on the bench in its record."""
    with nullcontext(bench) if bench else reopen_bench(recorded_bench(folder)) as used:
        if not (Path(folder) / calibration_file.FILE).exists():
            write = write_report if report else None
            return measuring.resume(
                used.station, Path(folder), progress, allow_expired, allow_foreign, write
            )
        done = calibrating.resume(used.station, Path(folder), progress)
    if report:
        write_report(done)
    return done


def reprocess(
    folder: PathLike,
    *,
    cal: Calibration | PathLike | None = None,
    out: PathLike | None = None,
    report: bool = True,
) -> Run:
    """Derive a run's results again from its raw readings, with no instruments.

    With another calibration, or with ``out``, the run itself is left as it is and a copy is made.
    """
    run = measuring.reprocess(Path(folder), _calibration(cal), _path(out))
    if report:
        write_report(run)
    return run


def make_safe(bench: Bench) -> bool:
    """Switch off RF, drain and gate, in that order. Returns whether a supply was on."""
    with bench.station.in_use(meters=False):
        return bench.station.found_live


def recorded_bench(folder: PathLike) -> BenchConfig:
    if files.kind_of(file := Path(folder) / calibration_file.FILE):
        return Calibration.from_json(file).bench
    return RunRecord.from_json(Path(folder) / run_file.FILE).bench


def write_report(subject: Run | Calibration | Curves) -> Path:
    """``report.html``, in the folder of a run, a calibration or DC curves."""
    from simalyzer import reports  # matplotlib is slow to import

    if isinstance(subject, Run):
        return reports.write_run(subject)
    if isinstance(subject, Curves):
        return reports.write_curves(subject)
    return reports.write_calibration(subject)


def open_record(folder: PathLike) -> Run | Calibration | Curves:
    """Whichever the folder holds."""
    if (Path(folder) / curves_file.FILE).exists():
        return Curves.load(folder)
    is_calibration = (Path(folder) / calibration_file.FILE).exists()
    return Calibration.load(folder) if is_calibration else Run.load(folder)


def run_command(
    bench: Bench,
    command: Command,
    *,
    out: PathLike | None = None,
    progress: Listener | None = None,
    report: bool = True,
    **options: Any,
) -> Run:
    job = _prepare(bench, command, **options)
    write = write_report if report else None
    return measuring.measure(bench.station, job, _path(out), progress, write)


def _prepare(
    bench: Bench,
    command: Command,
    *,
    cal: Calibration | PathLike | None = None,
    plan: PathLike | None = None,
    allow_expired: bool = False,
    allow_foreign: bool = False,
    _names: Names | None = None,
    **settings: Any,
) -> jobs.Job:
    if isinstance(settings.get("dut"), os.PathLike):
        settings["dut"] = os.fspath(settings["dut"])
    request = load_plan(_path(plan), settings, _names)
    calibration = _calibration(cal)
    return jobs.prepare(
        bench.config,
        command,
        request,
        calibration,
        allow_expired=allow_expired,
        allow_foreign=allow_foreign,
        now=bench.station.clock.now(),
    )


def _calibration(given: Calibration | PathLike | None) -> Calibration | None:
    return given if given is None or isinstance(given, Calibration) else Calibration.load(given)


def _path(given: PathLike | None) -> Path | None:
    return None if given is None else Path(given)
