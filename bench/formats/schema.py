"""Validation of files, with one message that names the file, the field and the mend."""

import cmath
import contextlib
import difflib
import json
import re
import tomllib
import typing
import unicodedata
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, ClassVar, Self

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    ValidationError,
    field_validator,
)
from pydantic_core import ErrorDetails

from bench.errors import InputError
from bench.formats import files

_ADD_IT = ". Add it (`simalyzer init DIR` writes examples)"


def _complex(value: object) -> object:
    if isinstance(value, list | tuple):
        if len(value) != 2 or not all(isinstance(part, int | float) for part in value):
            raise ValueError("expected [real, imaginary]")
        value = complex(*(float(str(part)) for part in value))  # a huge integer gives infinity
    if isinstance(value, str | bool) or (isinstance(value, complex) and not cmath.isfinite(value)):
        raise ValueError("expected [real, imaginary], both finite")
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

    @classmethod
    def from_table(
        cls, table: Mapping[str, Any], origin: str, names: Mapping[str, str] | None = None
    ) -> Self:
        """``names`` says what to call the fields that came from elsewhere, such as flags."""
        try:
            return cls.model_validate(table)
        except ValidationError as error:
            if (lowered := _in_lower_case(table, error)) is not None:
                return cls.from_table(lowered, origin, names)
            raise InputError(explain(cls, error, origin, names or {})) from None


class Document(Section):
    """A whole file, which carries the version of its format."""

    KIND: ClassVar[str]
    VERSION: ClassVar[int] = 1

    version: int = 1

    @field_validator("version", mode="before")
    @classmethod
    def _readable(cls, version: object) -> object:
        if type(version) is not int or version < 1:
            raise ValueError(f"expected a whole number, as in version = {cls.VERSION}")
        if version > cls.VERSION:
            raise ValueError(
                f"this simalyzer reads {cls.KIND} files up to version {cls.VERSION}, "
                f"not {version}. Upgrade simalyzer"
            )
        return version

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
        try:
            return cls.from_table(table, str(path))
        except InputError as error:
            if "Upgrade simalyzer" in str(error):
                raise
            problem = str(error).replace(_ADD_IT, "").rstrip(".")
            raise InputError(f"{problem} (the file is damaged). Restore it from a copy") from None


def _in_lower_case(table: Mapping[str, Any], error: ValidationError) -> dict[str, Any] | None:
    """With a keyword that was refused for its capitals or its spaces put right, if there is one."""

    def replaced(part: Any, place: tuple[int | str, ...], word: str) -> Any:
        if not place:
            return word
        return {**part, place[0]: replaced(part[place[0]], place[1:], word)}

    for problem in error.errors():
        given = problem["input"]
        if problem["type"] == "literal_error" and isinstance(given, str):
            word = unicodedata.normalize("NFKC", given).strip().lower()
            if word != given and repr(word) in problem["ctx"]["expected"]:
                with contextlib.suppress(KeyError, TypeError):
                    return dict(replaced(table, problem["loc"], word))
    return None


def read_toml(path: Path) -> dict[str, Any]:
    text = files.read_text(path)
    try:
        table = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        hint = 'Text and quantities go in straight quotes, as in drain = "3 V"'
        place = re.search(r"at line (\d+), column (\d+)", str(error))
        found = text.split("\n")[int(place[1]) - 1][int(place[2]) - 1 :][:1] if place else ""
        if re.search(r"[^\0-\x7f]\\", text) and not files.is_unicode(path):
            hint = "The file is not UTF-8, and its letters cannot be told. Save it as UTF-8"
        elif found == "`":
            hint = "Delete the ``` lines that were pasted with the text"
        elif found and unicodedata.category(found) in ("Zs", "Cf") and found != " ":
            name = unicodedata.name(found, "character").lower()
            hint = f"There is an invisible {name} there. Replace it with a plain space"
        elif "\\" in text and ("escape" in str(error).lower() or "hex" in str(error)):
            hint = "Put a Windows path in single quotes, as in 'C:\\data\\fet.toml'"
            hint += "" if text.isascii() else ", and save the file as UTF-8"
        elif "overwrite" in str(error) or "twice" in str(error):
            hint = "Give each key and each table once"
        raise InputError(f"{path}: not valid TOML: {error}. {hint}") from None
    files.note_guess(path, "" if text.isascii() else str(table))
    return table


def explain(
    model: type[BaseModel], error: ValidationError, origin: str, names: Mapping[str, str]
) -> str:
    # Another version explains unknown keys, and a misspelt key also shows as a missing one.
    problem = min(
        error.errors(),
        key=lambda e: (
            e["loc"][-1:] != ("version",) or e["type"] != "value_error",
            e["type"] != "extra_forbidden",
        ),
    )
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
            return f"missing{_ADD_IT}"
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


def default(text: str, **bounds: float) -> float:
    """A default written with its unit, as a user would write it."""
    return Field(default=text, **bounds)  # type: ignore[call-overload, no-any-return]
