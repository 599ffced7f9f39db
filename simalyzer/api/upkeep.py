"""Keeping a bench calibrated, as functions."""

import contextlib
from dataclasses import dataclass
from pathlib import Path

from bench.errors import InputError
from bench.formats import units
from bench.formats.files import PathLike
from bench.records.calibration import Calibration
from bench.records.store import Store
from bench.records.verification import Verification
from procedures import verify as verifying
from procedures.calibration.fixture import method_named
from procedures.planning import choose_calibration
from procedures.planning.choose_calibration import Standing
from procedures.progress import Listener
from procedures.verification.two_port import FILE_ALLOWANCE
from simalyzer.api import jobs
from simalyzer.api.arguments import named
from simalyzer.api.bench import Bench
from simalyzer.api.keywords import Quantities


@dataclass(frozen=True)
class Upkeep:
    calibration: Calibration
    """The one to use now."""
    reason: str | None
    """Why the bench was calibrated, or None if it was not."""
    verification: Verification | None = None


def calibrations(bench: Bench) -> list[Standing]:
    """The bench's complete calibrations, newest first, each with its age and state."""
    now, config = bench.station.clock.now(), bench.config
    return [
        choose_calibration.standing(config, found, now) for found in Store(config.name).complete()
    ]


def verify(
    bench: Bench,
    cal: Calibration | PathLike | None = None,
    *,
    through: bool = False,
    loads: int | None = None,
    against: PathLike | None = None,
    allowance: float | None = None,
    progress: Listener | None = None,
) -> Verification:
    """Measure what is connected, or with ``through`` have that connected, against a calibration.

    ``loads`` adds the through's transducer gain against theory at that many loads. ``against`` is
    the Touchstone file of a passive two-port, which is measured and compared; ``allowance`` is
    that file's own uncertainty. ``passed`` is the verdict on it all. ``drifted`` is of the
    standard alone, and says nothing if ``standard`` is None.
    """
    if allowance is not None and against is None:
        raise InputError("--allowance belongs to --against. Add it, or leave this out")
    if cal is None:
        cal = choose_calibration.newest(bench.config, (), bench.station.clock.now())
    calibration = cal if isinstance(cal, Calibration) else Calibration.load(cal)
    file = None if against is None else Path(against)
    allowance = FILE_ALLOWANCE if allowance is None else allowance
    return verifying.verify(bench.station, calibration, through, loads, file, allowance, progress)


def calibrate_if_due(
    bench: Bench,
    frequencies: Quantities | None = None,
    *,
    tuners: bool | None = None,
    fixture: str | None = None,
    through: bool = False,
    ahead: str | float = 0.0,
    out: PathLike | None = None,
    progress: Listener | None = None,
    report: bool = True,
    _name: str = "frequencies",
) -> Upkeep:
    """Calibrate unless a calibration is valid, stays so for ``ahead``, and passes ``verify``.

    ``frequencies`` and ``tuners`` default to the last calibration's.
    """
    with named(_name):
        band = () if frequencies is None else units.FREQUENCY.parse_list(frequencies)
    with named("--ahead"):
        margin = max(units.DURATION.parse(ahead) if isinstance(ahead, str) else ahead, 0.0)
    config, now, checked = bench.config, bench.station.clock.now(), None
    last = next(Store(config.name).complete(), None)
    method = method_named(config.fixture, fixture)
    if last is None:
        if not band:
            raise InputError(f"{_name}: missing, and there is no earlier calibration. Give them")
        reason: str | None = "there was none"
    else:
        band = band or last.frequencies
        with contextlib.suppress(
            choose_calibration.NoCalibration
        ):  # the last one's standing says why
            last = choose_calibration.newest(config, band, now)
        reason = _due(bench, choose_calibration.standing(config, last, now), band, tuners, margin)
        if fixture is None and last.bench.fixture.method == method:
            method = last.fixture.method  # the device's carrier was made for it
        if not reason and last.fixture.method != method:
            reason = f"it was made by the {last.fixture.method} method"
        if not reason:
            try:
                checked = verify(bench, last, through=through)
            except choose_calibration.Foreign:
                reason = "an instrument has been changed"
            else:
                if not checked.drifted:
                    return Upkeep(last, None, checked)
                reason = f"it has drifted: {checked.finding}"
    if tuners is None:
        tuners = last.tuners if last else True
    made = jobs.calibrate(
        bench,
        band,
        tuners=tuners,
        fixture=method,
        out=out,
        progress=progress,
        report=report,
        _name=_name,
    )
    return Upkeep(made, reason, checked)


def write_drift_report(bench: Bench) -> Path:
    """``drift.html`` and ``figures/drift.svg``, in the bench's store."""
    from simalyzer.reports.drift_report import write_drift  # matplotlib is slow to import

    if not (history := calibrations(bench)):
        raise InputError(f"the bench {bench.config.name!r} has no calibration yet. Calibrate it")
    return write_drift(history, Store(bench.config.name).folder)


def _due(
    bench: Bench, standing: Standing, band: tuple[float, ...], tuners: bool | None, margin: float
) -> str | None:
    if standing.objections:
        return standing.objections[standing.state]
    if not choose_calibration.covers(standing.calibration, band):
        return "it does not cover these frequencies"
    if tuners and not standing.calibration.tuners:
        return "it was made without the tuners"
    if standing.age + margin > bench.config.calibration.validity:
        return f"it expires within {units.duration(margin)}"
    return None
