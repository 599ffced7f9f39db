"""What the record of a calibration and that of a run both hold."""

from datetime import datetime
from typing import Literal

from bench.formats.schema import Document
from bench.settings.bench import BenchConfig

Status = Literal["running", "complete", "failed", "interrupted"]


class JobRecord(Document):
    software: str
    status: Status
    problem: str | None = None
    started: datetime
    bench_time: float = 0.0
    bench: BenchConfig
    instruments: dict[str, str]
