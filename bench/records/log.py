"""``readings.jsonl``: every raw number, appended the moment that it is read."""

import json
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TextIO, TypeVar, cast

from bench.errors import InputError, RecordError
from bench.records.marks import Mark, PointKind, PointMark, parse
from bench.records.readings import Part, Reading, Scalar, Tags
from drivers.roles import MeanSweep, Tone

FILE = "readings.jsonl"
VERSION = 2

M = TypeVar("M", bound=Mark)


@dataclass
class Log:
    """The complete entries so far. One that was cut short stays in the file, and is not used."""

    readings: dict[int, Reading] = field(default_factory=dict)
    scalars: dict[int, Scalar] = field(default_factory=dict)
    sweeps: dict[int, MeanSweep] = field(default_factory=dict)
    marks: list[Mark] = field(default_factory=list)
    last_id: int = 0
    version: int = VERSION

    def select(self, **tags: object) -> list[Reading]:
        return [r for r in self.readings.values() if tags.items() <= r.tags.items()]

    def marked(self, kind: type[M]) -> list[M]:
        return [mark for mark in self.marks if isinstance(mark, kind)]

    def points(self, kind: PointKind = "point") -> list[PointMark]:
        return [mark for mark in self.marked(PointMark) if mark.kind == kind]

    @classmethod
    def load(cls, folder: Path) -> "Log":
        log, begun = cls(), dict[int, Reading]()
        for number, line in _lines(folder / FILE):
            try:
                log._take(line, begun)
            except (KeyError, TypeError, ValueError, AttributeError, OverflowError) as error:
                raise InputError(
                    f"{folder / FILE}: line {number} is damaged ({error}). Restore it from a copy"
                ) from None
            except InputError as error:
                raise InputError(f"{folder / FILE}: {error}") from None
        return log

    def _take(self, line: dict[str, Any], begun: dict[int, Reading]) -> None:
        self.last_id = max(self.last_id, line.get("id", 0))
        match line.pop("kind"):
            case "format":
                if line["version"] > VERSION:
                    raise InputError(
                        f"version {line['version']} needs a newer simalyzer. Upgrade it"
                    )
                self.version = line["version"]
            case "begin":
                for name in ("probes", "references"):
                    line[name] = {int(port): Tone(**t) for port, t in line.get(name, {}).items()}
                begun[line["id"]] = Reading(**line)
            case "sample":
                reading = begun[line["id"]]
                reading.volts[line["part"]].append(float(line["volts"]))
                if line["part"] == "both":
                    reading.phases.append(float(line["phase"]))
            case "reference":
                reading = begun[line["id"]]
                reading.reference_level, reading.solution = line["level"], line["solution"]
            case "end":
                self.readings[line["id"]] = begun.pop(line["id"])
            case "scalar":
                self.scalars[line["id"]] = Scalar(**line)
            case "sweep":
                numbers = (float(line[name]) for name in ("start", "stop", "bandwidth", "seconds"))
                start, stop, bandwidth, seconds = numbers
                levels = tuple(map(float, line["levels"]))
                self.sweeps[line["id"]] = MeanSweep(start, stop, bandwidth, seconds, levels)
            case kind:
                self.marks.append(parse({"kind": kind, **line}))


def _lines(path: Path) -> Iterator[tuple[int, dict[str, Any]]]:
    """A last line with no end is what a crash leaves; any other bad line is damage."""
    try:
        with path.open(encoding="utf-8-sig", errors="replace") as file:
            for number, text in enumerate(file, 1):
                try:
                    if text.strip():
                        yield number, json.loads(text)
                except (ValueError, RecursionError):
                    if text.endswith("\n"):
                        raise InputError(
                            f"{path}: line {number} is damaged. Restore it from a copy"
                        ) from None
    except OSError as error:
        raise InputError(
            f"{path}: cannot be read ({error.strerror}). Restore it from a copy"
        ) from None


def _drop_cut_line(path: Path) -> bool:
    """Remove the part of a line that a crash left, and say whether any whole line remains."""
    with path.open("r+b") as file:
        whole = sum(len(line) for line in file if line.endswith(b"\n"))
        file.truncate(whole)
    return whole > 0


def _number(value: float) -> str:
    return repr(float(value)) if math.isfinite(value) else json.dumps(value)


class Recorder:
    """Writes a log. Each line reaches the operating system before the next reading starts."""

    def __init__(self, folder: Path, resumed: bool = False) -> None:
        self._path = folder / FILE
        try:
            is_begun = resumed and self._path.exists() and _drop_cut_line(self._path)
            self.log = Log.load(folder) if is_begun else Log()
            self._file: TextIO = self._path.open(
                "a" if resumed else "x", encoding="utf-8", newline=""
            )
        except FileExistsError:
            raise InputError(f"{self._path}: it exists already. Name a new folder") from None
        except OSError as error:
            raise self._failure(error) from None
        if not is_begun or self.log.version < VERSION:
            self._write(kind="format", version=VERSION)
            self.log.version = VERSION

    def close(self) -> None:
        try:
            self._file.close()
        except OSError as error:
            raise self._failure(error) from None

    def next_id(self) -> int:
        self.log.last_id += 1
        return self.log.last_id

    def begin(self, reading: Reading) -> None:
        names = ("id", "time", "tags", "port", "frequency", "modulated", "zero")
        line = {name: getattr(reading, name) for name in names}
        line["probes"] = {port: vars(tone) for port, tone in reading.probes.items()}
        if reading.references:
            line["references"] = {port: vars(tone) for port, tone in reading.references.items()}
        self._write(kind="begin", **line)

    def reference(self, reading: Reading, level: float, solution: str) -> None:
        reading.reference_level, reading.solution = level, solution
        self._write(kind="reference", id=reading.id, level=level, solution=solution)

    def sample(self, reading: Reading, part: Part, volts: float, phase: float = 0.0) -> None:
        """Most lines are these, so their JSON is put together by hand."""
        reading.volts[part].append(volts)
        line = f'{{"kind": "sample", "id": {reading.id}, "part": "{part}"'
        if part == "both":
            reading.phases.append(phase)
            line += f', "phase": {_number(phase)}'
        self._append(f'{line}, "volts": {_number(volts)}}}')

    def end(self, reading: Reading) -> None:
        self._write(kind="end", id=reading.id)
        self.log.readings[reading.id] = reading

    def scalar(self, time: float, tags: Tags, value: float) -> Scalar:
        scalar = Scalar(self.next_id(), time, tags, value)
        self._write(kind="scalar", **vars(scalar))
        self.log.scalars[scalar.id] = scalar
        return scalar

    def sweep(self, time: float, tags: Tags, sweep: MeanSweep) -> int:
        self._write(
            kind="sweep", id=(number := self.next_id()), time=time, tags=tags, **vars(sweep)
        )
        self.log.sweeps[number] = sweep
        return number

    def mark(self, mark: M) -> M:
        # Through JSON, so that the log in memory equals the one that the file gives.
        stored = mark.model_validate(json.loads(self._write(**mark.model_dump())))
        self.log.marks.append(cast(M, stored))
        return cast(M, stored)

    def _write(self, **fields: Any) -> str:
        return self._append(json.dumps(fields))

    def _append(self, line: str) -> str:
        try:
            self._file.write(line + "\n")
            self._file.flush()
        except OSError as error:
            raise self._failure(error) from None
        return line

    def _failure(self, error: OSError) -> RecordError:
        return RecordError(f"{self._path}: cannot be written ({error.strerror}). Free some space")
