"""A SCPI parser: long and short forms, any case, optional nodes, unit suffixes and ``;``."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import TYPE_CHECKING, Literal

import numpy as np

from sim_backend.physics.circuit import Circuit

if TYPE_CHECKING:
    from sim_backend.instruments.panel import Panel

NETWORK_MESSAGE_TIME = 1e-3
POWER_ON = 128
CABLING = ("terminals", "clock")

Joining = Literal["taken", "refused", "cut", "on lines"]
"""What becomes of a message with several commands. ``cut`` drops all but the first, unsaid."""

HERTZ = {"HZ": 1.0, "KHZ": 1e3, "MHZ": 1e6, "GHZ": 1e9}
VOLTS = {"V": 1.0, "MV": 1e-3, "UV": 1e-6}
AMPS = {"A": 1.0, "MA": 1e-3, "UA": 1e-6}
SECONDS = {"S": 1.0, "MS": 1e-3, "US": 1e-6}
RADIANS = {"RAD": 1.0, "DEG": math.pi / 180}
DBM = {"DBM": 1.0}

_NUMBERS = (int, float)
_NUMBER = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:E[+-]?\d+)?)\s*([A-Z]*)")
_UNIT = re.compile(r"""(?:[^;"']+|"[^"]*"|'[^']*'|["'])+""")
_ARGUMENT = re.compile(r"""(?:[^,("']|\([^)]*\)|"[^"]*"|'[^']*'|[("'])+""")


class ScpiError(Exception):
    def __init__(self, code: int, text: str) -> None:
        super().__init__(text)
        self.code = code
        self.text = text

    @property
    def is_command_error(self) -> bool:
        return -200 < self.code <= -100


@cache
def short_form(word: str) -> str:
    return "".join(letter for letter in word if not letter.islower())


@cache
def _header(pattern: str) -> re.Pattern[str]:
    """``[SOURce#]:FREQuency[:CW]?`` as a regular expression; ``#`` is a numeric suffix."""
    expression = ""
    for optional, word, suffix in re.findall(r"(\[?):?([*A-Za-z]+)(#?)\]?", pattern):
        forms = f"{re.escape(word.upper())}|{re.escape(short_form(word))}"
        node = f":(?:{forms})" + (r"(\d{0,9})" if suffix else "")
        expression += f"(?:{node})?" if optional else node
    return re.compile(expression + (r"\?" if pattern.endswith("?") else ""))


@lru_cache(maxsize=256)
def _quantity(text: str) -> tuple[float, str]:
    if not (match := _NUMBER.fullmatch(text)):
        raise ScpiError(-104, "Data type error")
    return float(match[1]), match[2]


@dataclass(frozen=True, eq=False)
class Request:
    """One command's numeric suffix and arguments, in upper case."""

    suffix: int | None
    arguments: list[str]

    def text(self, index: int = 0) -> str:
        if index >= len(self.arguments):
            raise ScpiError(-109, "Missing parameter")
        return self.arguments[index].strip("\"'")

    def number(
        self, low: float, high: float, units: Mapping[str, float] | None = None, index: int = 0
    ) -> float:
        text = self.text(index)
        if text in ("MIN", "MINIMUM", "MAX", "MAXIMUM") and math.isfinite(high - low):
            return low if text.startswith("MIN") else high
        value, suffix = _quantity(text)
        if suffix:
            if not units or suffix not in units:
                raise ScpiError(-131, "Invalid suffix")
            value *= units[suffix]
        if not (math.isfinite(value) and low <= value <= high):
            raise ScpiError(-222, "Data out of range")
        return value

    def flag(self) -> bool:
        return self.choice("ON", "OFF", "1", "0") in ("ON", "1")

    def choice(self, *words: str) -> str:
        """The short form of whichever word was given."""
        for word in words:
            if self.text() in (word.upper(), short_form(word)):
                return short_form(word)
        raise ScpiError(-224, "Illegal parameter value")

    def channels(self, count: int) -> list[int]:
        """The channels in a list such as ``(@1,3:5)``; none if there is no list."""
        found: list[int] = []
        for argument in self.arguments:
            if argument.startswith("(@"):
                for part in argument[2:].rstrip(")").split(","):
                    match = re.fullmatch(r"\s*(\d{1,9})(?::(\d{1,9}))?\s*", part)
                    if not match or not 1 <= int(match[1]) <= int(match[2] or match[1]) <= count:
                        raise ScpiError(-222, "Data out of range")
                    found += range(int(match[1]), int(match[2] or match[1]) + 1)
        return found


Handler = Callable[[Request], object]


def _undefined(_: Request) -> None:
    raise ScpiError(-113, "Undefined header")


class Instrument:
    """An instrument with an error queue, which works on its own while the host goes on."""

    identity = ""
    """With ``{serial}`` in place of the serial number."""
    terminator = "\n"
    reply_separator = ";"
    no_error = '+0,"No error"'
    baud: int | None = None
    has_gpib = False
    """Whether it has that beside its serial port."""
    lists_errors = False
    """Whether it has ``SYST:ERR:ALL?``."""

    def __init__(self, circuit: Circuit, serial: str) -> None:
        self.circuit = circuit
        self.timeline = circuit.timeline
        self.busy_until = 0.0
        self.joining: Joining = "taken"
        self.panels: list[Panel] = []
        self.left: dict[str, tuple[object, ...]] = {}
        """What another user may have left in each stored setting."""
        self.errors: list[ScpiError] = []
        self.stored: dict[str, object] = {}
        self._defaults: dict[str, object] = {}
        self._event_status = 0
        self._table: list[tuple[re.Pattern[str], Handler]] = []
        self._known: dict[str, tuple[Handler, int | None]] = {}
        self._parsed = lru_cache(maxsize=512)(self._parse)
        self.on("*IDN?", lambda _: self.identity.format(serial=serial))
        self.on("*RST", lambda _: self.reset())
        self.on("*CLS", lambda _: self._clear())
        self.on("*WAI", lambda _: self.finish())
        self.on("*OPC?", lambda _: self._complete())
        self.on("*ESR?", lambda _: self._read_event_status())
        self.on("SYSTem:ERRor[:NEXT]?", lambda _: self._read_errors(1))
        self.on("*STB?", lambda _: 4 * bool(self.errors))
        if self.lists_errors:
            self.on("SYSTem:ERRor:ALL?", lambda _: self._read_errors(len(self.errors)))

    def on(self, pattern: str, handler: Handler) -> None:
        self._table.append((_header(pattern), handler))
        self._parsed.cache_clear()

    def forget(self, *headers: str) -> None:
        """Refuse these commands and their queries, in every spelling, until they are added anew."""
        spelt = [f":{header}{mark}" for header in headers for mark in ("", "?")]
        self._table = [row for row in self._table if not any(map(row[0].fullmatch, spelt))]
        self._known.clear()
        self._parsed.cache_clear()

    def keep(self, pattern: str, name: str, default: object, parse: Handler) -> None:
        """A setting that is stored under ``name``, and read back by its query."""
        self.stored[name] = self._defaults[name] = default

        def store(request: Request) -> None:
            self.stored[name] = parse(request)
            self.changed(name)

        self.on(pattern, store)
        self.on(pattern + "?", lambda _: self.stored[name])

    def value(self, name: str) -> float:
        value = self.stored[name]
        assert isinstance(value, _NUMBERS)
        return value

    def changed(self, name: str) -> None:
        """Called after a stored setting was written."""

    def reset(self) -> None:
        self.stored.update(self._defaults)
        for panel in self.panels:
            panel.reset()
        for name in self._defaults:
            self.changed(name)

    def inherit(self, rng: np.random.Generator, cabling: bool) -> None:
        """Take on a state that someone else left, with the outputs off.

        With ``cabling``, that includes the choice of terminals and of 10 MHz.
        """
        for name, values in self.left.items():
            if rng.random() < 0.5 and (cabling or name not in CABLING):
                self.stored[name] = values[rng.integers(len(values))]
                self.changed(name)
        for panel in self.panels:
            panel.inherit(rng)
        for _ in range(rng.integers(3)):
            self.fail(ScpiError(-113, "Undefined header"))
        self._event_status |= POWER_ON * int(rng.integers(2))

    def restart(self) -> None:
        self.reset()
        self.errors.clear()
        self._event_status = POWER_ON

    def use_gpib(self) -> None:
        self.baud, self.terminator = None, "\n"

    def work(self, seconds: float) -> float:
        """Take on a task after those under way; returns the time at which it ends."""
        self.busy_until = max(self.busy_until, self.timeline.now) + seconds
        return self.busy_until

    def finish(self) -> None:
        self.timeline.advance_to(self.busy_until)

    def fail(self, error: ScpiError) -> None:
        self._event_status |= 32 if error.is_command_error else 4 if error.code // -100 == 4 else 16
        if len(self.errors) < 20:
            self.errors.append(error)

    def receive(self, message: str) -> str:
        """Carry out one message, and return the bytes of its reply, if any, as text."""
        timeline, per_byte = self.timeline, 10 / self.baud if self.baud else 0.0
        timeline.advance_to(timeline.now + ((len(message) + 1) * per_byte or NETWORK_MESSAGE_TIME))
        replies, commands, separator = [], self._parsed(message), self.reply_separator
        if self.joining != "taken" and len(commands) > 1:
            if self.joining == "refused":
                self.fail(ScpiError(-102, "Syntax error"))
            commands = {"refused": [], "cut": commands[:1], "on lines": commands}[self.joining]
            separator = self.terminator
        for handler, request, is_query in commands:
            try:
                result = handler(request)
            except ScpiError as error:
                self.fail(error)
                if error.is_command_error:
                    break
                continue
            if is_query:
                replies.append(result if type(result) is str else self.format(result))
        reply = separator.join(replies) + self.terminator if replies else ""
        if per_byte:
            timeline.advance_to(timeline.now + len(reply) * per_byte)
        return reply

    def split(self, unit: str) -> tuple[str, str]:
        header, *rest = unit.split(None, 1)
        return header, "".join(rest)

    def _parse(self, message: str) -> list[tuple[Handler, Request, bool]]:
        """Each command's handler and request, and whether it is a query."""
        commands, path = [], ""
        for unit in _UNIT.findall(message.upper()):
            if not unit.strip():
                continue
            header, rest = self.split(unit.strip())
            if header.startswith("*"):
                header = ":" + header
            else:
                header = header if header.startswith(":") else f"{path}:{header}"
                path = header.rpartition(":")[0]
            handler, suffix = self._known.get(header) or self._find(header)
            request = Request(suffix, [a.strip() for a in _ARGUMENT.findall(rest)])
            commands.append((handler, request, header.endswith("?")))
        return commands

    def format(self, value: object) -> str:
        if isinstance(value, bool):
            return str(int(value))
        return f"{value:+.8E}" if isinstance(value, float) else str(value)

    def _find(self, header: str) -> tuple[Handler, int | None]:
        for pattern, handler in self._table:
            if match := pattern.fullmatch(header):
                suffix = next((int(group) for group in match.groups() if group), None)
                self._known[header] = handler, suffix
                return handler, suffix
        return _undefined, None

    def _clear(self) -> None:
        self.errors.clear()
        self._event_status = 0

    def _complete(self) -> str:
        self.finish()
        return "1"

    def _read_event_status(self) -> int:
        status, self._event_status = self._event_status, 0
        return status

    def _read_errors(self, count: int) -> str:
        if not self.errors:
            return self.no_error
        taken, self.errors = self.errors[:count], self.errors[count:]
        return ",".join(f'{error.code:+d},"{error.text}"' for error in taken)
