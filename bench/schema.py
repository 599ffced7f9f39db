"""Validation of files, with one message that names the file, the field and the mend."""

import difflib
import json
import tomllib
import typing
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, ClassVar, Self

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    PlainSerializer,
    ValidationError,
)
from pydantic_core import ErrorDetails

from bench import files
from bench.errors import InputError


def _complex(value: object) -> object:
    if isinstance(value, list | tuple):
        if len(value) != 2 or not all(isinstance(part, int | float) for part in value):
            raise ValueError("expected [real, imaginary]")
        return complex(*value)
    return value


Complex = Annotated[complex, BeforeValidator(_complex), PlainSerializer(lambda z: [z.real, z.imag])]


class FieldError(ValueError):
    """Raised by a check across fields, to say which of them is to be mended."""

    def __init__(self, field: str, problem: str) -> None:
        super().__init__(problem)
        self.field = field


class Section(BaseModel):
    """Part of a file. A key that it does not know is an error, never ignored."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, validate_default=True, defer_build=True
    )


class Document(Section):
    """A whole file, which carries the version of its format."""

    KIND: ClassVar[str]
    VERSION: ClassVar[int] = 1

    version: int = 1

    @classmethod
    def from_table(
        cls, table: Mapping[str, Any], origin: str, names: Mapping[str, str] | None = None
    ) -> Self:
        """``names`` says what to call the fields that came from elsewhere, such as flags."""
        version = table.get("version", 1)
        if isinstance(version, int) and not 1 <= version <= cls.VERSION:
            raise InputError(
                f"{origin}: version: this simalyzer reads {cls.KIND} files up to version "
                f"{cls.VERSION}, not {version}. Upgrade simalyzer"
            )
        try:
            return cls.model_validate(table)
        except ValidationError as error:
            raise InputError(explain(cls, error, origin, names or {})) from None

    @classmethod
    def from_toml(cls, path: Path) -> Self:
        return cls.from_table(read_toml(path), str(path))

    @classmethod
    def from_json(cls, path: Path) -> Self:
        try:
            table = json.loads(files.read_text(path, files.MAX_DATA_BYTES))
        except (ValueError, RecursionError) as error:
            raise InputError(f"{path}: damaged ({error}). Restore it from a copy") from None
        if not isinstance(table, dict):
            raise InputError(f"{path}: this is not a {cls.KIND} file")
        return cls.from_table(table, str(path))


def read_toml(path: Path) -> dict[str, Any]:
    text = files.read_text(path)
    try:
        return tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        hint = 'Text and quantities go in straight quotes, as in drain = "3 V"'
        if "\\" in text and ("escape" in str(error).lower() or "hex" in str(error)):
            hint = "Put a Windows path in single quotes, as in 'C:\\data\\fet.toml'"
        elif "overwrite" in str(error) or "twice" in str(error):
            hint = "Give each key and each table once"
        raise InputError(f"{path}: not valid TOML: {error}. {hint}") from None


def explain(
    model: type[BaseModel], error: ValidationError, origin: str, names: Mapping[str, str]
) -> str:
    # A misspelt key also shows as a missing one; the misspelling is the cause.
    problem = min(error.errors(), key=lambda details: details["type"] != "extra_forbidden")
    place = [str(part) for part in problem["loc"] if not isinstance(part, int)]
    cause = problem.get("ctx", {}).get("error")
    if isinstance(cause, FieldError):
        place.append(cause.field)
    field = ".".join(place)
    where = names.get(field) or ": ".join(filter(None, (origin, field)))
    return f"{where}: {_mend(model, problem)}"


def _mend(model: type[BaseModel], problem: ErrorDetails) -> str:
    match problem["type"]:
        case "extra_forbidden":
            known = _keys(model, problem["loc"][:-1])
            close = difflib.get_close_matches(str(problem["loc"][-1]).lower(), known, n=1)
            if close:
                return f"unknown key. Did you mean '{close[0]}'?"
            return f"unknown key. The keys here are {', '.join(known)}"
        case "missing":
            return "missing. Add it (`simalyzer init DIR` writes examples)"
        case "value_error":
            return str(problem["ctx"]["error"])
        case "model_type" | "dict_type":
            return "expected a table of keys here"
    expected = problem["msg"].replace("Input should", "it should")
    return f"{expected}, not {str(problem['input'])[:60]!r}"


def _keys(model: type[BaseModel], location: tuple[int | str, ...]) -> list[str]:
    for part in location:
        if field := model.model_fields.get(str(part)):
            model = _section_in(field.annotation) or model
    return list(model.model_fields)


def _section_in(annotation: object) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_section_in, typing.get_args(annotation))), None)
