"""``run.json``: all that is needed, with the raw readings, to derive a run's results."""

from typing import Literal

from bench.formats.schema import Complex, Section
from bench.records.calibration import Calibration
from bench.records.job import JobRecord
from bench.settings.device import BiasPoint, DeviceConfig
from bench.settings.plan import Command, Detection, GainFrom, Method, Plan

FILE = "run.json"

End = Literal["source", "load"]
"""Of the device: which of the two tuners is meant."""
ENDS: tuple[End, End] = ("source", "load")


class State(Section):
    """One state of the imitated circuit, in hertz, dBm and volts."""

    frequency: float
    drive: float | None
    """An oscillator has none."""
    bias: BiasPoint | None
    source: tuple[float, ...]
    load: tuple[float, ...]
    """The stubs' voltages."""
    source_target: Complex | None = None
    load_target: Complex | None = None
    """The reflections that those voltages were chosen for, if they were."""
    output: float | None = None
    compression: float | None = None
    """What the drive is levelled to."""
    gain_reference: GainFrom = "small-signal"
    power_only: bool = False
    active: bool = False
    """Whether probe 2 makes up the way from the tuner's own load to ``load_target``."""
    method: Method = "adequate"
    detection: Detection = "modulated"

    def but(self, **changes: object) -> "State":
        return self.model_copy(update=changes)

    @property
    def is_levelled(self) -> bool:
        return self.output is not None or self.compression is not None

    def stubs(self, end: End) -> tuple[float, ...]:
        return self.source if end == "source" else self.load

    def target(self, end: End) -> complex | None:
        return self.source_target if end == "source" else self.load_target

    def tuned(self, end: End, volts: tuple[float, ...], target: complex | None) -> "State":
        if end == "source":
            return self.but(source=volts, source_target=target)
        return self.but(load=volts, load_target=target, active=False)


class RunRecord(JobRecord):
    KIND = "run"
    VERSION = 2

    command: Command = "measure"
    plan: Plan
    device: DeviceConfig
    device_file: str = ""
    calibration_folder: str | None
    calibration: Calibration
    waived: tuple[str, ...] = ()
    """Objections to the calibration that the user overruled."""
    marks: int = 0
    """How many points and the like the log had at the end, by which a cut one is known."""
