"""S-parameters in MDIF, CITI and analyzers' CSV. Each is turned into a Touchstone file's lines."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path

import numpy as np

from bench.errors import InputError
from bench.formats import csv_tables, files, notices, units
from bench.formats.touchstone_syntax import MAX_PORTS, Layout, scan

Line = tuple[int, str]
Element = tuple[int, int]
TABLES = (".csv", ".txt", ".tsv", ".prn")
_PARTS = {
    "re": r"re|real",
    "im": r"im|imag|imaginary",
    "db": r"db|logmag|logm",
    "rad": r"rad|radians",
    "deg": r"deg|degrees|ang|angle|phase|°",
    "mag": r"mag|lin|linmag|magnitude",
}
"""The first that a heading has decides, since ``Log Mag (dB)`` is in decibels."""


@dataclass
class _Block:
    variables: str = ""
    ports: int = 0
    lines: list[Line] = field(default_factory=list)


def layout_of(path: Path) -> Layout:
    """Of any of these formats, or of Touchstone. ``FILE#2`` is a file's second block."""
    named = None if files.kind_of(path) else re.fullmatch(r"(.+)#([0-9]{1,9})", path.name)
    file = path.with_name(named[1]) if named else path
    lines = list(enumerate(files.read_lines(file), 1))
    starts = (text.strip().upper() for _, text in lines)
    first = next((text for text in starts if text and not text.startswith(("!", "REM "))), "")
    if first.startswith("CITIFILE"):
        blocks = _citi(file, lines)
    elif re.match(r"VAR\s|BEGIN\s+ACDATA", first):
        blocks = _mdif(file, lines)
    elif file.suffix.lower() in TABLES and not re.match(r"\[VERSION|#\s*[KMG]?HZ", first):
        blocks = [_table(file)]
    else:
        blocks = [_Block(lines=lines)]
    number = int(named[2]) if named else 1
    if not 1 <= number <= len(blocks):
        raise InputError(f"{path}: the file has {len(blocks)} blocks of S-parameters. Name one")
    block = blocks[number - 1]
    if len(blocks) > 1 and not named:
        notices.give(
            f"{file}: of {len(blocks)} blocks the first is read ({block.variables[:100]}). "
            f"For another, write {file.name}#2"
        )
    layout = scan(file, block.lines, block.ports)
    layout.comments += [block.variables] * bool(block.variables)
    return layout


def _order(ports: int) -> list[Element]:
    """Touchstone's: by rows, except that a two-port has S21 before S12."""
    pairs = list(product(range(1, ports + 1), repeat=2))
    return [(j, i) if ports == 2 else (i, j) for i, j in pairs]


def _matrix(where: str, found: Sequence[Element]) -> list[Element]:
    """The elements in the order to be written. One port's reflection alone is a one-port."""
    if len(set(found)) < len(found):
        i, j = next(element for element in found if found.count(element) > 1)
        raise InputError(f"{where}: S{i}{j} is there more than once. Keep one")
    if not found:
        raise InputError(f"{where}: it names no S-parameter. Save S11, or all four of a two-port")
    ports = sorted({port for element in found for port in element})[: MAX_PORTS + 1]
    wanted = [(ports[i - 1], ports[j - 1]) for i, j in _order(len(ports))]
    if missing := [f"S{i}{j}" for i, j in wanted if (i, j) not in found]:
        raise InputError(f"{where}: it lacks {', '.join(missing[:6])}. Save the whole matrix")
    return wanted


def _mdif(path: Path, lines: Sequence[Line]) -> list[_Block]:
    blocks: list[_Block] = []
    variables: dict[str, str] = {}
    body: list[Line] | None = None
    for number, line in lines:
        text = line.partition("!")[0].strip()
        if match := re.fullmatch(r"VAR\s+(\w+)(?:\(\w*\))?\s*=\s*(.*)", text, re.IGNORECASE):
            variables[match[1]] = match[2]
        elif re.fullmatch(r"BEGIN\s+ACDATA", text, re.IGNORECASE):
            if body is not None:
                break
            body = []
        elif text.upper().split()[:1] == ["END"] and body is not None:
            block, body = _mdif_block(path, number, body), None
            block.variables = ", ".join(f"{name} = {value}" for name, value in variables.items())
            blocks.append(block)
        elif text.upper().split() == ["BEGIN", "NDATA"]:
            notices.give(f"{path}: its noise data are passed over")
        elif text and body is not None:
            body.append((number, text))
    if body is not None or not blocks:
        raise InputError(f"{path}: it has no whole block from BEGIN ACDATA to END. Save it again")
    return blocks


def _mdif_block(path: Path, end: int, body: Sequence[Line]) -> _Block:
    names = [w for _, text in body if text[0] == "%" for w in text[1:].lower().split()][1:]
    parts = [re.fullmatch(r"n(\d)_?(\d)([xy])", name) for name in names]
    columns = {(int(m[1]), int(m[2]), m[3]): at for at, m in enumerate(parts, 1) if m}
    where = f"{path}: the block that ends on line {end}"
    order = _matrix(where, [(int(m[1]), int(m[2])) for m in parts if m and m[3] == "x"])
    if len(columns) != len(names) or any((*element, "y") not in columns for element in order):
        raise InputError(f"{where}: name its columns in pairs, as in '% F n11x n11y'")
    # An option line may also be written as "# AC (GHz S MA R 50 FC 1 0)".
    options = [
        (number, re.sub(r"(?i)\bAC\b|[()]|\bFC\s+1(\.0*)?\s+0(\.0*)?(?![.\d])", " ", text))
        for number, text in body
        if text[0] == "#"
    ]
    words = [(n, word) for n, text in body if text[0] not in "#%" for word in text.split()]
    width, rows = len(names) + 1, []
    if len(words) % width:
        raise InputError(f"{where}: its numbers do not make whole rows of {width}. Mend it")
    for start in range(0, len(words), width):
        picks = (0, *(columns[(*element, part)] for element in order for part in "xy"))
        rows.append((words[start][0], " ".join(words[start + at][1] for at in picks)))
    return _Block(ports=round(len(order) ** 0.5), lines=options + rows)


def _citi(path: Path, lines: Sequence[Line]) -> list[_Block]:
    starts = [
        at for at, (_, text) in enumerate(lines) if text.strip().upper().startswith("CITIFILE")
    ]
    packages = zip(starts, (*starts[1:], len(lines)), strict=True)
    return [block for start, end in packages for block in _citi_package(path, lines[start:end])]


def _citi_package(path: Path, lines: Sequence[Line]) -> Iterator[_Block]:
    """The frequency is the last variable, and so runs fastest."""
    names: list[list[str]] = []
    data: list[list[str]] = []
    lists: list[list[Line]] = []
    arrays: list[list[Line]] = []
    filling: list[Line] | None = None
    where = f"{path}: line {lines[0][0]}"
    for number, line in lines:
        first, *rest = line.upper().split() or ["#"]
        if first in ("VAR_LIST_BEGIN", "SEG_LIST_BEGIN", "BEGIN"):
            (arrays if first == "BEGIN" else lists).append(filling := [])
        elif first in ("VAR_LIST_END", "SEG_LIST_END", "END"):
            filling = None
        elif first == "SEG" and filling is not None:
            filling += [(number, value) for value in _segment(f"{path}: line {number}", rest)]
        elif filling is not None and first[0] not in "#!":
            filling.append((number, line.strip()))
        elif first in ("VAR", "DATA") and len(rest) > 1:
            (names if first == "VAR" else data).append(rest)
        if len(filling or ()) > files.MAX_ROWS:
            raise InputError(f"{where}: more than {files.MAX_ROWS} rows. Save fewer points")
    count = int(np.prod([float(len(values)) for values in lists]))
    is_whole = len(lists) == len(names) and len(arrays) == len(data) and filling is None
    if not (names and count and is_whole) or any(len(array) != count for array in arrays):
        raise InputError(f"{where}: its lists and its data do not agree in number. Save it again")
    if not names[-1][0].startswith("FREQ"):
        raise InputError(f"{where}: its last VAR is not the frequency. Save a sweep in frequency")
    found = [(re.fullmatch(r"S(?:\[?(\d),?(\d)\]?)?", name), form) for name, form, *_ in data]
    kept = {at: (int(m[1] or 1), int(m[2] or 1)) for at, (m, _) in enumerate(found) if m}
    order = _matrix(where, list(kept.values()))
    forms = {{"RI": "RI", "MAGANGLE": "MA", "DBANGLE": "DB"}.get(found[at][1]) for at in kept}
    if len(forms) > 1 or None in forms:
        raise InputError(f"{where}: give all S-parameters as RI, as MAGANGLE or as DBANGLE")
    ohms = {
        " ".join(text.replace(",", " ").split())
        for (name, *_), array in zip(data, arrays, strict=True)
        for _, text in array
        if name.startswith("PORTZ")
    }
    resistance, *reactance = ohms.pop().split() or [""] if ohms else ["50"]
    if ohms or any(re.search("[1-9]", part.upper().partition("E")[0]) for part in reactance):
        raise InputError(
            f"{where}: its ports have unlike or complex impedances. Save it for 50 ohm"
        )
    columns = [arrays[at] for element in order for at in kept if kept[at] == element]
    option = (lines[0][0], f"# Hz S {forms.pop()} R {resistance}")
    for block, values in enumerate(product(*lists[:-1])):
        rows = [
            (number, " ".join([hertz, *(c[at][1].replace(",", " ") for c in columns)]))
            for at, (number, hertz) in enumerate(lists[-1], block * len(lists[-1]))
        ]
        said = ", ".join(f"{name[0]} = {v}" for name, (_, v) in zip(names, values, strict=False))
        yield _Block(said, round(len(order) ** 0.5), [option, *rows])


def _segment(where: str, words: Sequence[str]) -> list[str]:
    try:
        start, stop, count = map(float, words)
        if 1 <= count <= files.MAX_ROWS and abs(start) + abs(stop) < 1e100:
            return [f"{value:.15g}" for value in np.linspace(start, stop, int(count))]
    except ValueError:
        pass
    raise InputError(f"{where}: a SEG has a start, a stop and a count. Mend it")


def _table(path: Path) -> _Block:
    """Keysight heads a column like ``S21(DB)``, and Rohde & Schwarz like ``re:Trc1_S21``."""
    parts: dict[Element, dict[str, str]] = {}
    for heading in csv_tables.headings(path, "frequency"):
        text = units.tidy(heading)
        words = re.findall("[a-z]+|°", text)
        part = next(
            (p for p, spelt in _PARTS.items() if any(re.fullmatch(spelt, w) for w in words)), None
        )
        if part and (element := re.search(r"(?<![a-z0-9])s(\d)(\d)(?!\d)", text)):
            known = parts.setdefault((int(element[1]), int(element[2])), {})
            if known.setdefault(part, heading) != heading:
                raise InputError(f"{path}: {heading!r} and {known[part]!r} are the same. Keep one")
    order = _matrix(str(path), list(parts))
    columns = dict.fromkeys(heading for element in order for heading in parts[element].values())
    table = csv_tables.read_csv(path, {"frequency": units.FREQUENCY, **columns}, [csv_tables.LINE])
    values = []
    for i, j in order:
        got = {part: table[heading] for part, heading in parts[i, j].items()}
        with np.errstate(all="ignore"):
            size = 10 ** (got["db"] / 20) if "db" in got else got.get("mag")
            angle = np.radians(got["deg"]) if "deg" in got else got.get("rad")
            if {"re", "im"} <= got.keys():
                values += [got["re"], got["im"]]
            elif size is not None and angle is not None and size.min() >= 0:
                values += [size * np.cos(angle), size * np.sin(angle)]
            else:
                raise InputError(
                    f"{path}: S{i}{j} needs a magnitude with its unit and a phase, or real and "
                    "imaginary parts. Save complex data"
                )
    notices.give(f"{path}: a table states no reference impedance, so it is taken to be 50 ohm")
    rows = np.column_stack([table["frequency"], *values]).tolist()
    lines = zip(table[csv_tables.LINE].astype(int).tolist(), rows, strict=True)
    texts = [(number, " ".join(map(repr, row))) for number, row in lines]
    return _Block(ports=round(len(order) ** 0.5), lines=[(1, "# Hz S RI R 50"), *texts])
