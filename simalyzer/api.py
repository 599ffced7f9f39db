"""The jobs, as functions. A quantity is text with its unit, or a number in Hz, dBm or volts."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from bench import units
from bench.calibration import Calibration
from bench.errors import InputError
from bench.files import PathLike
from bench.plan import load_plan
from procedures import calibrate as calibrating
from procedures import job as jobs
from procedures import measure as measuring
from procedures.progress import Listener
from procedures.run import Run
from simalyzer.opening import Bench

Quantity = str | float
Quantities = Quantity | Iterable[Quantity]


def calibrate(
    bench: Bench,
    frequencies: Quantities,
    *,
    out: PathLike | None = None,
    progress: Listener | None = None,
    _name: str = "frequencies",
) -> Calibration:
    """Calibrate at these frequencies, such as ``"1GHz,2GHz"`` or ``"1GHz:4GHz:31"``.

    The calibration goes into ``out``, or else the bench's store. Raises ``CheckFailed``, naming
    the step, if the readings contradict a standard.
    """
    try:
        band = units.FREQUENCY.parse_list(frequencies)
    except ValueError as error:
        raise InputError(f"{_name}: {error}") from None
    return calibrating.calibrate(bench.station, band, _name, _path(out), progress)


def measure(
    bench: Bench,
    *,
    cal: Calibration | PathLike | None = None,
    plan: PathLike | None = None,
    out: PathLike | None = None,
    progress: Listener | None = None,
    _names: Mapping[str, str] | None = None,
    **settings: Any,
) -> Run:
    """Measure a device. ``settings`` are the keys of a plan file, and override those of ``plan``.

    For example ``dut="fet", drive="6dBm", load="2V,0V,4V"``. ``cal`` defaults to the bench's
    newest, and ``out`` to a new folder under ``runs``. Look at ``Run.flagged`` before trusting
    a result.
    """
    if isinstance(settings.get("dut"), os.PathLike):
        settings["dut"] = os.fspath(settings["dut"])
    request = load_plan(_path(plan), settings, _names)
    calibration = cal if cal is None or isinstance(cal, Calibration) else Calibration.load(cal)
    job = jobs.prepare(bench.config, request, calibration)
    return measuring.measure(bench.station, job, _path(out), progress)


def _path(given: PathLike | None) -> Path | None:
    return None if given is None else Path(given)
