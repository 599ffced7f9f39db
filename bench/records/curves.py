"""``iv.json``: a device's DC curves, as they were read."""

from bench.formats.schema import Section
from bench.records.job import JobRecord
from bench.settings.device import DeviceConfig

FILE = "iv.json"


class Sample(Section):
    """In volts and amperes. The voltages are those that were set."""

    drain: float
    drain_current: float
    gate_current: float


class Curve(Section):
    gate: float
    samples: tuple[Sample, ...]
    ended_by: str | None = None
    """What stopped it short of the highest drain voltage."""


class CurvesRecord(JobRecord):
    KIND = "iv"

    device: DeviceConfig
    curves: tuple[Curve, ...] = ()
