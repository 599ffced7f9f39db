"""The jobs, as functions. A quantity is text with its unit, or a number in Hz, dBm or volts."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from bench import calibration as calibration_file
from bench import units
from bench.calibration import Calibration
from bench.errors import InputError
from bench.files import PathLike
from bench.operator import Connection
from bench.plan import Command, load_plan
from procedures import calibrate as calibrating
from procedures import job as jobs
from procedures import measure as measuring
from procedures.estimate import Estimate, estimate
from procedures.progress import Listener
from procedures.run import Run
from simalyzer.opening import Bench

Quantity = str | float
Quantities = Quantity | Iterable[Quantity]
Names = Mapping[str, str]
"""What to call each setting in a message, if not by its key."""


def calibrate(
    bench: Bench,
    frequencies: Quantities,
    *,
    tuners: bool = True,
    out: PathLike | None = None,
    progress: Listener | None = None,
    report: bool = True,
    _name: str = "frequencies",
) -> Calibration:
    """Calibrate at these frequencies, such as ``"1GHz,2GHz"`` or ``"1GHz:4GHz:31"``.

    The calibration goes into ``out``, or else the bench's store. Without ``tuners`` it is much
    shorter, but tuners can then be set in volts only. Raises ``CheckFailed``, naming the step, if
    the readings contradict a standard.
    """
    try:
        band = units.FREQUENCY.parse_list(frequencies)
    except ValueError as error:
        raise InputError(f"{_name}: {error}") from None
    calibration = calibrating.calibrate(bench.station, band, _name, _path(out), progress, tuners)
    if report:
        write_report(calibration)
    return calibration


def measure(bench: Bench, **options: Any) -> Run:
    """Measure a device in one state, or a sweep of them.

    ``cal`` defaults to the bench's newest, and ``out`` to a new folder under ``runs``. ``plan`` is
    a plan file, ``progress`` a callback, and ``report=False`` leaves out ``report.html``. All other
    options are keys of a plan, and override the file's: ``dut="fet", load="0.5@120"``. Look at
    ``Run.flagged`` before trusting a result.
    """
    return run_command(bench, "measure", **options)


def loadpull(bench: Bench, **options: Any) -> Run:
    """As ``measure``, at ``loads`` loads, or sources with ``pull="source"``. See ``Run.pulls``."""
    return run_command(bench, "loadpull", **options)


def tune(bench: Bench, spec: PathLike | None = None, **options: Any) -> Run:
    """Search for a state that meets a specification, and measure there. See ``Run.bounds``."""
    return run_command(bench, "tune", plan=spec, **options)


def dry_run(bench: Bench, command: Command = "measure", **options: Any) -> Estimate:
    """Check a job as the real one would be, and list its steps. No instrument is touched."""
    job = _prepare(bench, command, **options)
    if bench.config.operator.kind == "simulator":
        bench.station.operator.expect(Connection("device", device=job.device))
    return estimate(job)


def write_report(subject: Run | Calibration) -> Path:
    """``report.html``, in the folder of a run or a calibration."""
    from simalyzer import reports  # matplotlib is slow to import

    if isinstance(subject, Run):
        return reports.write_run(subject)
    return reports.write_calibration(subject)


def open_record(folder: PathLike) -> Run | Calibration:
    """Whichever the folder holds."""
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
    run = measuring.measure(bench.station, job, _path(out), progress)
    if report:
        write_report(run)
    return run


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
    calibration = cal if cal is None or isinstance(cal, Calibration) else Calibration.load(cal)
    return jobs.prepare(
        bench.config,
        command,
        request,
        calibration,
        allow_expired=allow_expired,
        allow_foreign=allow_foreign,
    )


def _path(given: PathLike | None) -> Path | None:
    return None if given is None else Path(given)
