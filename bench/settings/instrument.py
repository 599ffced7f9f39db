"""One entry of the bench file's ``[instruments]``: a model, and how it is reached and cabled."""

from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from bench.formats import units
from bench.formats.schema import FieldError, Section, default
from drivers import catalog
from drivers.scpi import Cabling, Driver, Terminals, Timebase
from drivers.transports.base import Endpoint, FlowControl, Interface, Parity


class InstrumentEntry(Section):
    model: str
    address: str = Field(min_length=1)
    baud: int = Field(9600, gt=0)
    timeout: units.Seconds = default("5 s", gt=0, le=600)
    visa_library: str = "@py"
    data_bits: Literal[7, 8] = 8
    parity: Parity = "none"
    flow_control: FlowControl = "none"
    interface: Interface | None = None
    terminals: Terminals | None = None
    timebase: Timebase | None = None

    @field_validator("address")
    @classmethod
    def _trimmed(cls, address: str) -> str:
        if not address.strip():
            raise ValueError("empty. Give a VISA resource or a serial port, such as 'COM3'")
        return address.strip()

    @field_validator("model", mode="before")
    @classmethod
    def _known(cls, given: object) -> str:
        model = str(given)  # a model such as 2400 is often typed without quotes
        known = {name.lower(): name for name in catalog.models()}
        if model.strip().lower() not in known:
            raise ValueError(f"no driver for {model!r}. The models are {', '.join(known.values())}")
        return known[model.strip().lower()]

    @field_validator("parity", "flow_control", "interface", "terminals", "timebase", mode="before")
    @classmethod
    def _as_on_a_panel(cls, given: object) -> object:
        """Such as ``RS-232`` and ``DTR/DSR``."""
        if not isinstance(given, str):
            return given
        return given.strip().lower().replace("/", "-").replace("rs-232", "rs232")

    @model_validator(mode="after")
    def _has_the_connectors(self) -> Self:
        for field in ("terminals", "timebase"):
            if getattr(self, field) and field not in self.driver.cabled:
                raise FieldError(field, f"a {self.model} has no choice of this. Leave it out")
        return self

    @property
    def driver(self) -> type[Driver]:
        return catalog.models()[self.model]

    @property
    def cabling(self) -> Cabling:
        return Cabling(self.terminals, self.timebase)

    @property
    def endpoint(self) -> Endpoint:
        driver, interface = self.driver, self.interface
        if not interface and driver.socket_is_serial and self.address.upper().endswith("SOCKET"):
            interface = "rs232"
        return Endpoint(
            self.address,
            self.timeout,
            self.baud,
            driver.terminator,
            self.visa_library,
            driver.stop_bits,
            self.data_bits,
            self.parity,
            self.flow_control,
            interface,
        )
