"""The tables that make a plan a specification: what must hold, and what may be changed."""

from typing import Literal, Self

from pydantic import Field, model_validator

from bench.formats import units
from bench.formats.schema import FieldError, Section, default

Objective = Literal["output", "gain", "efficiency", "pae"]


class Goal(Section):
    """An amplifier's bounds hold at every frequency of the plan."""

    output_min: units.Dbm | None = None
    output_max: units.Dbm | None = None
    gain_min: units.Db | None = None
    gain_max: units.Db | None = None
    efficiency_min: units.Percent | None = Field(None, gt=0, lt=100)
    pae_min: units.Percent | None = Field(None, gt=0, lt=100)
    input_return_loss_min: units.Db | None = Field(None, gt=0)
    frequency: units.Hertz | None = Field(None, gt=0)
    """An oscillator's."""
    frequency_tolerance: units.Percent = default("0.1 %", gt=0)
    maximise: Objective | None = None

    @model_validator(mode="after")
    def _possible(self) -> Self:
        for name in ("output", "gain"):
            low, high = getattr(self, f"{name}_min"), getattr(self, f"{name}_max")
            if low is not None and high is not None and low > high:
                raise FieldError(f"{name}_min", f"is above {name}_max. Swap them")
        if all(value is None for name, value in self if name != "frequency_tolerance"):
            raise ValueError("give at least one bound, such as output_min, or maximise")
        return self


class Search(Section):
    """A range is ``[lowest, highest]``. What has none stays as the plan has it."""

    load: bool = True
    source: bool | None = None
    """By default, if the goal bounds the gain or the input's return loss."""
    drive: units.DbmList | None = Field(None, min_length=2, max_length=2)
    gate: units.VoltsList | None = Field(None, min_length=2, max_length=2)
    drain: units.VoltsList | None = Field(None, min_length=2, max_length=2)
    moves: int = Field(12, ge=2, le=200)
    """Of the tuners, for each frequency."""

    def span(self, name: str) -> tuple[float, float] | None:
        values: tuple[float, ...] | None = getattr(self, name)
        return (min(values), max(values)) if values else None
