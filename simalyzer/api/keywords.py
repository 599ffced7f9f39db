"""The keywords of the measuring jobs, for editors, type checkers and ``help()``."""

from collections.abc import Callable, Iterable, Mapping
from inspect import Parameter, signature
from typing import Any, Literal, TypedDict, TypeVar

from bench.formats.files import PathLike
from bench.records.calibration import Calibration
from bench.settings.plan import Detection, GainFrom, Method, PullObjective
from procedures.progress import Listener

Quantity = str | float
Quantities = Quantity | Iterable[Quantity]
Tuning = str | complex | Iterable[float]
"""A reflection, an impedance, or the stubs' volts."""
F = TypeVar("F", bound=Callable[..., Any])

DEFAULTS = {"report": True, "allow_expired": False, "allow_foreign": False}
"""Every other keyword is ``None``, which leaves it to the plan."""


class MeasureKeywords(TypedDict, total=False):
    dut: PathLike | None
    frequencies: Quantities | None
    drive: Quantities | None
    source: Tuning | Iterable[Tuning] | None
    load: Tuning | Iterable[Tuning] | None
    gate: Quantities | None
    idq: Quantities | None
    drain: Quantities | None
    output: Quantity | None
    compression: Quantity | None
    gain_reference: GainFrom | None
    power_only: bool | None
    active: bool | None
    noise: bool | None
    noise_offsets: Quantities | None
    port: int | None
    stop: Mapping[str, Quantity] | None
    probe: Quantity | None
    mode: Literal["amplifier", "oscillator"] | None
    offset: Quantity | None
    method: Method | Literal["all"] | None
    detection: Detection | None
    tuners: Literal["model", "through"] | None
    accuracy: float | None
    plan: PathLike | None
    cal: Calibration | PathLike | None
    allow_expired: bool
    allow_foreign: bool
    out: PathLike | None
    progress: Listener | None
    report: bool


class PullKeywords(MeasureKeywords, total=False):
    loads: int | None
    pull: Literal["load", "source"] | None
    radius: float | None
    objective: PullObjective | None


def spelt_out(keywords: type) -> Callable[[F], F]:
    """Lists these in the function's signature, in place of its ``**``.

    The plan still judges them, so a misspelt one gets its message, which offers the nearest key.
    """

    def spell(function: F) -> F:
        given = signature(function)
        own = [p for p in given.parameters.values() if p.kind != Parameter.VAR_KEYWORD]
        listed = [
            Parameter(name, Parameter.KEYWORD_ONLY, default=DEFAULTS.get(name))
            for name in keywords.__annotations__
        ]
        function.__signature__ = given.replace(parameters=own + listed)  # type: ignore[attr-defined]
        return function

    return spell
