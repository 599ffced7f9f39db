"""The plan: what to measure, and in which state."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from pydantic import Field

from bench import units
from bench.config import default
from bench.schema import Document, read_toml

Method = Literal["adequate", "classical", "two-signal", "mismatched"]
Detection = Literal["modulated", "swept"]


class Plan(Document):
    KIND = "plan"

    dut: str = Field(min_length=1)
    mode: Literal["amplifier", "oscillator"] = "amplifier"
    method: Literal[Method, "all"] = "adequate"
    detection: Detection | None = None
    """How the adequate method finds probe 2 beside the drive; ``swept`` if there is no lock-in."""
    offset: units.Hertz | None = Field(None, ge=20e3, le=20e6)
    """Of the probes from an oscillation; chosen from its locking range if left out."""
    frequencies: units.HertzList | None = None
    """Those of the calibration, if left out."""
    drive: units.Dbm = default("-20 dBm")
    """The power available at the input's microstrip plane."""
    probe: units.Dbm | None = None
    """The same for probe 2 at the output; chosen from the operating point if left out."""
    gate: units.Volts | None = None
    drain: units.Volts | None = Field(None, ge=0)
    source: units.VoltsList | None = None
    load: units.VoltsList | None = None


@dataclass(frozen=True)
class Request:
    """A plan, and where each of its fields came from, for messages."""

    plan: Plan
    origin: str
    names: Mapping[str, str]

    def where(self, field: str) -> str:
        return self.names.get(field) or (f"{self.origin}: {field}" if self.origin else field)


def load_plan(
    path: Path | None, overrides: Mapping[str, Any], names: Mapping[str, str] | None = None
) -> Request:
    """Overrides that are not None replace the file's values; ``names`` are their flags."""
    table = read_toml(path) if path else {}
    if path and isinstance(dut := table.get("dut"), str) and Path(dut).suffix:
        table["dut"] = str(path.parent / dut.replace("\\", "/"))  # beside the plan
    given = {field: value for field, value in overrides.items() if value is not None}
    called = {
        field: (names or {}).get(field, field)
        for field in Plan.model_fields
        if field in given or not path
    }
    origin = str(path or "")
    return Request(Plan.from_table(table | given, origin, called), origin, called)
