"""What matching networks are to be built of."""

from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from bench.formats import units
from bench.formats.schema import FieldError, Section, default
from rfmath.microstrip import Substrate
from rfmath.networks import Parts

THICKEST = 0.13
"""The most free-space wavelengths of substrate for which the line model holds."""
_NUMBER = units.Kind("a number", "", "0.5", {})


class NetworkConfig(Section):
    kind: Literal["lumped", "microstrip", "none"] = "lumped"
    """What a search chooses among. With ``none``, each frequency has loads of its own."""
    inductor_q: float = Field(50.0, ge=5, le=1e4)
    capacitor_q: float = Field(200.0, ge=5, le=1e4)
    capacitor_inductance: units.Henries = default("0.3 nH", ge=0, le=5e-9)
    tolerance: units.Percent = default("2 %", ge=0, le=20)
    permittivity: float = Field(3.66, ge=1.05, le=20)
    height: units.Metres = default("0.508 mm", ge=0.05e-3, le=10e-3)
    thickness: units.Metres = default("35 um", ge=1e-6, le=200e-6)
    loss_tangent: float = Field(0.0037, ge=0, le=0.1)

    @field_validator("inductor_q", "capacitor_q", "permittivity", "loss_tangent", mode="before")
    @classmethod
    def _as_number(cls, given: object) -> float:
        return _NUMBER.parse(given)

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.thickness > self.height / 2:
            raise FieldError("thickness", "more than half the height. Give the copper's, like 35um")
        return self

    @property
    def substrate(self) -> Substrate:
        return Substrate(self.permittivity, self.height, self.thickness, self.loss_tangent)

    def parts(self, centre: float) -> Parts:
        own = self.inductor_q, self.capacitor_q, self.capacitor_inductance
        return Parts(centre, *own, self.tolerance / 100)

    def is_too_thick(self, frequency: float) -> bool:
        return self.height * frequency / 3e8 > THICKEST
