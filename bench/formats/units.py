"""Quantities as people type them. Parsers raise ``ValueError`` with the mend in the message."""

import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Set
from dataclasses import dataclass
from decimal import Decimal
from itertools import islice
from numbers import Complex, Real
from typing import Annotated

from pydantic import BeforeValidator, PlainSerializer

MAX_SWEEP = 10_001
"""The most values that one list or range may hold."""

_QUANTITY = re.compile(r"([+-]?) ?((?:\d+(?:[.,]\d*)?|\.\d+)(?:e[+-]?\d{1,3})?) ?(\D*)", re.ASCII)
_DASHES = dict.fromkeys(map(ord, "−–—‐‑‒"), "-")
_POWERS = dict.fromkeys(map(ord, "⁰¹²³⁴⁵⁶⁷⁸⁹"), "^")
"""Normalizing would turn 10⁹ into 109."""
_INNER_COMMA = re.compile(r"(?<=\d),(?=\d)")


def tidy(text: str) -> str:
    """In lower case, with one kind of space and of minus sign."""
    plain = unicodedata.normalize("NFKC", text.replace("º", "°").translate(_POWERS))
    plain = plain.translate(_DASHES)
    return " ".join(plain.lower().replace("μ", "u").replace("ω", "ohm").split())


@dataclass(frozen=True)
class Kind:
    """A kind of quantity. A bare number is in the base unit, unless that would be a guess."""

    name: str
    base: str
    example: str
    units: Mapping[str, int | Callable[[float], float]]
    """For each spelling, its power of ten or its conversion."""
    bare: bool = True

    def parse(self, given: object) -> float:
        if isinstance(given, bool) or not isinstance(given, str | Real | Decimal):
            raise ValueError(f"expected {self.name}, such as '{self.example}'")
        match = _QUANTITY.fullmatch(tidy(str(given)))
        if not match or (match[3] and match[3] not in self.units):
            raise ValueError(
                f"{str(given)[:60]!r} is not {self.name}; write it like '{self.example}'"
            )
        sign, digits, unit = match.groups()
        if re.fullmatch(r"[1-9]\d{0,2},\d{3}", digits):
            raise ValueError(
                f"the comma in {given!r} could mean thousands or a decimal; use a point"
            )
        if not (unit or self.bare):
            raise ValueError(f"{given!r} needs a unit, as in '{self.example}'")
        number, scale = Decimal(sign + digits.replace(",", ".")), self.units.get(unit, 0)
        value = scale(float(number)) if callable(scale) else float(number.scaleb(scale))
        if not math.isfinite(value):
            raise ValueError(f"{given!r} is out of range; write it like '{self.example}'")
        return value

    def parse_list(self, given: object) -> tuple[float, ...]:
        """One value, ``a,b,c``, or ``start:stop:count``."""
        items: list[object]
        if isinstance(given, str):
            items = list(self.split(given))
        elif isinstance(given, Mapping | Set | bytes):
            raise ValueError(f"expected {self.name}, such as '{self.example}', or a list of them")
        elif getattr(given, "ndim", None) == 0:
            items = [given.item()]  # type: ignore[attr-defined]
        else:
            items = list(islice(given, MAX_SWEEP + 1)) if isinstance(given, Iterable) else [given]
        values = list(islice((v for item in items for v in self._expand(item)), MAX_SWEEP + 1))
        if not 0 < len(values) <= MAX_SWEEP:
            raise ValueError(f"give from 1 to {MAX_SWEEP} values, such as '{self.example}'")
        ends = [end for item in items for end in str(item).split(":")[:2]]
        spellings = {_unit(end) for end in ends}
        if "" in spellings and any(self.units.get(unit, 0) != 0 for unit in spellings):
            bare = next(end.strip() for end in ends if not _unit(end))
            raise ValueError(
                f"{bare!r} has no unit, though others have. Give each value its own, "
                f"as in '{self.example}'"
            )
        return tuple(values)

    def split(self, text: str) -> list[str]:
        """The items of a list. In ``2,4 GHz`` the comma is a decimal one; in ``2V,4V`` it is not.

        A comma between digits is decimal in a list that has semicolons, or a unit on every item
        and a space after every other comma. It separates in a list that has neither units nor
        such spaces. Anywhere else it could be either, and is refused.
        """
        body = re.sub(r"[,;]$", "", text.strip())
        items = re.split(r";|(?<!\d),|,(?!\d)", body)
        if _INNER_COMMA.search(body):
            numbers = [n for item in items for n in item.split(":")[:2]]
            if ";" in body:
                clear = len(items) == body.count(";") + 1
            elif any(map(_unit, numbers)):
                clear = all(map(_unit, numbers)) and len(items) == len(re.split(r",\s", body))
            else:
                items = body.split(",")
                # Such as "2,5, 4", "2,400,000" and "2,4e9".
                clear = not re.search(r",\s|,0\d|(^|[,:])[+-]?\d{1,3},\d+[eE]", body)
            if not clear or any(n.count(",") > 1 for item in items for n in item.split(":")):
                raise ValueError(
                    f"the commas in {text[:60]!r} could separate values or decimals. Use a "
                    f"decimal point, and give each value its unit, as in '{self.example}'"
                )
        if body and not all(item.strip() for item in items):
            raise ValueError(f"{text[:60]!r} has a gap. Put a value between every two commas")
        return items if body else []

    def text(self, value: float) -> str:
        """Text that parses back to exactly this value."""
        return f"{float(value)!r} {self.base}"

    def _expand(self, item: object) -> list[float]:
        if not isinstance(item, str) or ":" not in item:
            return [self.parse(item)]
        match item.split(":"):
            case [first, last, count] if count.strip().isdecimal() and len(count) < 12:
                start, stop, points = self.parse(first), self.parse(last), int(count)
                if not 2 <= points <= MAX_SWEEP:
                    raise ValueError(f"the count in {item!r} must be from 2 to {MAX_SWEEP}")
                steps = (start + (stop - start) * n / (points - 1) for n in range(1, points - 1))
                return [start, *(self.parse(self.text(round(v, 12))) for v in steps), stop]
        raise ValueError(f"{item[:60]!r} is not a range; write start:stop:count")


def _unit(text: str) -> str:
    """Whatever follows the last digit."""
    return re.split(r"\d[.,]?", tidy(text))[-1].strip()


def _from_watts(scale: float) -> Callable[[float], float]:
    return lambda value: 10 * math.log10(value * scale / 1e-3) if value > 0 else -math.inf


FREQUENCY = Kind("a frequency", "Hz", "2.4 GHz", {"hz": 0, "khz": 3, "mhz": 6, "ghz": 9})
LEVEL = Kind(
    "a power level",
    "dBm",
    "-10 dBm",
    {"dbm": 0, "w": _from_watts(1), "mw": _from_watts(1e-3), "uw": _from_watts(1e-6)},
)
DECIBELS = Kind("a ratio in dB", "dB", "10 dB", {"db": 0})
VOLTAGE = Kind("a voltage", "V", "3 V", {"v": 0, "mv": -3})
CURRENT = Kind("a current", "A", "70 mA", {"a": 0, "ma": -3, "ua": -6}, bare=False)
POWER = Kind("a power", "W", "200 mW", {"w": 0, "mw": -3}, bare=False)
LENGTH = Kind("a length", "m", "100 mm", {"m": 0, "cm": -2, "mm": -3, "um": -6}, bare=False)
ANGLE = Kind(
    "an angle",
    "deg",
    "0.1 deg",
    dict.fromkeys(("deg", "°", "degree", "degrees"), 0)
    | dict.fromkeys(("rad", "radian", "radians"), math.degrees),
)
PERCENT = Kind("a percentage", "%", "0.1 %", {"%": 0}, bare=False)
RESISTANCE = Kind("a resistance", "ohm", "50 ohm", {"ohm": 0, "ohms": 0, "kohm": 3})
CAPACITANCE = Kind(
    "a capacitance",
    "F",
    "2 pF",
    {"f": 0, "mf": -3, "uf": -6, "nf": -9, "pf": -12, "ff": -15},
    bare=False,
)
INDUCTANCE = Kind(
    "an inductance", "H", "5 nH", {"h": 0, "mh": -3, "uh": -6, "nh": -9, "ph": -12}, bare=False
)
DELAY = Kind("a delay", "s", "40 ps", {"s": 0, "ns": -9, "ps": -12}, bare=False)
DENSITY = Kind("a phase noise", "dBc/Hz", "-100 dBc/Hz", {"dbc/hz": 0, "dbc": 0})
TEMPERATURE = Kind(
    "a temperature",
    "K",
    "23 °C",
    {"k": 0} | dict.fromkeys(("c", "°c", "° c", "degc", "deg c"), lambda celsius: celsius + 273.15),
    bare=False,
)
WARMING = Kind("a difference of temperature", "K", "2 K", dict.fromkeys(TEMPERATURE.units, 0))
TIME = Kind(
    "a time", "s", "20 ps", {"s": 0, "ms": -3, "us": -6, "ns": -9, "ps": -12, "fs": -15}, bare=False
)
RESPONSIVITY = Kind("a responsivity", "V/W", "500 V/W", {"v/w": 0, "mv/mw": 0, "mv/uw": 3})
DURATION = Kind(
    "a duration",
    "s",
    "8 h",
    {"s": 0, "ms": -3, "min": lambda x: 60 * x, "h": lambda x: 3600 * x, "d": lambda x: 86400 * x},
    bare=False,
)

Hertz = Annotated[float, BeforeValidator(FREQUENCY.parse), PlainSerializer(FREQUENCY.text)]
Dbm = Annotated[float, BeforeValidator(LEVEL.parse), PlainSerializer(LEVEL.text)]
Db = Annotated[float, BeforeValidator(DECIBELS.parse), PlainSerializer(DECIBELS.text)]
Volts = Annotated[float, BeforeValidator(VOLTAGE.parse), PlainSerializer(VOLTAGE.text)]
Amps = Annotated[float, BeforeValidator(CURRENT.parse), PlainSerializer(CURRENT.text)]
Watts = Annotated[float, BeforeValidator(POWER.parse), PlainSerializer(POWER.text)]
Metres = Annotated[float, BeforeValidator(LENGTH.parse), PlainSerializer(LENGTH.text)]
Degrees = Annotated[float, BeforeValidator(ANGLE.parse), PlainSerializer(ANGLE.text)]
Percent = Annotated[float, BeforeValidator(PERCENT.parse), PlainSerializer(PERCENT.text)]
Henries = Annotated[float, BeforeValidator(INDUCTANCE.parse), PlainSerializer(INDUCTANCE.text)]
Farads = Annotated[float, BeforeValidator(CAPACITANCE.parse), PlainSerializer(CAPACITANCE.text)]
Ohms = Annotated[float, BeforeValidator(RESISTANCE.parse), PlainSerializer(RESISTANCE.text)]
Seconds = Annotated[float, BeforeValidator(DURATION.parse), PlainSerializer(DURATION.text)]
DbcPerHertz = Annotated[float, BeforeValidator(DENSITY.parse), PlainSerializer(DENSITY.text)]
Temperature = Annotated[
    float, BeforeValidator(TEMPERATURE.parse), PlainSerializer(TEMPERATURE.text)
]
Kelvin = Annotated[float, BeforeValidator(WARMING.parse), PlainSerializer(WARMING.text)]
VoltsPerWatt = Annotated[
    float, BeforeValidator(RESPONSIVITY.parse), PlainSerializer(RESPONSIVITY.text)
]
HertzList = Annotated[tuple[Hertz, ...], BeforeValidator(FREQUENCY.parse_list)]
DbmList = Annotated[tuple[Dbm, ...], BeforeValidator(LEVEL.parse_list)]
AmpsList = Annotated[
    tuple[Amps, ...], BeforeValidator(lambda given: [*map(CURRENT.text, CURRENT.parse_list(given))])
]
VoltsList = Annotated[tuple[Volts, ...], BeforeValidator(VOLTAGE.parse_list)]


def impedance(given: object) -> complex:
    """A resistance, or ohms such as ``25+10j`` and ``25 - j10 ohm``."""
    text = tidy(str(given))
    if not isinstance(given, str | Complex) or not re.search("[ij]", text):
        return complex(RESISTANCE.parse(given))
    number = r"[\d.]+(?:e[+-]?\d+)?"
    form = rf"\(?([+-]?{number}) ?([+-]) ?(?:[ij] ?({number})|({number}) ?[ij])\)? ?(\D*)"
    if not (match := re.fullmatch(form, text)):
        raise ValueError(f"{str(given)[:60]!r} is not an impedance; write it like '25+10j'")
    real, sign, before, after, unit = match.groups()
    return complex(RESISTANCE.parse(real + unit), RESISTANCE.parse(sign + (before or after) + unit))


def impedances(given: object) -> tuple[complex, ...]:
    """One impedance, or several with commas between them."""
    if isinstance(given, str):
        is_complex = re.search("[ij]", given.lower())
        items = re.split("[,;]", given) if is_complex else RESISTANCE.split(given)
        return tuple(map(impedance, items))
    if isinstance(given, Iterable) and not isinstance(given, Mapping | Set | bytes):
        if getattr(given, "ndim", None) != 0:
            return tuple(map(impedance, islice(given, MAX_SWEEP)))
        given = given.item()  # type: ignore[attr-defined]
    return (impedance(given),)


def ohms(value: complex) -> str:
    """For people to read."""
    return f"{value:g} ohm" if value.imag else f"{value.real:g} ohm"


def hertz(frequency: float) -> str:
    """For people to read."""
    for scale, unit in ((1e9, "GHz"), (1e6, "MHz"), (1e3, "kHz")):
        if abs(frequency) >= scale:
            return f"{frequency / scale:.7g} {unit}"
    return f"{frequency:.7g} Hz"


def duration(seconds: float) -> str:
    """For people to read."""
    minutes, rest = divmod(round(seconds), 60)
    if minutes >= 60:
        return f"{minutes // 60} h {minutes % 60:02d} min"
    return f"{minutes} min {rest:02d} s" if minutes else f"{rest} s"
