"""The names that the author of a driver needs."""

from drivers.errors import CurrentLimit, InstrumentError, LinkError, Overload
from drivers.link import Link
from drivers.roles import (
    Analyzer,
    Detector,
    Peak,
    PowerMeter,
    Source,
    Supply,
    SupplyReading,
    Tone,
    Tuner,
)
from drivers.scpi import Accuracy, Driver, Setting

__all__ = [
    "Accuracy",
    "Analyzer",
    "CurrentLimit",
    "Detector",
    "Driver",
    "InstrumentError",
    "Link",
    "LinkError",
    "Overload",
    "Peak",
    "PowerMeter",
    "Setting",
    "Source",
    "Supply",
    "SupplyReading",
    "Tone",
    "Tuner",
]
