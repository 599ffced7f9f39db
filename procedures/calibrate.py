"""Running a calibration, or the rest of one: its checks, its folder and its steps."""

import itertools
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from bench import clock
from bench.errors import InputError
from bench.formats import files, units
from bench.records import calibration as calibration_file
from bench.records.calibration import Calibration, FixtureRecord
from bench.records.store import Store
from bench.settings import ratings
from bench.settings.bench import BenchConfig
from bench.station import Station
from bench.version import __version__
from procedures import progress
from procedures.calibration import fixture as calibration_fixture
from procedures.calibration import standards
from procedures.calibration.estimate import estimate
from procedures.calibration.fixture import connections
from procedures.calibration.solver import Solver
from procedures.calibration.steps import Steps
from procedures.planning import choose_calibration
from procedures.planning.estimate import Estimate
from procedures.recording import Recording
from rfmath import sliding_short

MAX_NOISE_GAIN = 10.0
MAX_FREQUENCIES = 2001


def calibrate(
    station: Station,
    frequencies: Sequence[float],
    where: str,
    out: Path | None,
    listener: progress.Listener | None = None,
    tuners: bool = True,
    method: str | None = None,
) -> Calibration:
    """``where`` names the flag or argument that gave the frequencies."""
    config, store = station.config, Store(station.config.name)
    band, offsets, fixture = _planned(station, frequencies, where, tuners, method)
    if out:
        files.check_unused(out)
    for connection in connections(config.fixture, fixture):
        station.operator.expect(connection)

    with station.in_use():
        started = clock.date(station.clock.now())
        record = Calibration(
            version=Calibration.VERSION,
            software=__version__,
            status="running",
            started=started,
            bench=config,
            instruments=station.identities,
            frequencies=band,
            short_offsets=offsets,
            tuners=tuners,
            fixture=fixture,
        )
        folder = out or store.new_folder(started)
        recording = Recording(record, folder / calibration_file.FILE, station.clock)
        store.add(folder)
        _carry_out(station, recording, listener)
    return Calibration.load(folder)


def dry_run(
    station: Station, frequencies: Sequence[float], where: str, tuners: bool, method: str | None
) -> Estimate:
    band, offsets, fixture = _planned(station, frequencies, where, tuners, method)
    return estimate(station.config, band, len(offsets), fixture, tuners)


def _planned(
    station: Station, frequencies: Sequence[float], where: str, tuners: bool, method: str | None
) -> tuple[tuple[float, ...], tuple[float, ...], FixtureRecord]:
    """The band, the short's positions and the fixture, once all are checked."""
    config = station.config
    band = tuple(sorted({round(frequency, 3) for frequency in frequencies}))
    offsets = plan_offsets(config, band, where)
    ratings.check(config, band, where)
    if tuners:
        ratings.check_stubs(config)
    fixture = calibration_fixture.plan(config.fixture, method, band, where, station.operator)
    standards.stated(config, fixture.method, band)
    return band, offsets, fixture


def resume(
    station: Station, folder: Path, listener: progress.Listener | None = None
) -> Calibration:
    """Go on from the last step that was finished. A step that was rejected is done again."""
    file = folder / calibration_file.FILE
    record = Calibration.from_json(file).model_copy(update={"path": folder})
    if record.status == "complete":
        return Calibration.load(folder)
    if problem := choose_calibration.mismatch(station.config, record):
        raise InputError(f"{file}: {problem}. Start a new calibration")
    if record.software != __version__:
        raise InputError(f"{file}: simalyzer {record.software} began it. Start a new calibration")
    for connection in connections(record.bench.fixture, record.fixture):
        station.operator.expect(connection)
    with station.in_use():
        choose_calibration.check(station, record, allow_expired=False, allow_foreign=False)
        _carry_out(station, Recording(record, file, station.clock, resumed=True), listener)
    return Calibration.load(folder)


def _carry_out(
    station: Station, recording: Recording[Calibration], listener: progress.Listener | None
) -> None:
    attempts = itertools.count()

    def attempt() -> None:
        """The parts that were finished are recalled from the log."""
        solver = Solver(recording.record)
        Steps(station, recording, solver, listener, is_retry=bool(next(attempts))).run()
        recording.update(**solver.solution())

    with recording.running():
        station.until_accepted(attempt)


def plan_offsets(config: BenchConfig, band: Sequence[float], where: str) -> tuple[float, ...]:
    """The short's positions for a band; refuses a band that this bench cannot calibrate."""
    fixture, show = config.fixture, units.hertz
    if len(band) > MAX_FREQUENCIES:
        raise InputError(f"{where}: {len(band)} frequencies; give at most {MAX_FREQUENCIES}")
    for frequency in (band[0], band[-1]):
        if not fixture.frequency_min <= frequency <= fixture.frequency_max:
            raise InputError(
                f"{where}: {show(frequency)} is outside the bench's {show(fixture.frequency_min)} "
                f"to {show(fixture.frequency_max)}. Give frequencies within that, with their unit"
            )
    for count in range(fixture.short_positions, fixture.short_positions + 7):
        offsets = sliding_short.choose_offsets(np.array(band), fixture.short_travel, count)
        gain = sliding_short.noise_gain(np.array(band), offsets)
        if gain.max() <= 2:
            break
    if gain.max() > MAX_NOISE_GAIN:
        raise InputError(
            f"{where}: the short's {fixture.short_travel * 1e3:g} mm of travel is too little at "
            f"{show(band[int(gain.argmax())])}. Leave that out, or raise fixture.short_travel"
        )
    return tuple(offsets.tolist())
