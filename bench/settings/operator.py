"""The bench file's ``[operator]`` table."""

import re
from pathlib import Path
from typing import Literal, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from bench.formats import units
from bench.formats.schema import FieldError, Section

PLACEHOLDER = re.compile(r"\{(\w+)\}")
PLACEHOLDERS = {
    "short": ("port",),
    "sensor": ("port",),
    "calibrator": ("port",),
    "line": ("length_mm",),
    "reflect": ("port", "length_mm"),
    "device": ("length_mm",),
    "slide": ("port", "offset", "offset_mm"),
}

Command = tuple[str, ...] | None
Connectable = Literal[
    "short", "through", "sensor", "calibrator", "line", "reflect", "empty", "device"
]
Step = Connectable | Literal["slide"]


class Commands(Section):
    short: Command = None
    slide: Command = None
    through: Command = None
    sensor: Command = None
    calibrator: Command = None
    line: Command = None
    reflect: Command = None
    empty: Command = None
    device: Command = None

    def of(self, step: Step) -> tuple[str, ...]:
        """Nothing, if a person does that step."""
        commands: dict[Step, Command] = {
            "short": self.short,
            "slide": self.slide,
            "through": self.through,
            "sensor": self.sensor,
            "calibrator": self.calibrator,
            "line": self.line,
            "reflect": self.reflect,
            "empty": self.empty,
            "device": self.device,
        }
        return commands[step] or ()

    @field_validator("*", mode="before")
    @classmethod
    def _runnable(cls, given: object, info: ValidationInfo) -> object:
        if given is None:
            return None
        words = list(given) if isinstance(given, list | tuple) else []
        if not (words and words[0] and all(isinstance(w, str) and "\0" not in w for w in words)):
            raise ValueError(
                'expected a program and its arguments, each in quotes, as in ["switch", "3"]. '
                "No shell is used"
            )
        known = PLACEHOLDERS.get(info.field_name or "", ())
        used = {name for word in words[1:] for name in PLACEHOLDER.findall(word)}
        if unknown := sorted(used.difference(known)):
            offered = ", ".join(f"{{{name}}}" for name in known) or "none"
            raise ValueError(f"{{{unknown[0]}}} means nothing here. This step has {offered}")
        if info.field_name == "slide" and not used & {"offset", "offset_mm"}:
            raise ValueError("it is not told where to go. Add {offset_mm}, or {offset} in metres")
        if info.field_name == "line" and "length_mm" not in used:
            raise ValueError("it is not told which line. Add {length_mm}")
        if info.field_name in ("short", "calibrator", "reflect") and "port" not in used:
            raise ValueError("it is not told which port. Add {port}")
        return given

    @model_validator(mode="after")
    def _sensor_returns(self) -> Self:
        if self.sensor and not (self.calibrator or self.line):
            raise FieldError(
                "calibrator", "missing. It follows the sensor, and must switch that back. Add it"
            )
        return self


class OperatorConfig(Section):
    kind: Literal["console", "simulator", "commands"] = "console"
    commands: Commands = Field(default_factory=lambda: Commands())
    timeout: units.Seconds = Field(default="60 s", gt=0, le=3600)  # type: ignore[assignment]
    folder: str = "."

    @model_validator(mode="after")
    def _commands_are_used(self) -> Self:
        given = any(self.commands.model_dump().values())
        if given and self.kind != "commands":
            raise FieldError("kind", "the commands would not be used. Set it to 'commands'")
        if self.kind == "commands" and not given:
            raise FieldError("commands", "missing. Give at least one, or use kind = 'console'")
        return self

    def beside(self, bench_file: Path) -> Self:
        """So that the commands run in the same folder wherever a job is started."""
        if self.kind != "commands":
            return self
        return self.model_copy(update={"folder": str(bench_file.absolute().parent / self.folder)})
