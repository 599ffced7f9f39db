"""What a tuner is asked for: stub voltages, a reflection, or an impedance."""

import cmath
import math
import numbers
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Annotated

from pydantic import PlainSerializer, PlainValidator

from bench.formats import notices, units

FORMS = "write 2V,0V,4V for the stubs, 0.5@120 for a reflection, or 25+10j for ohms"

_NUMBER = r"(?:\d+(?:[.,]\d*)?|\.\d+)(?:e[+-]?\d{1,2})?"
_POLAR = re.compile(rf"({_NUMBER})[@∠<]([+-]?{_NUMBER})(?:deg|°)?", re.ASCII)
_IMAGINARY = rf"(?:[ji]{_NUMBER}|{_NUMBER}[ji])"
_RECTANGULAR = re.compile(
    rf"\(?(?:([+-]?{_NUMBER})([+-]{_IMAGINARY})?|([+-]?{_IMAGINARY}))\)?(ohms?)?", re.ASCII
)


@dataclass(frozen=True)
class Tuning:
    """Exactly one field is set. Reflections and impedances are at the microstrip plane."""

    volts: tuple[float, ...] | None = None
    reflection: complex | None = None
    impedance: complex | None = None

    def target(self, strip_ohm: float) -> complex | None:
        if self.impedance is not None:
            return (self.impedance - strip_ohm) / (self.impedance + strip_ohm)
        return self.reflection

    def text(self) -> str:
        """Text that parses back to exactly this."""
        if self.volts is not None:
            return ", ".join(map(units.VOLTAGE.text, self.volts))
        value = self.impedance if self.impedance is not None else self.reflection
        assert value is not None
        return f"{value.real!r}{value.imag:+}j" + (" ohm" if self.impedance is not None else "")


def polar(value: complex) -> str:
    """Magnitude and degrees, as in ``0.500@120.0``."""
    if abs(value) < 5e-5:  # whose angle means nothing
        return "0.0000@0.0"
    digits = 4 if abs(value) < 0.1 else 3 if abs(value) < 10 else 2
    return f"{abs(value):.{digits}f}@{math.degrees(cmath.phase(value)):.1f}"


def parse(given: object) -> Tuning:
    """A number below 1 in magnitude is a reflection: no tuner reaches an impedance that small."""
    if isinstance(given, Tuning):
        return given
    if isinstance(given, numbers.Complex) and not isinstance(given, bool):
        return _number(complex(given), is_ohms=False)
    if not isinstance(given, str):
        return _stubs(given)
    text = units.tidy(given).replace(" ", "")
    if match := _POLAR.fullmatch(text):
        size, angle = (float(part.replace(",", ".")) for part in match.groups())
        if size >= 1:
            raise ValueError(f"{given!r}: a passive reflection is below 1; {FORMS}")
        return Tuning(reflection=cmath.rect(size, math.radians(angle)))
    # Bare digits round a comma, as in 2,4, are two stubs' voltages.
    if (match := _RECTANGULAR.fullmatch(text)) and not re.fullmatch(r"[\d.]+,[\d.]+", text):
        real, imaginary = match[1] or "0", re.sub("[ji]", "", match[2] or match[3] or "0")
        parts = (float(part.replace(",", ".")) for part in (real, imaginary))
        return _number(complex(*parts), is_ohms=bool(match[4]))
    if re.search("[@∠<j:]|ohm", text) or not re.search(r"\d", text):
        raise ValueError(f"{given[:60]!r} is no tuner setting; {FORMS}")
    return _stubs(given)


def parse_list(given: object) -> tuple[Tuning, ...]:
    """One setting, several with ``;`` between them, or a list of them."""
    items = [given]
    if isinstance(given, str):
        items = [part for part in given.split(";") if part.strip()]
    elif isinstance(given, Iterable) and not isinstance(given, Mapping | set):
        items = list(given)
        if all(map(_is_one_voltage, items)):
            items = [items]
    if not 0 < len(items) <= units.MAX_SWEEP:
        raise ValueError(f"give from 1 to {units.MAX_SWEEP} settings; {FORMS}")
    return tuple(map(parse, items))


def _stubs(given: object) -> Tuning:
    volts = units.VOLTAGE.parse_list(given)
    if "v" not in str(given).lower() and 0 < max(map(abs, volts)) < 1:
        listed = [f"{value:g}" for value in volts]
        notices.give(
            f"{','.join(listed)} is taken as the volts of one tuner's stubs. For reflections "
            f"write {';'.join(listed)}, and to be rid of this warning add V to each"
        )
    return Tuning(volts=volts)


def _is_one_voltage(item: object) -> bool:
    if isinstance(item, str):
        return bool(re.fullmatch(rf"[+-]?{_NUMBER} ?m?v", units.tidy(item)))
    return isinstance(item, numbers.Real)


def _number(value: complex, is_ohms: bool) -> Tuning:
    if abs(value) < 1 and not is_ohms:
        return Tuning(reflection=value)
    if not (cmath.isfinite(value) and value.real > 0):
        raise ValueError(f"a passive impedance has a positive resistance; {FORMS}")
    return Tuning(impedance=value)


def _texts(tunings: tuple[Tuning, ...]) -> str:
    return "; ".join(tuning.text() for tuning in tunings)


Tunings = Annotated[tuple[Tuning, ...], PlainValidator(parse_list), PlainSerializer(_texts)]
