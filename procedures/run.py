"""A run: its folder, and the points derived from it."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from bench import run_record
from bench.files import PathLike
from bench.logbook import Logbook
from bench.run_record import RunRecord
from procedures import reduce, results
from procedures.point import Point

if TYPE_CHECKING:
    import skrf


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
    def networks(self) -> "dict[str, skrf.Network]":
        """S against frequency in each state, by the name of its file, without flagged points."""
        groups = results.by_file(self.points)
        return {name: results.network(self.record, points) for name, points in groups.items()}

    @property
    def network(self) -> "skrf.Network":
        """The same for a run of one state."""
        networks = self.networks
        if len(networks) != 1:
            raise ValueError(f"this run has {len(networks)} states; choose one from Run.networks")
        return next(iter(networks.values()))

    def rows(self) -> list[results.Row]:
        """What ``points.csv`` holds."""
        return results.rows(self.record, self.points)

    def write_results(self) -> None:
        results.write(self.path, self.record, self.points)
