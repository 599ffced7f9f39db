"""A run: its folder, and the points derived from it."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from bench.errors import InputError
from bench.formats import files, units
from bench.formats.files import PathLike
from bench.records import log, run
from bench.records.log import Log
from bench.records.marks import NetworksMark, SkippedMark
from bench.records.run import RunRecord, State
from procedures.results import derive, noise_files, one_port
from procedures.results import files as result_files
from procedures.results.groups import goals, noise_fit, non_standard, power_sweep, remarks
from procedures.results.groups.amplifier import Amplifier, Figures
from procedures.results.groups.pull import METRICS, Pull, group
from procedures.results.groups.reach import Reach
from procedures.results.point import Point
from procedures.results.waves import Interpreter

if TYPE_CHECKING:
    import pandas
    import skrf


@dataclass(frozen=True)
class Run:
    """The results of a measurement, a pull or a search."""

    path: Path
    """The run's folder."""
    record: RunRecord
    """The plan, the device, the bench and the calibration, as ``run.json`` holds them."""
    points: tuple[Point, ...]
    """The measured states, flagged ones too."""
    small_signal: tuple[Point, ...] = ()
    """The small-signal measurements by which the loads' stability was judged."""
    trials: tuple[Point, ...] = ()
    """The states that a search tried before its final ones."""
    skipped: tuple[tuple[State, str], ...] = ()
    """States that were left out on purpose, and why."""
    quiescent: tuple[remarks.Quiescent, ...] = ()
    """The gate voltage and the currents, for each bias that was given as a current."""
    amplifier: Amplifier | None = None
    """The networks that a search has chosen, and whose reflections its points were measured at."""

    @classmethod
    def load(cls, folder: PathLike) -> "Run":
        """Open a stored run. Its points are computed from ``run.json`` and ``readings.jsonl``."""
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
        amplifiers = [Amplifier(m.input, m.output, m.drive) for m in entries.marked(NetworksMark)]
        try:
            quiescent = remarks.quiescent(entries)
            points = derive.against_accuracy(derivation.points(), record.plan.accuracy)
            return cls(
                Path(folder),
                record,
                one_port.checked(remarks.against_drift(points, quiescent), record.plan.port),
                derivation.points("small-signal"),
                derivation.points("trial"),
                tuple((mark.state, mark.why) for mark in entries.marked(SkippedMark)),
                quiescent,
                amplifiers[-1] if amplifiers else None,
            )
        except (KeyError, ValueError, TypeError, ArithmeticError) as error:
            raise InputError(
                f"{Path(folder) / log.FILE}: it does not go with {run.FILE}, or lines "
                f"are missing ({type(error).__name__}: {error}). Restore it from a copy"
            ) from None

    @property
    def pulls(self) -> tuple[Pull, ...]:
        """A pull's charts, one for each frequency, drive and bias. Each has ``best()``."""
        return (
            group(self.record.plan.pull, self.points) if self.record.command == "loadpull" else ()
        )

    @property
    def sweeps(self) -> tuple[power_sweep.PowerSweep, ...]:
        """The power sweeps, with ``p1db``, ``p3db`` and ``saturated``."""
        return power_sweep.group(self.points)

    @cached_property
    def _noise_groups(self) -> list[noise_fit.NoiseFit | str]:
        return list(noise_fit.group((*self.points, *self.trials)))

    @property
    def noise_parameters(self) -> tuple[noise_fit.NoiseFit, ...]:
        """Fmin, Γopt and Rn, for each frequency and bias with four sources or more."""
        return tuple(fit for fit in self._noise_groups if not isinstance(fit, str))

    @property
    def noise_warnings(self) -> list[str]:
        doubts = [text for text in self._noise_groups if isinstance(text, str)]
        for fit in self.noise_parameters:
            doubts += [f"at {units.hertz(fit.frequency)}, {text}" for text in fit.warnings]
        return doubts

    @property
    def reach(self) -> Reach:
        record = self.record
        return Reach(record.calibration, record.command, record.plan, record.device.limits)

    def edges(self, best: Point) -> list[str]:
        """The bounds on which an optimum sits, beyond which there may be a better one."""
        if self.record.command == "tune":
            return [] if best.flags else remarks.search_edges(self.reach, best)
        failed = [*(point.state for point in self.flagged), *(state for state, _ in self.skipped)]
        for pull in self.pulls:
            if best in pull.points:
                return remarks.pull_edges(self.reach, pull, best, failed)
        return []

    @cached_property
    def optima_on_bounds(self) -> tuple[str, ...]:
        """A sentence for each optimum that lies on a boundary of what was measured."""
        named: dict[Point, list[str]] = {}
        for pull in self.pulls:
            for name, metric in METRICS.items():
                if np.isfinite(pull.values(metric)).any():
                    named.setdefault(pull.best(metric), []).append(name)
        goal = self.record.plan.goal
        if goal and (goal.objective or not all(bound.met for bound in self.bounds)):
            named = {point: [goal.objective or "result"] for point in self.points}
        return tuple(
            f"the best {' and '.join(names)} (point {self.points.index(point) + 1}) is at the edge "
            f"of {' and of '.join(edges)}. A better one may lie beyond"
            for point, names in named.items()
            if (edges := self.edges(point))
        )

    @property
    def bounds(self) -> tuple[goals.Bound, ...]:
        """Each bound of a specification, with the worst value found and whether it is ``met``."""
        goal = self.record.plan.goal
        is_search = goal and self.record.command == "tune"
        return goals.bounds(goal, self.points, self.at_connectors) if goal and is_search else ()

    @cached_property
    def at_connectors(self) -> Figures | None:
        """After a search for networks, the whole amplifier's figures at each point."""
        if not (self.amplifier and self.points):
            return None
        with np.errstate(all="ignore"):  # a flagged point has no numbers
            return self.amplifier.response(self.points).trusted

    @property
    def non_standard(self) -> tuple[non_standard.Matched, ...]:
        """The simultaneous match at each frequency, if a search has reached it."""
        return non_standard.of(self.record, self.points)

    @property
    def bench_time(self) -> float:
        """In seconds, with the operator's actions."""
        return self.record.bench_time

    @property
    def flagged(self) -> tuple[Point, ...]:
        """The points that must not be trusted."""
        return tuple(point for point in self.points if point.flags)

    @property
    def networks(self) -> "dict[str, skrf.Network]":
        """S against frequency in each state, by the name of its file, without flagged points."""
        groups = result_files.by_file(self.record, self.points)
        return {name: result_files.network(self.record, points) for name, points in groups.items()}

    @property
    def network(self) -> "skrf.Network":
        """The scikit-rf network of a run that has only one state."""
        networks = self.networks
        if not self.record.plan.reads_s:
            raise ValueError("this run was measured for its power only, and has no S")
        if len(networks) != 1:
            raise ValueError(f"this run has {len(networks)} states; choose one from Run.networks")
        return next(iter(networks.values()))

    def rows(self) -> list[result_files.Row]:
        """The rows of ``points.csv``, as dictionaries."""
        return result_files.rows(self.record, self.points)

    def to_pandas(self) -> "pandas.DataFrame":
        """``points.csv`` as a table. Flagged points have text in the column ``flags``."""
        import pandas  # slow to import

        table = pandas.DataFrame(self.rows())
        empty = [name for name in table if table[name].isna().all()]
        return table.astype(dict.fromkeys(empty, float))

    def sweep_rows(self) -> list[result_files.Row]:
        """What ``sweeps.csv`` holds."""
        return [result_files.sweep_row(sweep) for sweep in self.sweeps if sweep.reference]

    def write_results(self) -> None:
        result_files.write(self.path, self.record, self.points)
        non_standard.write(self.path, self.record, self.points)
        if rows := self.sweep_rows():
            files.replace_text(self.path / "sweeps.csv", result_files.csv_text(rows))
        noise_files.write(
            self.path, self.record, self.points, self.noise_parameters, self.small_signal
        )
        if self.trials:
            rows = [row | {"file": None} for row in result_files.rows(self.record, self.trials)]
            files.replace_text(self.path / "trials.csv", result_files.csv_text(rows))
