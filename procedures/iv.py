"""DC curves: the drain's current against its voltage, for each gate voltage. They need no RF."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from bench import clock
from bench.bias import BiasSupplies
from bench.connection import Connection
from bench.formats import files
from bench.formats.files import PathLike
from bench.records import curves, store
from bench.records.curves import Curve, CurvesRecord, Sample
from bench.settings.bench import PORTS
from bench.settings.device import BiasPoint, Device, SupplyLimits
from bench.station import Station
from bench.version import __version__
from drivers import interrupts
from drivers.errors import CurrentLimit
from procedures import progress
from procedures.results.files import Row, csv_text
from rfmath.decibels import watts
from rfmath.uncertainty import INTERVAL_95

SPARE = 0.97
"""Of the dissipation, for what a straight line does not foresee."""
LIT_WATTS = 1e-8
OSCILLATES = "it oscillates"


@dataclass(frozen=True)
class Curves:
    """DC curves, as ``iv`` returns and stores them."""

    path: Path
    record: CurvesRecord

    @classmethod
    def load(cls, folder: PathLike) -> "Curves":
        return cls(Path(folder), CurvesRecord.from_json(Path(folder) / curves.FILE))

    @property
    def curves(self) -> tuple[Curve, ...]:
        return self.record.curves

    def rows(self) -> list[Row]:
        """What ``iv.csv`` holds."""
        stated = self.record.bench.tolerances
        return [
            {
                "gate_V": curve.gate,
                "drain_V": sample.drain,
                "drain_A": sample.drain_current,
                "drain_u95_A": INTERVAL_95
                * math.hypot(
                    stated.supply_readback / 100 * sample.drain_current, stated.supply_offset
                ),
                "gate_A": sample.gate_current,
                "dissipation_W": sample.drain * sample.drain_current,
                "ended_by": curve.ended_by if sample is curve.samples[-1] else None,
            }
            for curve in self.curves
            for sample in curve.samples
        ]

    def write(self) -> None:
        files.replace_text(self.path / curves.FILE, self.record.model_dump_json(indent=1) + "\n")
        if rows := self.rows():
            files.replace_text(self.path / "iv.csv", csv_text(rows))


def take(
    station: Station,
    device: Device,
    gates: Sequence[float],
    drains: Sequence[float],
    out: Path | None,
    listener: progress.Listener | None,
    report: Callable[[Curves], object] | None,
) -> Curves:
    """The folder is written after each curve, and ``report`` is given it however the job ends."""
    if out:
        files.check_unused(out)
    station.operator.expect(connection := Connection("device", device=device))
    with station.in_use():
        began = station.clock.now()
        record = CurvesRecord(
            software=__version__,
            status="running",
            started=clock.date(began),
            bench=station.config,
            instruments=station.identities,
            device=device.config,
        )
        name = f"{store.stamp(record.started)}-{store.file_name(device.config.name)}-iv"
        found = Curves(files.create_folder(out or files.unused_name(Path("runs") / name)), record)

        def keep(**changes: object) -> Curves:
            changes["bench_time"] = round(station.clock.now() - began, 3)
            kept = replace(found, record=found.record.model_copy(update=changes))
            kept.write()
            return kept

        try:
            station.move_tuners(*map(station.home, PORTS))
            station.prompts.begin(1)
            station.connect(connection)
            tracker = progress.Tracker(station.clock, len(gates) * len(drains), listener)
            for gate in gates:
                tracker.begin(f"Gate {gate:g} V", len(drains))
                found = keep(curves=(*found.curves, _curve(station, device, gate, drains)))
            found = keep(status="complete")
        except BaseException as error:
            is_stopped = isinstance(error, KeyboardInterrupt)
            with interrupts.held:
                found = keep(
                    status="interrupted" if is_stopped else "failed", problem=str(error) or None
                )
            raise
        finally:
            if report:
                station.make_safe()
                report(found)
    return found


def _curve(station: Station, device: Device, gate: float, drains: Sequence[float]) -> Curve:
    supplies, limits = station.supplies, device.config.supply_limits(0.0)
    assert supplies
    assert station.config.bias
    for port, detector in station.detectors.items():
        detector.expect(station.config.port(port).full_scale_volts)
    dark, samples, ended_by = _detected(station), [], None
    try:
        supplies.apply(BiasPoint(gate=gate, drain=0.0), limits)
        for volts, amps in _climb(supplies, limits, drains, station.config.bias.step):
            if _is_lit(station, dark):
                ended_by = OSCILLATES
                break
            gate_amps = supplies.move(supplies.gate, gate).amps
            samples.append(Sample(drain=volts, drain_current=amps, gate_current=gate_amps))
        else:
            ended_by = "limits.dissipation" if len(samples) < len(drains) else None
    except CurrentLimit as error:
        is_gate = error.instrument == supplies.gate.name != supplies.drain.name
        ended_by = "limits.gate_current" if is_gate else "limits.drain_current"
    station.make_safe()
    return Curve(gate=gate, samples=tuple(samples), ended_by=ended_by)


def _climb(
    supplies: BiasSupplies, limits: SupplyLimits, drains: Sequence[float], step: float
) -> Iterator[tuple[float, float]]:
    """Ends where the next step might pass the dissipation.

    Past its first volt a curve bends downwards, so the last two readings bound the next.
    """
    seen = [(0.0, 0.0)]
    step = min(step, SPARE * limits.heat / limits.drain_amps / 2)
    for wanted in drains:
        while True:
            volts, amps = min(seen[-1][0] + step, wanted), limits.drain_amps
            if len(seen) > 2:
                (low, less), (high, more) = seen[-2:]
                amps = min(more + max(more - less, 0.0) * (volts - high) / (high - low), amps)
            if volts * amps > SPARE * limits.heat:
                return
            amps = supplies.move(supplies.drain, round(volts, 4), limits.heat).amps
            if volts > seen[-1][0]:
                seen.append((volts, amps))
            if volts == wanted:
                break
        yield wanted, amps


def _detected(station: Station) -> dict[int, float]:
    return {
        port: detector.read() / station.config.port(port).responsivity
        for port, detector in station.detectors.items()
    }


def _is_lit(station: Station, dark: dict[int, float]) -> bool:
    """Twice, since one wrong digit could light a diode."""
    least = max(20 * watts(station.config.tolerances.detector_floor), LIT_WATTS)
    return all(
        any(power - dark[port] > least for port, power in _detected(station).items())
        for _ in range(2)
    )
