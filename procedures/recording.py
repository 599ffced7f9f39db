"""A job's folder: its record says how the job ended, however that was."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Generic, TypeVar

from bench.clock import Clock
from bench.formats import files
from bench.records.calibration import Calibration
from bench.records.log import Recorder
from bench.records.run import RunRecord
from drivers import interrupts
from drivers.errors import SimalyzerError

R = TypeVar("R", Calibration, RunRecord)


class Recording(Generic[R]):
    def __init__(self, record: R, file: Path, clock: Clock, resumed: bool = False) -> None:
        self.record: R = record
        self.folder = file.parent if resumed else files.create_folder(file.parent)
        self._file = file
        self._clock = clock
        self._began = clock.now() - record.bench_time
        self.update(status="running", problem=None)  # first, so that even a kill leaves a record
        self.recorder = Recorder(self.folder, resumed)

    def update(self, **changes: Any) -> None:
        with contextlib.suppress(SimalyzerError):  # a lost clock must not lose the record
            changes["bench_time"] = round(self._clock.now() - self._began, 3)
        self.record = self.record.model_copy(update=changes)
        files.replace_text(self._file, self.record.model_dump_json(indent=1) + "\n")

    @contextlib.contextmanager
    def running(self) -> Iterator[None]:
        try:
            yield
        except BaseException as error:
            stopped = isinstance(error, KeyboardInterrupt)
            error.add_note(f"`simalyzer resume {self.folder}` goes on from the last whole step.")
            with interrupts.held, contextlib.suppress(SimalyzerError):
                self.recorder.close()
            with interrupts.held, contextlib.suppress(SimalyzerError):
                self.update(
                    status="interrupted" if stopped else "failed",
                    problem=None if stopped else str(error),
                )
            raise
        with interrupts.held:
            self.recorder.close()
            self.update(status="complete", problem=None)
