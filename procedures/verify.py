"""Testing a calibration against what is known. No bias is ever applied."""

import contextlib
from collections.abc import Sequence
from pathlib import Path

from bench import clock
from bench.connection import Connection
from bench.errors import CheckFailed
from bench.formats import files, units
from bench.records import verification
from bench.records.calibration import Calibration
from bench.records.log import Recorder
from bench.records.readings import SUSPECT
from bench.records.verification import Change, Verification
from bench.settings.bench import PORTS
from bench.station import Station
from bench.version import __version__
from drivers.roles import Tone
from procedures import level_plan
from procedures.measurement.sequencer import Sequencer
from procedures.planning import choose_calibration
from procedures.progress import Listener
from procedures.tables import LOADS
from procedures.verification import loads as verify_loads
from procedures.verification import standards, two_port
from procedures.verification.standards import Standard
from procedures.verification.two_port import FILE_ALLOWANCE
from rfmath.decibels import watts

MAX_FREQUENCIES = 5
GLANCE_DB = 20.0
"""What is connected may be a transistor, so the first look is this much weaker."""


def verify(
    station: Station,
    calibration: Calibration,
    through: bool = False,
    loads: int | None = None,
    against: Path | None = None,
    allowance: float = FILE_ALLOWANCE,
    listener: Listener | None = None,
) -> Verification:
    """With ``through`` or ``loads``, the operator connects the through first.

    With ``against`` alone no standard is judged: that run begins with the through anyway.
    """
    config, through = station.config, through or loads is not None
    if problem := choose_calibration.mismatch(config, calibration):
        raise choose_calibration.Foreign(
            f"{calibration.path}: {problem}. Calibrate this bench again"
        )
    tuned = [] if loads is None else _spread(verify_loads.band(calibration, loads))
    if against is None:
        return _of_standard(station, calibration, through, tuned, loads or 0)
    known = two_port.read(against, calibration, allowance)
    job = two_port.prepare(station, calibration, known, _spread(list(known.s)))
    if through:
        record = _of_standard(station, calibration, through, tuned, loads or 0)
    else:
        record = _begin(station, calibration)
    assert record.path
    comparison = two_port.compare(station, job, known, record.path, listener)
    return _saved(record, two_port=comparison)


def _spread(known: Sequence[float]) -> list[float]:
    picks = {round(n * (len(known) - 1) / (MAX_FREQUENCIES - 1)) for n in range(MAX_FREQUENCIES)}
    return [known[pick] for pick in sorted(picks)]


def _begin(station: Station, calibration: Calibration) -> Verification:
    started = clock.date(station.clock.now())
    return Verification(
        version=Verification.VERSION,
        software=__version__,
        started=started,
        calibration_started=calibration.started,
        calibration_folder=str(calibration.path) if calibration.path else None,
        standard=None,
        path=files.create_folder(verification.new_folder(calibration, started)),
    )


def _saved(record: Verification, **found: object) -> Verification:
    record = record.model_copy(update=found)
    assert record.path
    files.replace_text(record.path / verification.FILE, record.model_dump_json(indent=1) + "\n")
    return record


def _of_standard(
    station: Station, calibration: Calibration, through: bool, tuned: Sequence[float], loads: int
) -> Verification:
    """Whatever is connected, and then the through at ``loads`` loads at each of ``tuned``."""
    if through:
        station.operator.expect(Connection("through"))
    with station.in_use():
        choose_calibration.check_instruments(calibration, station.identities)
        if through:
            station.connect(Connection("through"))
        record = _begin(station, calibration)
        assert record.path
        with contextlib.closing(Recorder(record.path)) as recorder:
            sequencer = Sequencer(station, recorder, calibration)
            standard, changes = _examine(sequencer, calibration)
            record = _saved(record, standard=standard, changes=changes)
            if through and standard != verification.THROUGH:
                raise CheckFailed(
                    f"{record.path}: the readings are not those of the through. Check that it is "
                    "connected. If it is, calibrate again"
                )
            if loads:
                record = _saved(record, loads=verify_loads.measure(sequencer, tuned, loads))
    return record


def _examine(
    sequencer: Sequencer, calibration: Calibration
) -> tuple[str | None, tuple[Change, ...]]:
    """The name of the standard that is connected, and its changes."""
    station, config, band = sequencer.station, sequencer.config, _spread(calibration.frequencies)
    station.move_tuners(station.home(1), station.home(2))
    sequencer.receiver.zero()
    found: list[Standard] = []
    for frequencies, below in ((band[:1], GLANCE_DB), (band, 0.0)):
        look = {frequency: _read(sequencer, frequency, below) for frequency in frequencies}
        found = standards.recognise(config, calibration, look, weak=bool(below))
        if not (found := standards.unambiguous(found, band)):
            return None, ()
    age = station.clock.now() - calibration.started.timestamp()
    changes = {
        standard: tuple(standards.changes(config, calibration, standard, look, age))
        for standard in found
        if standard.what != "calibrator" or not _is_sensor(sequencer, standard, band[0])
    }

    def misfit(standard: Standard) -> tuple[bool, float]:
        return standard.what == "calibrator", max(c.drift / c.limit for c in changes[standard])

    best = min(changes, key=misfit, default=None)
    return (best.name, changes[best]) if best else (None, ())


def _read(
    sequencer: Sequencer, frequency: float, below: float
) -> dict[standards.Path, tuple[complex, float]]:
    """The idle probe is parked, as for the calibration's through. Version 1 left it off."""
    config, interpreter = sequencer.config, sequencer.interpreter
    constants = interpreter.constants(frequency)
    levels = {
        port: max(
            round(level_plan.standard_level(interpreter.calibration, port) - below, 2),
            level_plan.level_span(config, port, sequencer.levels(port, frequency))[0],
        )
        for port in PORTS
    }
    idle = levels if interpreter.calibration.version > 1 else {}
    parked, seen = sequencer.parked(frequency, idle), {}
    readings = sequencer.run(LOADS, frequency, levels, finer=0.01 if below else 0.3, parked=parked)
    for row in LOADS:
        reading, (probe,) = readings[row.quantity], row.continuous
        if not interpreter.ratio(reading).residual <= SUSPECT:
            raise CheckFailed(
                f"at {units.hertz(frequency)} detector {reading.port} gave a bad reading, so there "
                "is no verdict. Check its cables, and verify again"
            )
        path = probe, reading.port
        unit = interpreter.generated(reading, probe) * standards.unit(constants, path)
        seen[path] = interpreter.detected(reading) / unit, interpreter.noise(reading) / abs(unit)
    return seen


def _is_sensor(sequencer: Sequencer, standard: Standard, frequency: float) -> bool:
    """The power sensor is as well matched as a calibrator."""
    level = level_plan.through_level(sequencer.config, standard.port)
    sequencer.station.emit({standard.port: Tone(frequency, level)})
    sent = watts(level - sequencer.config.port(standard.port).probe_loss)
    return sequencer.monitor(frequency).value > 0.05 * sent
