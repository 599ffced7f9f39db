"""Re-measuring whatever is connected against a calibration. No bias is ever applied."""

import contextlib

from bench import clock, files, units, verification
from bench.calibration import Calibration
from bench.config import PORTS
from bench.errors import CheckFailed
from bench.logbook import Recorder
from bench.operator import Connection
from bench.readings import SUSPECT
from bench.station import Station
from bench.verification import Verification
from bench.version import __version__
from drivers.roles import Tone
from procedures import level_plan, standards, suitability
from procedures.sequencer import Sequencer
from procedures.standards import Look, Standard
from procedures.tables import LOADS
from rfmath.decibels import watts

MAX_FREQUENCIES = 5
GLANCE_DB = 20.0
"""What is connected may be a transistor, so the first look is this much weaker."""


def verify(station: Station, calibration: Calibration, through: bool = False) -> Verification:
    """With ``through``, the operator connects that first."""
    config = station.config
    if problem := suitability.mismatch(config, calibration):
        raise suitability.Foreign(f"{calibration.path}: {problem}. Calibrate this bench again")
    if through:
        station.operator.expect(Connection("through"))
    with station.in_use():
        suitability.check_instruments(calibration, station.identities)
        if through:
            station.connect(Connection("through"))
        started = clock.date(station.clock.now())
        folder = files.create_folder(verification.new_folder(calibration, started))
        with contextlib.closing(Recorder(folder)) as recorder:
            standard, look = _examine(Sequencer(station, recorder, calibration), calibration)
        record = Verification(
            software=__version__,
            started=started,
            calibration_started=calibration.started,
            calibration_folder=str(calibration.path) if calibration.path else None,
            standard=standard.name if standard else None,
            changes=tuple(standards.changes(config, calibration, standard, look))
            if standard
            else (),
            path=folder,
        )
        files.replace_text(folder / verification.FILE, record.model_dump_json(indent=1) + "\n")
    if through and record.standard != verification.THROUGH:
        raise CheckFailed(
            f"{folder}: the readings are not those of the through. Check that it is connected. "
            "If it is, calibrate again"
        )
    return record


def _examine(sequencer: Sequencer, calibration: Calibration) -> tuple[Standard | None, Look]:
    station, config, known = sequencer.station, sequencer.config, calibration.frequencies
    picks = {round(n * (len(known) - 1) / (MAX_FREQUENCIES - 1)) for n in range(MAX_FREQUENCIES)}
    band = [known[pick] for pick in sorted(picks)]
    station.move_tuners(station.home(1), station.home(2))
    sequencer.receiver.zero()
    found: list[Standard] = []
    for frequencies, below in ((band[:1], GLANCE_DB), (band, 0.0)):
        look = {frequency: _read(sequencer, frequency, below) for frequency in frequencies}
        found = standards.unambiguous(standards.recognise(config, calibration, look), band)
        if not found:
            return None, look
    if calibration.fixture.method != "matched":  # it has never seen a calibrator
        found = [s for s in found if s.what != "calibrator"]
    found = [s for s in found if s.what != "calibrator" or not _is_sensor(sequencer, s, band[0])]

    def misfit(standard: Standard) -> tuple[bool, float]:
        shares = (c.drift / c.limit for c in standards.changes(config, calibration, standard, look))
        return standard.what == "calibrator", max(shares)

    return min(found, key=misfit, default=None), look


def _read(
    sequencer: Sequencer, frequency: float, below: float
) -> dict[standards.Path, tuple[complex, float]]:
    config, interpreter = sequencer.config, sequencer.interpreter
    levels = {
        port: max(
            round(level_plan.through_level(config, port) - below, 2),
            level_plan.level_span(config, port, sequencer.levels(port, frequency))[0],
        )
        for port in PORTS
    }
    seen = {}
    readings = sequencer.run(LOADS, frequency, levels, finer=0.01 if below else 0.3)
    for reading in readings.values():
        (probe,) = reading.probes
        path, ratio = (probe, reading.port), interpreter.ratio(reading)
        if not ratio.residual <= SUSPECT:
            raise CheckFailed(
                f"at {units.hertz(frequency)} detector {reading.port} gave a bad reading, so there "
                "is no verdict. Check its cables, and verify again"
            )
        scale = sequencer.levels(reading.port, frequency).detected(reading, 1)
        scale /= interpreter.generated(reading, probe)
        scale /= standards.unit(interpreter.constants(frequency), path)
        seen[path] = ratio.value * scale, ratio.noise * abs(scale)
    return seen


def _is_sensor(sequencer: Sequencer, standard: Standard, frequency: float) -> bool:
    """The power sensor is as well matched as a calibrator."""
    level = level_plan.through_level(sequencer.config, standard.port)
    sequencer.station.emit({standard.port: Tone(frequency, level)})
    sent = watts(level - sequencer.config.port(standard.port).probe_loss)
    return sequencer.monitor(frequency).value > 0.05 * sent
