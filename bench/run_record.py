"""``run.json``: all that is needed, with the raw readings, to derive a run's results."""

from datetime import datetime

from bench.calibration import Calibration, Status
from bench.config import BenchConfig
from bench.device import BiasPoint, DeviceConfig
from bench.plan import Method, Plan
from bench.schema import Document, Section

FILE = "run.json"


class State(Section):
    """One state of the imitated circuit, in hertz, dBm and volts."""

    frequency: float
    drive: float | None
    """An oscillator has none."""
    bias: BiasPoint | None
    source: tuple[float, ...]
    load: tuple[float, ...]
    method: Method = "adequate"


class RunRecord(Document):
    KIND = "run"

    software: str
    status: Status
    problem: str | None = None
    started: datetime
    bench_time: float = 0.0
    bench: BenchConfig
    instruments: dict[str, str]
    plan: Plan
    device: DeviceConfig
    calibration_folder: str | None
    calibration: Calibration
