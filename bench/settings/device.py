"""The device file: a transistor's bias, and what it must never exceed."""

import math
import os
from dataclasses import dataclass, field
from importlib import resources
from pathlib import Path
from typing import Any, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from bench.errors import InputError
from bench.formats import units
from bench.formats.files import PathLike
from bench.formats.schema import Document, FieldError, Section, read_toml

_BIAS_LIMITS = ("gate_min", "gate_max", "drain_max", "drain_current", "gate_current", "dissipation")


ONE_POLARITY = "cannot be negative. PNP and P-channel parts are not supported"


class BiasPoint(Section):
    gate: units.Volts | None = None
    drain: units.Volts
    idq: units.Amps | None = None
    """The drain current with no drive, for which the gate's voltage is found."""

    @model_validator(mode="after")
    def _possible(self) -> Self:
        for name, value in (("drain", self.drain), ("idq", self.idq)):
            if value is not None and value < 0:
                raise FieldError(name, ONE_POLARITY)
        if self.gate is None and self.idq is None:
            raise FieldError("gate", "missing. Give its voltage, or the quiescent current as idq")
        if self.gate is not None and self.idq is not None:
            raise FieldError("idq", "the gate's voltage decides this. Leave one of them out")
        if self.idq is not None and not (self.idq and self.drain):
            raise FieldError("idq", "needs a current and a drain voltage above zero. Give gate")
        return self

    @property
    def setting(self) -> str:
        return f"idq {1e3 * self.idq:g} mA" if self.idq else f"gate {self.gate:g} V"

    @property
    def text(self) -> str:
        return f"{self.setting}, drain {self.drain:g} V"


class Limits(Section):
    """All but the drive and the frequencies are needed only by a device with a bias."""

    gate_min: units.Volts | None = None
    gate_max: units.Volts | None = None
    drain_max: units.Volts | None = Field(None, gt=0)
    drain_current: units.Amps | None = Field(None, gt=0)
    gate_current: units.Amps | None = Field(None, gt=0)
    dissipation: units.Watts | None = Field(None, gt=0)
    dissipation_counts_rf: bool = Field(False, strict=True)
    """Whether what leaves as RF is no heat. The supply's own limit then no longer holds it."""
    vswr: float | None = Field(None, ge=1.5)
    """Of the load."""
    drive: units.Dbm | None = None
    probe: units.Dbm | None = None
    """The most that may be sent into the output; the drive's limit if left out."""
    frequency_min: units.Hertz | None = None
    frequency_max: units.Hertz | None = None

    @field_validator("frequency_min", "frequency_max", mode="before")
    @classmethod
    def _meant_as_hertz(cls, given: object) -> object:
        """A lower limit of 0.5, meant as GHz, would otherwise protect nothing."""
        bare = given is not None and "hz" not in units.tidy(str(given))
        if bare and 0 < units.FREQUENCY.parse(given) < 1e6:
            raise ValueError(f"{given!r} needs a unit, as in '{units.FREQUENCY.example}'")
        return given

    @property
    def load_reflection(self) -> float:
        return (self.vswr - 1) / (self.vswr + 1) if self.vswr else math.inf

    @property
    def probe_key(self) -> str:
        return "drive" if self.probe is None else "probe"

    @property
    def into_output(self) -> float:
        """In dBm; infinite if there is no limit."""
        limit: float | None = getattr(self, self.probe_key)
        return math.inf if limit is None else limit

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        for name in ("gate", "frequency"):
            low, high = getattr(self, f"{name}_min"), getattr(self, f"{name}_max")
            if low is not None and high is not None and low > high:
                raise FieldError(
                    f"{name}_min", f"is above {name}_max. Swap them, or check the signs"
                )
        return self


@dataclass(frozen=True)
class SupplyLimits:
    """What the two supplies are programmed not to exceed."""

    gate_volts: float
    gate_amps: float
    drain_volts: float
    drain_amps: float
    heat: float = math.inf
    """In watts, with no drive."""
    gate_range: tuple[float, float] = (0.0, 0.0)


class DeviceConfig(Document):
    KIND = "device"
    VERSION = 2

    name: str = Field(min_length=1, max_length=200)
    bias: BiasPoint | None = None
    limits: Limits = Field(default_factory=lambda: Limits())
    simulation: dict[str, Any] | None = None
    """Handed to a simulated bench unread."""

    @model_validator(mode="after")
    def _protected(self) -> Self:
        for name in (*_BIAS_LIMITS, "drive") if self.bias else ():
            if getattr(self.limits, name) is None:
                raise FieldError(f"limits.{name}", "missing. A device with a bias needs this limit")
        return self

    def supply_limits(self, drain: float) -> SupplyLimits:
        """By default all the supply's power counts as heat, as it is if the load fails."""
        gate_min, gate_max, drain_max, drain_amps, gate_amps, heat = (
            float(getattr(self.limits, name)) for name in _BIAS_LIMITS
        )
        amps = min(drain_amps, heat / drain) if drain else drain_amps
        amps = drain_amps if self.limits.dissipation_counts_rf else amps
        gate_volts = max(abs(gate_min), abs(gate_max))
        return SupplyLimits(gate_volts, gate_amps, drain_max, amps, heat, (gate_min, gate_max))


@dataclass(frozen=True)
class Device:
    config: DeviceConfig
    origin: str
    """The file that it came from."""
    stand_in: dict[str, Any] | None
    """What a simulated bench connects in its place."""
    port: int | None = field(default=None, kw_only=True)
    """Where a one-port goes."""

    @property
    def lacks_noise_data(self) -> bool:
        """Whether it is a table of S that says nothing of its noise, though it has gain."""
        if not (table := self.stand_in) or "s" not in table or "noise" in table:
            return False
        return bool(np.linalg.svd(np.array(table["s"]) @ [1, 1j], compute_uv=False).max() > 1.02)

    def check(self, quantity: str, value: float, where: str) -> None:
        """Refuse a frequency, drive, probe, gate or drain that is beyond the limits."""
        low, high, show = {
            "frequency": ("frequency_min", "frequency_max", units.hertz),
            "drive": ("", "drive", "{:g} dBm".format),
            "probe": ("", self.config.limits.probe_key, "{:g} dBm".format),
            "gate": ("gate_min", "gate_max", "{:g} V".format),
            "drain": ("", "drain_max", "{:g} V".format),
        }[quantity]
        for name, sign, side, mend in ((low, -1, "below", "Raise"), (high, 1, "above", "Lower")):
            limit = getattr(self.config.limits, name, None)
            if limit is not None and sign * (value - limit) > 1e-9:
                is_toml = self.origin.lower().endswith(".toml")
                source = f"limits.{name} in" if is_toml else "the end of the data in"
                raise InputError(
                    f"{where}: {show(value)} is {side} {show(limit)}, {source} {self.origin}. "
                    f"{mend} the {quantity}"
                )


def examples() -> dict[str, Path]:
    """The shipped example files, by name."""
    folder = Path(str(resources.files("configs")))
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def load_device(given: PathLike, port: int | None = None) -> Device:
    """From a device file, a Touchstone file, or the name of a shipped example."""
    path = Path(given)
    if not path.suffix and not os.path.isfile(path):  # noqa: PTH113 (never raises)
        shipped = {name: p for name, p in examples().items() if "limits" in read_toml(p)}
        if str(given) not in shipped:
            raise InputError(
                f"{given}: no such device. Give a .toml or .s2p file, or one of the examples: "
                f"{', '.join(shipped)}"
            )
        path = shipped[str(given)]
    if path.suffix.lower() != ".toml":
        return _tabulated(path, port)
    if not (table := read_toml(path)):
        raise InputError(f"{path}: it is empty. Describe the device, as `simalyzer init DIR` shows")
    config = DeviceConfig.from_table({"name": path.stem, **table}, str(path))
    stand_in = {"model": config.simulation} if config.simulation else None
    return Device(config, str(path), stand_in, port=port)


def _tabulated(path: Path, port: int | None) -> Device:
    from bench.formats import touchstone  # scikit-rf is slow to import

    contents = touchstone.load(path)
    network = contents.network
    if network.nports > 2:
        raise InputError(f"{path}: it has {network.nports} ports. A device has one or two")
    if np.any(network.z0 != 50):
        network.renormalize(50)
    low, high = (units.FREQUENCY.text(network.f[end]) for end in (0, -1))
    limits = Limits.model_validate({"frequency_min": low, "frequency_max": high})
    s = network.s
    if network.nports == 1:  # which leaves the other port open
        port = port or 1
        s = np.tile(np.eye(2, dtype=complex), (len(s), 1, 1))
        s[:, port - 1, port - 1] = network.s[:, 0, 0]
    stand_in = {"frequencies": network.f.tolist(), "s": np.stack([s.real, s.imag], -1).tolist()}
    if noise := contents.noise:
        optimum = noise.optimum_against(50)
        columns = (noise.hertz, noise.figure_db, optimum.real, optimum.imag, noise.ohm)
        stand_in["noise"] = np.column_stack(columns).tolist()
    return Device(DeviceConfig(name=path.stem, limits=limits), str(path), stand_in, port=port)
