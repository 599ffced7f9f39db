"""What is put between the ports: a standard, the power sensor, or a device."""

from dataclasses import dataclass
from typing import Literal

from bench.settings.device import Device
from bench.settings.operator import Connectable


@dataclass(frozen=True)
class Strip:
    """A piece of microstrip, as the bench file describes it."""

    length: float
    ohm: float
    permittivity: float


@dataclass(frozen=True, kw_only=True)
class Mounted(Device):
    """A device on a carrier, with this much strip on each side of it."""

    lead: Strip


@dataclass(frozen=True)
class Coaxial(Device):
    """A device with connectors of its own, which goes between the adapters."""


@dataclass(frozen=True)
class Connection:
    what: Connectable
    port: int | None = None
    device: Device | None = None
    strip: Strip | None = None
    end: Literal["short", "open"] | None = None
    """What a reflect's strip ends in."""

    @property
    def piece(self) -> Strip | None:
        """A standard's strip, or each of a device's leads."""
        return self.device.lead if isinstance(self.device, Mounted) else self.strip

    @property
    def millimetres(self) -> float:
        return self.piece.length * 1e3 if self.piece else 0.0

    @property
    def instruction(self) -> str:
        name = self.device.config.name if self.device else ""
        size = f"{self.millimetres:g} mm"
        carrier = f", on a carrier with {size} of line on each side" if self.millimetres else ""
        if self.device and self.device.port:
            behind = f", behind {size} of line" if self.millimetres else ""
            return f"Connect {name} to port {self.device.port}{behind}, and leave the other open"
        if isinstance(self.device, Coaxial):
            return f"Connect {name} between the two adapters, input at port 1"
        return {
            "short": f"Connect the sliding short to port {self.port}, set to 0.0 mm",
            "through": "Connect the through: the two adapters butted, or joined by their line",
            "sensor": f"Move the power sensor from behind tuner 2 to port {self.port}",
            "calibrator": (
                f"Connect the matched microstrip load (the calibrator) to port {self.port}"
            ),
            "line": f"Put the {size} strip line in the fixture",
            "reflect": f"Connect the {size} strip that ends in the {self.end} to port {self.port}",
            "empty": "Close the fixture with nothing in it, its two contacts apart",
            "device": f"Put {name} in the fixture, input at port 1{carrier}",
        }[self.what]
