"""Runs rows of a table on the bench, and records what the supplies and the meters say."""

from collections.abc import Callable, Iterator, Mapping

from bench.bias import BiasSupplies, Readback
from bench.receiver import Averaging, Receiver, Wanted
from bench.records.calibration import Calibration
from bench.records.constants import Levels
from bench.records.log import Recorder
from bench.records.marks import PointKind, PointMark, Stubs, Turns
from bench.records.noise import NoiseFigureTaken, PhaseNoiseTaken
from bench.records.readings import Reading, Scalar, Tags
from bench.records.run import State
from bench.station import Station, Tones
from drivers.roles import Tone
from procedures.quantities import Quantity, Value
from procedures.results.renewal import Renewed
from procedures.results.waves import Interpreter, Readings
from procedures.tables import Row, Table
from rfmath.decibels import watts

LEAK_PRECISION = 0.02
WEAKEST_DB = 34.0
"""A transmission that is weaker than this is averaged as if it were this."""

Scalars = dict[Value, Scalar]


class Sequencer:
    def __init__(self, station: Station, recorder: Recorder, calibration: Calibration) -> None:
        self.station = station
        self.config = station.config
        self.recorder = recorder
        self.precision = station.config.receiver.precision / 100
        self.max_cycles: int | None = None
        """A plan that asks for an accuracy sets both."""
        self.interpreter = Interpreter(station.config, calibration)
        self.receiver = Receiver(station, recorder, self.interpreter.ratio)
        self.home = (station.home(1), station.home(2))

    @property
    def _applied(self) -> BiasSupplies | None:
        """The supplies, while they hold a bias."""
        supplies = self.station.supplies
        return supplies if supplies and supplies.applied else None

    def levels(self, port: int, frequency: float) -> Levels:
        return self.interpreter.constants(frequency).port(port).levels

    def tones(
        self, row: Row, frequency: float, levels: Mapping[int, float], offset: float | None = None
    ) -> Tones:
        """``levels`` are the generators', in dBm; ``offset`` is that of the modulated probes."""
        shifted = frequency + (self.config.receiver.offset if offset is None else offset)
        return {
            port: Tone(
                shifted if port in row.modulated else frequency,
                levels[port],
                row.phase if port == 2 else 0.0,
                pulsed=port in row.modulated,
            )
            for port in (*row.continuous, *row.modulated)
        }

    def parked(
        self, frequency: float, levels: Mapping[int, float], gap: float | None = None
    ) -> Tones:
        """Idle probes, out of the readings' way: by default as far again as the chopped ones."""
        gap = 2 * self.config.receiver.offset if gap is None else gap
        return {port: Tone(frequency + gap, level) for port, level in levels.items()}

    def run(
        self,
        rows: Table,
        frequency: float,
        levels: Mapping[int, float],
        offset: float | None = None,
        finer: float = 1.0,
        like: Mapping[int, Reading] | None = None,
        parked: Tones | None = None,
        max_cycles: int | None = None,
        oscillates: bool = False,
        weakest_db: float = WEAKEST_DB,
    ) -> dict[Quantity, Reading]:
        """Readings to be subtracted take ``finer`` averaging, and the subranges of ``like``.

        A probe that a row does not use emits its ``parked`` tone.
        """
        readings: dict[Quantity, Reading] = {}
        watch = self.station.check_supplies if self._applied else None
        for group in _together(rows):
            tones, wanted = (
                {**(parked or {}), **self.tones(group[0], frequency, levels, offset)},
                [],
            )
            probes = group[0].modulated or group[0].continuous
            for row in group:
                port = row.reference
                probe = port if port in probes else probes[0]
                # A reflection is wanted to a share of the incident wave, a transmission of itself.
                loss = self.config.port(probe).probe_loss + self.config.port(port).bridge_loss
                smallest = watts(levels[probe] - loss - (3 if probe == port else weakest_db))
                tags = Tags(quantity=row.quantity, connected=row.connected)
                averaging = Averaging(
                    self.precision / finer, smallest, max_cycles or self.max_cycles
                )
                level = like[port].reference_level if like else None
                wanted.append(Wanted(port, tags, averaging, level))
            # With no drive and no oscillation no load need be kept. A chopped probe is then
            # strong, and if it were parked it would compress the diode while the reference is read.
            kept = parked if group[0].continuous or oscillates else None
            taken = self.receiver.read_ports(tones[probes[0]].frequency, tones, wanted, watch, kept)
            readings |= {row.quantity: r for row, r in zip(group, taken, strict=True)}
        return readings

    def leak(
        self, quantity: Quantity, connected: str, port: int, reference: Tone, parked: Tones
    ) -> Reading:
        """What the other port's detector sees of this port's reference."""
        tags = Tags(quantity=quantity, connected=connected)
        wanted = Wanted(3 - port, tags, Averaging(LEAK_PRECISION), leak_of=reference)
        return self.receiver.read_ports(reference.frequency, parked, [wanted], None, parked)[0]

    def supplies(self, first: Readback | None = None) -> Scalars:
        """Nothing, for a device with no bias. One reading is enough to bear out a ``first``."""
        if not (supplies := self._applied):
            return {}
        supplies.renew()
        gate, drain = supplies.read(first)
        values: dict[Value, float] = {"gate_current": gate.amps, "drain_voltage": drain.volts}
        if supplies.applied and supplies.applied.idq:
            values["gate_voltage"] = supplies.gate_volts
        return self.scalars(values | {"drain_current": drain.amps})

    def guard_supplies(self) -> float | None:
        """Raises on a supply's fault. The gate current that it gives is not for results."""
        return supplies.guard() if (supplies := self._applied) else None

    def first_readback(self) -> Readback | None:
        """A guard whose readings ``supplies`` may bear out."""
        return supplies.first() if (supplies := self._applied) else None

    def drain_current(self) -> Scalars:
        """Nothing, for a device with no bias."""
        if not (supplies := self._applied):
            return {}
        supplies.renew()
        return self.scalars({"drain_current": supplies.read_drain().amps})

    def monitor(self, frequency: float) -> Scalar:
        return self.monitor_during(frequency, dict)["monitor_power"]

    def monitor_of(self, levels: Mapping[int, float], frequency: float) -> Scalar:
        """With these probes alone on."""
        self.station.emit({port: Tone(frequency, level) for port, level in levels.items()})
        return self.monitor(frequency)

    def monitor_during(self, frequency: float, work: Callable[[], Scalars]) -> Scalars:
        """What ``work`` reads, and the power meter, which integrates meanwhile."""
        fetch = self.station.power_meter.start(frequency)
        return work() | self.scalars({"monitor_power": fetch()})

    def scalars(self, values: Mapping[Value, float]) -> Scalars:
        now = self.station.clock.now()
        return {
            name: self.recorder.scalar(now, Tags(quantity=name), value)
            for name, value in values.items()
        }

    def close_point(
        self,
        kind: PointKind,
        state: State,
        time: float,
        readings: Readings,
        scalars: Scalars,
        flags: list[str],
        renewed: Renewed | None = None,
        turns: Turns | None = None,
        stubs: Stubs | None = None,
        noise: NoiseFigureTaken | None = None,
        phase_noise: PhaseNoiseTaken | None = None,
    ) -> PointMark:
        self.station.check_instruments()
        mark = PointMark(
            kind=kind,
            time=time,
            state=state,
            readings={name: reading.id for name, reading in readings.items()},
            scalars={name: scalar.id for name, scalar in scalars.items()},
            flags=flags,
            through=renewed.id if renewed else None,
            turns=turns,
            stubs=stubs,
            noise=noise,
            phase_noise=phase_noise,
        )
        return self.recorder.mark(mark)


def _together(rows: Table) -> Iterator[Table]:
    """Neighbouring rows that differ only in the port that reads make a pair."""
    while rows:
        first, *rest = rows
        twin = rest and rest[0]._replace(quantity=first.quantity, reference=3 - rest[0].reference)
        size = 2 if twin == first else 1
        yield rows[:size]
        rows = rows[size:]
