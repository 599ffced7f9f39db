"""A run: its folder, and the results derived from it."""

import csv
import io
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from bench import files, run_record, units
from bench.files import PathLike
from bench.logbook import Logbook
from bench.run_record import RunRecord
from procedures import reduce
from procedures.point import Point

if TYPE_CHECKING:
    import skrf

Cell = str | float | bool | None


@dataclass(frozen=True)
class Run:
    path: Path
    record: RunRecord
    points: tuple[Point, ...]

    @classmethod
    def load(cls, folder: PathLike) -> "Run":
        """Derives the points afresh from ``run.json`` and ``readings.jsonl``."""
        record = RunRecord.from_json(Path(folder) / run_record.FILE)
        return cls(Path(folder), record, tuple(reduce.points(record, Logbook.load(Path(folder)))))

    @property
    def bench_time(self) -> float:
        return self.record.bench_time

    @property
    def flagged(self) -> tuple[Point, ...]:
        return tuple(point for point in self.points if point.flags)

    @property
    def network(self) -> "skrf.Network":
        """S against frequency, without the flagged points."""
        from bench import touchstone  # scikit-rf is slow to import

        good = sorted((p for p in self.points if not p.flags), key=lambda p: p.frequency)
        return touchstone.network(
            [point.frequency for point in good],
            np.array([point.s for point in good]).reshape(-1, 2, 2),
            self.record.bench.fixture.strip_impedance,
            self.record.device.name,
        )

    def write_results(self) -> None:
        from bench import touchstone

        if self.points:
            files.replace_text(self.path / "points.csv", self._csv())
        if len(self.flagged) < len(self.points):
            text = touchstone.text(self.network, list(self._comments()))
            files.replace_text(self.path / "result.s2p", text)

    def rows(self) -> list[dict[str, Cell]]:
        """What ``points.csv`` holds."""
        return [{"device": self.record.device.name, **_row(point)} for point in self.points]

    def _comments(self) -> Iterator[str]:
        record, state = self.record, self.points[0].state
        simulated = " (simulated)" if record.bench.simulator else ""
        yield f"Device {record.device.name}, at the microstrip planes"
        yield f"Measured {record.started:%Y-%m-%d %H:%M} UTC on {record.bench.name}{simulated}"
        yield f"Method {record.plan.method}, drive {state.drive:g} dBm; points.csv has the loads"
        if state.bias:
            yield f"Gate {state.bias.gate:g} V, drain {state.bias.drain:g} V"
        if record.status != "complete":
            yield f"INCOMPLETE: the run is {record.status}"
        for point in self.flagged:
            yield f"Left out: {units.hertz(point.frequency)}, {'; '.join(point.flags)}"

    def _csv(self) -> str:
        rows, text = self.rows(), io.StringIO()
        writer = csv.writer(text)
        writer.writerow(rows[0])
        writer.writerows([spreadsheet_cell(value) for value in row.values()] for row in rows)
        return text.getvalue()


def spreadsheet_cell(value: Cell) -> Cell:
    """Text that a spreadsheet would take for a formula gets the apostrophe that says it is not."""
    if isinstance(value, str) and value.lstrip()[:1] in ("=", "+", "-", "@"):
        return f"'{value}"
    return value


def _row(point: Point) -> dict[str, Cell]:
    state = point.state
    row: dict[str, Cell] = {
        "frequency_Hz": point.frequency,
        "drive_dBm": point.drive,
        "output_dBm": point.output_power,
        "gain_dB": point.gain,
        "gate_V": state.bias.gate if state.bias else None,
        "gate_A": point.gate_current,
        "drain_V": point.drain_voltage,
        "drain_A": point.drain_current,
        "efficiency": point.efficiency,
        "power_added_efficiency": point.power_added_efficiency,
    }
    values = {f"s{i + 1}{j + 1}": point.s[i, j] for j in (0, 1) for i in (0, 1)}
    values |= {"source": point.source_reflection, "load": point.load_reflection}
    for name, value in values.items():
        row[f"{name}_re"], row[f"{name}_im"] = float(value.real), float(value.imag)
    row |= {
        "source_stubs": ",".join(f"{volts:g}V" for volts in state.source),
        "load_stubs": ",".join(f"{volts:g}V" for volts in state.load),
        "check": point.check,
        "residual": point.residual,
        "interpolated": point.interpolated,
        "flags": "; ".join(point.flags),
    }
    return {k: None if isinstance(v, float) and not np.isfinite(v) else v for k, v in row.items()}
