"""A run: its folder, and the points derived from it."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from bench.errors import InputError
from bench.formats import files
from bench.formats.files import PathLike
from bench.records import log, run
from bench.records.log import Log
from bench.records.marks import SkippedMark
from bench.records.run import RunRecord, State
from procedures.results import derive, goals
from procedures.results import files as result_files
from procedures.results.point import Point
from procedures.results.pull import Pull, group
from procedures.results.waves import Interpreter

if TYPE_CHECKING:
    import skrf


@dataclass(frozen=True)
class Run:
    path: Path
    record: RunRecord
    points: tuple[Point, ...]
    small_signal: tuple[Point, ...] = ()
    """What the stability of the loads was judged by."""
    trials: tuple[Point, ...] = ()
    """A search's way to its points."""
    skipped: tuple[tuple[State, str], ...] = ()
    """States that were left out on purpose, and why."""

    @classmethod
    def load(cls, folder: PathLike) -> "Run":
        """Derives the points afresh from ``run.json`` and ``readings.jsonl``."""
        return cls.derive(folder, RunRecord.from_json(Path(folder) / run.FILE))

    @classmethod
    def derive(cls, folder: PathLike, record: RunRecord) -> "Run":
        entries = Log.load(Path(folder))
        derivation = derive.Derivation(Interpreter(record.bench, record.calibration), entries)
        if len(entries.marks) < record.marks:
            raise InputError(
                f"{Path(folder) / log.FILE}: it has been cut short: {len(entries.marks)} of its "
                f"{record.marks} points are left. Restore it from a copy"
            )
        try:
            return cls(
                Path(folder),
                record,
                derive.against_accuracy(derivation.points(), record.plan.accuracy),
                derivation.points("small-signal"),
                derivation.points("trial"),
                tuple((mark.state, mark.why) for mark in entries.marked(SkippedMark)),
            )
        except (KeyError, ValueError, TypeError, ArithmeticError) as error:
            raise InputError(
                f"{Path(folder) / log.FILE}: it does not go with {run.FILE}, or lines "
                f"are missing ({type(error).__name__}: {error}). Restore it from a copy"
            ) from None

    @property
    def pulls(self) -> tuple[Pull, ...]:
        """Of a load-pull or source-pull: one for each frequency, drive and bias."""
        return (
            group(self.record.plan.pull, self.points) if self.record.command == "loadpull" else ()
        )

    @property
    def bounds(self) -> tuple[goals.Bound, ...]:
        """Of a specification: each bound, and the worst that was found."""
        goal = self.record.plan.goal
        return goals.bounds(goal, self.points) if goal and self.record.command == "tune" else ()

    @property
    def bench_time(self) -> float:
        return self.record.bench_time

    @property
    def flagged(self) -> tuple[Point, ...]:
        return tuple(point for point in self.points if point.flags)

    @property
    def networks(self) -> "dict[str, skrf.Network]":
        """S against frequency in each state, by the name of its file, without flagged points."""
        groups = result_files.by_file(self.record, self.points)
        return {name: result_files.network(self.record, points) for name, points in groups.items()}

    @property
    def network(self) -> "skrf.Network":
        """The same for a run of one state."""
        networks = self.networks
        if len(networks) != 1:
            raise ValueError(f"this run has {len(networks)} states; choose one from Run.networks")
        return next(iter(networks.values()))

    def rows(self) -> list[result_files.Row]:
        """What ``points.csv`` holds."""
        return result_files.rows(self.record, self.points)

    def write_results(self) -> None:
        result_files.write(self.path, self.record, self.points)
        if self.trials:
            rows = [row | {"file": None} for row in result_files.rows(self.record, self.trials)]
            files.replace_text(self.path / "trials.csv", result_files.csv_text(rows))
