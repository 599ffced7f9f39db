"""The tables that make a plan a specification: what must hold, and what may be changed."""

from collections.abc import Iterable, Mapping
from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from bench.formats import units
from bench.formats.schema import FieldError, Section, default

Objective = Literal["output", "gain", "efficiency", "pae"]
LEAST_OFFSET, MOST_OFFSET = 1e3, 5e6
"""Of phase noise, in hertz."""


def check_offsets(field: str, offsets: Iterable[float]) -> None:
    for offset in offsets:
        if not LEAST_OFFSET <= offset <= MOST_OFFSET:
            span = " to ".join(map(units.hertz, (LEAST_OFFSET, MOST_OFFSET)))
            raise FieldError(field, f"{units.hertz(offset)} is out of range. Give {span}")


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
    noise_figure_max: units.Db | None = Field(None, gt=0)
    minimise: Literal["noise_figure"] | None = None
    phase_noise_max: tuple[tuple[units.Hertz, units.DbcPerHertz], ...] | None = None
    """Pairs of offset and limit."""

    @field_validator("phase_noise_max", mode="before")
    @classmethod
    def _as_pairs(cls, given: object) -> object:
        pairs = list(given.items()) if isinstance(given, Mapping) else given
        is_list = isinstance(pairs, list | tuple) and pairs
        if given is None or (
            is_list and all(isinstance(p, list | tuple) and len(p) == 2 for p in pairs)  # type: ignore[attr-defined]
        ):
            return pairs
        raise ValueError('expected offsets and limits, as in { "100 kHz" = "-110 dBc/Hz" }')

    @property
    def objective(self) -> str | None:
        """What is to be as good as it can be, by its name in a pull."""
        return "noise" if self.minimise else self.maximise

    @property
    def needs_noise(self) -> bool:
        return bool(self.noise_figure_max or self.minimise or self.phase_noise_max)

    @model_validator(mode="after")
    def _possible(self) -> Self:
        for name in ("output", "gain"):
            low, high = getattr(self, f"{name}_min"), getattr(self, f"{name}_max")
            if low is not None and high is not None and low > high:
                raise FieldError(f"{name}_min", f"is above {name}_max. Swap them")
        if self.maximise and self.minimise:
            raise FieldError("minimise", "a search has one objective. Give the other a bound")
        check_offsets("phase_noise_max", (offset for offset, _ in self.phase_noise_max or ()))
        if any(limit >= 0 for _, limit in self.phase_noise_max or ()):
            raise FieldError("phase_noise_max", "a limit is below the carrier, so it is negative")
        if all(value is None for name, value in self if name != "frequency_tolerance"):
            raise ValueError("give at least one bound, such as output_min, or maximise")
        return self


class Search(Section):
    """A range is ``[lowest, highest]``. What has none stays as the plan has it."""

    load: bool = True
    source: bool | None = None
    """By default, if the goal is about the gain, the input's return loss or the noise figure."""
    drive: units.DbmList | None = Field(None, min_length=2, max_length=2)
    gate: units.VoltsList | None = Field(None, min_length=2, max_length=2)
    drain: units.VoltsList | None = Field(None, min_length=2, max_length=2)
    moves: int = Field(12, ge=2, le=200)
    """Of the tuners, for each frequency."""

    def span(self, name: str) -> tuple[float, float] | None:
        values: tuple[float, ...] | None = getattr(self, name)
        return (min(values), max(values)) if values else None
