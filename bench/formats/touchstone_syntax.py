"""Sorts the lines of a Touchstone file into options, rows, noise rows and comments."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from bench.errors import InputError
from bench.formats import files, notices

HERTZ = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9}
MAX_PORTS = 4
NOISE_WIDTH = 5

Row = tuple[int, list[str]]
"""The line on which it starts, and its numbers as written."""

_FIELDS = (
    dict.fromkeys(HERTZ, "unit")
    | dict.fromkeys("syzhg", "parameter")
    | dict.fromkeys(("ma", "db", "ri"), "form")
)
_TIMES = ("sec", "ms", "us", "ns", "ps")
_COUNTS = ("number of ports", "number of frequencies", "number of noise frequencies")
_CHOICES = {
    "version": ("2.0", "2.1"),
    "two-port data order": ("12_21", "21_12"),
    "matrix format": ("full", "lower", "upper"),
}
_SOLVER = re.compile(r"(gamma|port impedance)[ !]*([-+.\d][-+.\de\s]*)", re.IGNORECASE)
_NUMBERS = re.compile(r"[-+.\d][-+.\deE\s]*")


@dataclass
class Layout:
    path: Path
    ports: int = 0
    option_line: int = 0
    """Its number; 0 if there is none."""
    options: dict[str, str] = field(default_factory=dict)
    ohms: list[float] = field(default_factory=lambda: [50.0])
    """From the option line."""
    references: list[float] = field(default_factory=list)
    keywords: dict[str, tuple[int, str]] = field(default_factory=dict)
    comments: list[str] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)
    noise: list[Row] = field(default_factory=list)
    solver_ohms: list[Row] = field(default_factory=list)
    """The ports' impedances at each frequency, which a field solver gives in comments."""

    @property
    def is_version_2(self) -> bool:
        return "version" in self.keywords

    def keyword(self, name: str, default: str = "") -> str:
        return self.keywords.get(name, (0, default))[1]

    def fault(self, line: int, problem: str) -> InputError:
        return InputError(f"{self.path}: line {line}: {problem}")


def scan(path: Path, lines: Iterable[tuple[int, str]], ports: int = 0) -> Layout:
    """``lines`` are numbered. ``ports`` is for those that another format holds."""
    layout = Layout(path, ports)
    data: list[Row] = []
    section, starts = "network data", 0
    solver: list[str] | None = None
    for number, line in lines:
        body, mark, comment = line.partition("!")
        body = body.strip()
        if body or mark:
            solver = _comment(layout, number, body, comment.strip(), solver)
        if not body:
            continue
        if section == "begin information" and "end information" not in body.lower():
            layout.comments.append(body)
        elif section == "end":
            raise layout.fault(number, "there is more after [End]. Keep one network in a file")
        elif body[0] == "#":
            _options(layout, number, body, late=bool(data))
        elif body[0] == "[":
            section = _keyword(layout, number, body)
        elif section == "reference":
            layout.references += [_ohms(layout, number, word) for word in body.split()]
        else:
            rows = layout.noise if section == "noise data" else data
            rows.append((number, body.replace("−", "-").split(maxsplit=100)))
            starts += len(rows[-1][1]) % 2  # a frequency, and pairs
            if starts > files.MAX_ROWS:
                raise layout.fault(number, f"more than {files.MAX_ROWS} rows. Save fewer points")
    if not data:
        raise InputError(f"{path}: it has no rows of numbers. Name a Touchstone file")
    _check_start(layout, data[0])
    _count_ports(layout)
    _decimal_commas(layout, data + layout.noise)
    _drop_extra_columns(layout, data)
    _gather(layout, data)
    _check_counts(layout)
    _check_heading(layout)
    return layout


def _comment(
    layout: Layout, number: int, body: str, comment: str, solver: list[str] | None
) -> list[str] | None:
    """Returns the field solver's block of numbers that the next comment may continue."""
    if not comment:
        return None
    if body:
        layout.comments.append(
            f"at {body.split()[0]}: {comment}" if body[0] not in "#[" else comment
        )
    elif match := _SOLVER.fullmatch(comment):
        block = match[2].split()
        if match[1].lower() != "gamma":
            layout.solver_ohms.append((number, block))
        return block
    elif solver is not None and _NUMBERS.fullmatch(comment):
        solver += comment.split()
        return solver
    else:
        layout.comments.append(comment)
    return None


def _ohms(layout: Layout, number: int, word: str) -> float:
    try:
        value = complex(word.replace(",", "."))
    except ValueError:
        value = 0
    if value.imag or not 0 < value.real < math.inf or re.fullmatch(r"[1-9]\d?,\d{3}(?<!000)", word):
        raise layout.fault(number, f"{word[:30]!r} is no reference resistance. Write it like 50.0")
    return value.real


def _options(layout: Layout, number: int, body: str, late: bool) -> None:
    options: dict[str, str] = {}
    ohms: list[float] = []
    previous = ""
    for word in re.sub(r"\br\s*=?\s*(?=\d)", "r ", body[1:].lower()).split():
        if word in _TIMES or (word == "s" and "parameter" in options):
            raise layout.fault(
                number,
                f"the option line has {word!r} for a unit, as a sweep in time has, or an option "
                "twice. Save a sweep in frequency, with a line like '# GHz S MA R 50'",
            )
        if word in _FIELDS:
            if options.setdefault(_FIELDS[word], word) != word:
                both = f"{options[_FIELDS[word]]} and {word}".upper()
                raise layout.fault(number, f"the option line has both {both}. Keep one")
        elif previous == "r" and word not in ("ohm", "ohms"):
            ohms.append(_ohms(layout, number, word))
            continue
        elif word not in ("r", "ohm", "ohms"):
            raise layout.fault(
                number,
                f"{word[:30]!r} is no option. Write the line like '# GHz S MA R 50', "
                "or start a comment with '!'",
            )
        previous = word
    ohms = ohms or [50.0]
    if layout.option_line and (options, ohms) != (layout.options, layout.ohms):
        raise layout.fault(
            number, f"this option line differs from that on line {layout.option_line}. Keep one"
        )
    if late and not layout.option_line:
        raise layout.fault(
            number, "the option line comes after data. Only comments ('!') may be above it"
        )
    layout.option_line, layout.options, layout.ohms = number, options, ohms


def _keyword(layout: Layout, number: int, body: str) -> str:
    """Returns the section that the following lines belong to."""
    name, _, value = (" ".join(part.split()) for part in body[1:].lower().partition("]"))
    if name != "version" and not layout.is_version_2:
        raise layout.fault(number, "a keyword needs '[Version] 2.0' above it. Add that line")
    if name in ("network data", "noise data", "begin information", "end"):
        return name
    if name == "reference":
        layout.references = [_ohms(layout, number, word) for word in value.split()]
    elif name in _COUNTS:
        if not re.fullmatch(r"[0-9]{1,9}", value):
            raise layout.fault(number, f"[{name}] needs a whole number")
    elif name in _CHOICES:
        value = value.replace(",", ".")
        if value not in _CHOICES[name]:
            raise layout.fault(number, f"[{name}] must be {' or '.join(_CHOICES[name])}")
    elif name != "end information":
        raise layout.fault(number, f"[{name[:40]}] is not read. Save plain single-ended data")
    layout.keywords[name] = (number, value)
    return name if name == "reference" else "network data"


def _check_start(layout: Layout, row: Row) -> None:
    if not re.match(r"[-+.,\d]", row[1][0]):
        raise layout.fault(
            row[0], f"{row[1][0][:30]!r} is not Touchstone data. Start a comment with '!'"
        )


def _count_ports(layout: Layout) -> None:
    named = re.fullmatch(r"\.[syzhg]([0-9]{1,3})p", layout.path.suffix.lower())
    ports = layout.ports or (named[1] if named else 0)
    layout.ports = int(layout.keyword("number of ports", str(ports)))
    if not layout.ports:
        raise InputError(
            f"{layout.path}: the number of ports is unknown. End the name in .s1p to "
            f".s{MAX_PORTS}p, or give [Number of Ports] in a version 2 file"
        )
    if layout.ports > MAX_PORTS:
        raise InputError(f"{layout.path}: it has {layout.ports} ports. Save {MAX_PORTS} at most")
    is_full = layout.keyword("matrix format", "full") == "full"
    is_ordered = "two-port data order" in layout.keywords
    if layout.is_version_2 and layout.ports == 2 and is_full and not is_ordered:
        raise layout.fault(
            layout.keywords["version"][0],
            "S21 cannot be told from S12. Add '[Two-Port Data Order] 21_12' (S21 first) or 12_21",
        )


def _decimal_commas(layout: Layout, rows: list[Row]) -> None:
    commas = [row for row in rows if "," in "".join(row[1])]
    if commas and (point := next((n for n, words in rows if "." in "".join(words)), 0)):
        raise layout.fault(
            commas[0][0],
            f"the commas could be decimals, thousands or separators, as line {point} has points. "
            "Use decimal points, with spaces between the numbers",
        )
    for _, words in commas:
        words[:] = [word.replace(",", ".") for word in words]


def _drop_extra_columns(layout: Layout, data: list[Row]) -> None:
    """Some one-port analyzers add their own. Nine values are a two-port under a wrong name."""
    (width, *others) = {len(words) for _, words in data}
    if layout.ports == 1 and not (others or layout.is_version_2) and 3 < width < 9:
        notices.give(
            f"{layout.path}: each row has {width} values. The first three are read as the "
            "frequency and S11, and the others are passed over"
        )
        for _, words in data:
            del words[3:]


def _check_heading(layout: Layout) -> None:
    order = layout.keyword("two-port data order", "21_12").split("_")
    for comment in layout.comments if layout.ports == 2 else ():
        named = list(dict.fromkeys(re.findall(r"s([12][12])(?!\d)", comment.lower())))
        if named == ["11", *order[::-1], "22"]:
            notices.give(
                f"{layout.path}: a comment puts S{order[1]} before S{order[0]}, but in this format "
                f"S{order[0]} comes first, and is read so. If the comment is right, swap them"
            )
            return


def _gather(layout: Layout, data: list[Row]) -> None:
    """Join wrapped rows, and tell noise rows by their width rather than their frequency."""
    ports = layout.ports
    is_full = layout.keyword("matrix format", "full") == "full"
    width = 1 + (2 * ports**2 if is_full else ports * (ports + 1))
    wraps_freely = "number of frequencies" in layout.keywords
    at = 0
    while at < len(data):
        number, words = data[at]
        if len(words) == NOISE_WIDTH and _starts_noise(layout, data, at):
            layout.noise = data[at:]
            break
        at += 1
        # A line that continues a row holds whole pairs, so one with an odd count starts a row.
        while len(words) < width and at < len(data) and (wraps_freely or len(data[at][1]) % 2 == 0):
            words = words + data[at][1]
            at += 1
        if len(words) != width:
            count = len(data[at - 1][1]) if ports <= 2 and data[at - 1][0] == number else len(words)
            raise layout.fault(
                number,
                f"this row has {count} values, and a {ports}-port row needs {width}. "
                "Mend the row, or the number of ports in the file's name",
            )
        layout.rows.append((number, words))


def _starts_noise(layout: Layout, data: list[Row], at: int) -> bool:
    if layout.ports != 2 or layout.is_version_2 or not layout.rows:
        return False
    if at + 1 < len(data):
        return len(data[at + 1][1]) == NOISE_WIDTH
    try:  # a lone last row above the band is a row cut short
        return float(data[at][1][0]) <= float(layout.rows[-1][1][0])
    except ValueError:
        return False


def _check_counts(layout: Layout) -> None:
    for number, words in layout.noise:
        if layout.ports != 2 or len(words) != NOISE_WIDTH:
            raise layout.fault(
                number,
                f"a row of noise data has {NOISE_WIDTH} values and follows all of a two-port's "
                "other rows. Mend or move this row",
            )
    for name, rows in zip(_COUNTS[1:], (layout.rows, layout.noise), strict=True):
        if name in layout.keywords and int(layout.keyword(name)) != len(rows):
            raise layout.fault(
                layout.keywords[name][0],
                f"[{name}] is {layout.keyword(name)}, but there are {len(rows)} rows. "
                "If the file is whole, mend the number",
            )
    if len(layout.ohms) not in (1, layout.ports):
        raise layout.fault(layout.option_line, "give one resistance after R, or one for each port")
    if "reference" in layout.keywords and len(layout.references) != layout.ports:
        raise layout.fault(layout.keywords["reference"][0], "give one resistance for each port")
