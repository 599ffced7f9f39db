"""The through, measured as if it were the device: a net for whatever nobody foresaw.

Its answer is known, so a miss beyond what the uncertainty explains is the bench's own. That widens
the uncertainty of every point of the job, or stops the job.
"""

from collections.abc import Callable, Sequence

from bench.errors import CheckFailed
from bench.formats import units
from bench.records.marks import RehearsalMark, Stubs
from bench.records.readings import Reading
from bench.records.run import State
from bench.settings.bench import PORTS
from drivers.roles import Tone
from procedures import tables
from procedures.measurement.amplifier.point import AmplifierPoint
from procedures.measurement.sequencer import Sequencer
from procedures.quantities import Quantity
from procedures.results import through_miss
from procedures.results.evidence import Evidence
from procedures.results.renewal import Renewed
from procedures.tables import DEVICE, THROUGH, Table
from rfmath import through as through_math
from rfmath.decibels import dbm

MAX_MISS = 0.05
ROOM_DB = 8.0
"""Below a diode's full scale, for the other probe and the reference."""


def of_amplifiers(
    points: Sequence[AmplifierPoint], move: Callable[[Stubs], None], covers: Sequence[Renewed]
) -> None:
    """At the strongest loads with continuous probes, and then as the first point will be read."""

    def strength(point: AmplifierPoint) -> float:
        return sum(abs(side.load) for side in point.evidence.tuners(point.frequency))

    first, *others = points
    for point in (*sorted(others, key=strength)[-1:], first):
        state, sequencer = point.state, point.sequencer
        is_whole = point is first and state.method == "adequate" and not state.power_only
        table = tables.for_amplifier("adequate", state.detection) if is_whole else tables.TABLE_1
        rows = tuple(row for row in as_through(table) if row.quantity != "Gamma_21")
        move((state.source, state.load))
        levels = {port: _bearable(point, port) for port in PORTS}
        parked = sequencer.parked(point.frequency, point.idle(levels))
        taken = sequencer.run(rows, point.frequency, levels, finer=point.probe_finer, parked=parked)
        judge(sequencer, state, point.renewed, point.readings | taken, covers)


def as_through(table: Table) -> Table:
    return tuple(row._replace(connected=THROUGH) for row in tables.rows(table, DEVICE))


def judge(
    sequencer: Sequencer,
    state: State,
    renewed: Renewed,
    readings: dict[Quantity, Reading],
    covers: Sequence[Renewed],
) -> None:
    sequencer.station.emit({})
    mark = RehearsalMark(
        at=state,
        through=renewed.id,
        covers=[one.id for one in covers],
        readings={name: reading.id for name, reading in readings.items()},
    )
    sequencer.recorder.mark(mark)
    miss = through_miss.unexplained(Evidence(renewed, readings, state, coaxial=True))
    if not miss <= MAX_MISS:
        raise CheckFailed(
            f"at {units.hertz(renewed.frequency)} the through, measured as a device at this job's "
            f"levels and loads, misses its known S by {miss:.3g} beyond the uncertainty, and at "
            f"most {MAX_MISS:g} is acceptable. A stub may be stuck, or a generator may not repeat "
            "its settings. Run `simalyzer doctor`"
        )


def _bearable(point: AmplifierPoint, port: int) -> float:
    """The job's own level, or the highest that was read that two facing tuners leave room for."""
    renewed, frequency, wanted = point.renewed, point.frequency, point.levels[port]
    if port == 1 and point.state.is_levelled:
        wanted = point.level_for(1, point.job.device.config.limits.drive or 0.0)
    bridges = renewed.constants(frequency).bridges
    waves = through_math.predicted(
        bridges, renewed.through_at(frequency), point.evidence.tuners(frequency), port - 1
    )
    sent = renewed.emitted(port, Tone(frequency, wanted))
    over = max(
        dbm(abs(wave * sent / bridge.beta) ** 2) - wires.bridge_loss - wires.detector_max + ROOM_DB
        for wave, bridge, wires in zip(waves, bridges, map(renewed.config.port, PORTS), strict=True)
    )
    if over <= 0:
        return wanted
    return max(
        (n for n in renewed.gains(port) if n <= wanted - over), default=round(wanted - over, 2)
    )
