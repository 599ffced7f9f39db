"""Numeric CSV tables, as people and spreadsheets save them."""

import csv
import re
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from bench.errors import InputError
from bench.formats import files, units
from bench.formats.units import Kind

NUMBER = Kind("a number", "", "0.5", {})

_SEPARATORS = "\t;,|"
_HEADER_WITHIN = 100
_LOWEST_BARE_HERTZ = 1e6
_PLAIN = re.compile(r"[+-]?[0-9]{1,20}(\.[0-9]{0,20})?")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}(?![\de])")
_WITH_UNIT = re.compile(r"\d[.,]?\s*[^\d\s.,]+$")

_SPACED = re.compile(r"[+-]?\d{1,3}([ '’]\d{3})+(?!\d)")
_SPELLINGS = {
    "frequency": r"(?:frequency|freq\.?|stimulus)",
    "time": r"(?:time|seconds?|t)",
    "voltage": r"(?:voltage|volts?|amplitude|ampl|value|(?:channel|ch) ?[1-8a-d]|v)",
}

LINE = "line number"
Cells = list[tuple[int, str]]


def read_csv(
    path: Path,
    columns: Mapping[str, Kind | None],
    optional: Collection[str] = (),
    unheaded: bool = False,
) -> dict[str, NDArray[np.float64]]:
    """The named columns in base units, in the file's order of rows.

    A column whose kind is ``None`` holds plain numbers. One in ``optional`` is left out of the
    result if the file lacks it. Other columns of the file are passed over. The result
    has each row's line under ``LINE``, if that is among the optional ones. ``unheaded``
    allows a file that has just these columns, in this order, and no header.
    """
    kinds = {name: kind or NUMBER for name, kind in columns.items()}
    lines = files.read_lines(path)
    implied = _implied_header(lines[0], kinds) if unheaded else None
    start, separator, header = implied or _header(path, lines, kinds)
    places: dict[str, tuple[int, str]] = {}
    for name, kind in kinds.items():
        if (place := _place(f"{path}: line {start}", header, name, kinds)) is not None:
            places[name] = place
        elif name not in optional:
            raise InputError(
                f"{path}: line {start}: there is no column '{name}'. Add one, headed like "
                f"'{name}{f' ({kind.base})' if kind.base else ''}'"
            )
    rows = list(_rows(path, lines, start, separator, header))
    if rows and (stated := _units_row(rows[0][1], places, kinds)):
        places, rows = stated, rows[1:]
    if not rows:
        raise InputError(f"{path}: there are no rows below the header on line {start}. Add them")
    cells = {name: [(n, row[at]) for n, row in rows] for name, (at, _) in places.items()}
    marks = {
        mark
        for column in cells.values()
        for _, cell in column
        for mark in ".,"
        if mark in cell and not _GROUPED.match(cell)
    }
    if not marks and separator != ";":
        marks = {"."}
    numbers = {LINE: np.array([number for number, _ in rows], float)} if LINE in optional else {}
    return numbers | {
        name: _column(path, name, kinds[name], unit, cells[name], marks)
        for name, (_, unit) in places.items()
    }


def headings(path: Path, column: str) -> list[str]:
    """Of the header that has this column."""
    return _header(path, files.read_lines(path), {column: NUMBER})[2]


def _split(line: str, separator: str) -> list[str]:
    return [
        cell.strip()
        for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    ]


def _words(text: str) -> str:
    return " ".join(re.sub(r"[_()\[\],]", " ", units.tidy(text)).split())


def _rest(heading: str, name: str) -> str | None:
    """What follows the name in a heading that starts with it."""
    spelt = _SPELLINGS.get(name) or re.escape(_words(name))
    match = re.fullmatch(rf"{spelt}(?: ?/ ?| in | |$)(.*)", _words(heading))
    return match[1].replace("d b", "db").replace(" hz", "hz") if match else None


def _implied_header(line: str, kinds: Mapping[str, Kind]) -> tuple[int, str, list[str]] | None:
    for separator in _SEPARATORS if len(line) < 10_000 else "":
        cells = _split(line.rstrip(separator), separator)
        if len(cells) == len(kinds) and all(re.fullmatch(r"[-+.,\deE]+", c) for c in cells):
            return 0, separator, list(kinds)
    return None


def _header(path: Path, lines: list[str], kinds: Mapping[str, Kind]) -> tuple[int, str, list[str]]:
    """The line that names the most columns, with the separator that makes it do so."""
    separators = _SEPARATORS
    if stated := re.match(r'"?sep=(.)', lines[0], re.IGNORECASE):
        separators = stated[1].replace('"', ",")
    best: tuple[tuple[int, bool, bool], int, str, list[str]] = ((0, False, False), 0, "", [])
    for number, line in enumerate(lines[:_HEADER_WITHIN], 1):
        for separator in separators if len(line) < 10_000 else "":
            cells = _split(line.lstrip("#! "), separator)
            count = sum(any(_rest(cell, name) is not None for cell in cells) for name in kinds)
            score = (count, not line.startswith(("#", "!")), len(cells) > 1)
            if count and score > best[0]:
                best = (score, number, separator, cells)
    if not best[1]:
        raise InputError(f"{path}: it has no header. Name the columns first: {', '.join(kinds)}")
    return best[1:]


def _place(
    where: str, header: list[str], name: str, kinds: Mapping[str, Kind]
) -> tuple[int, str] | None:
    """The column's index, and the unit in its heading."""
    kind = kinds[name]
    longer = [other for other in kinds if _rest(other, name)]
    near = [
        (at, rest)
        for at, heading in enumerate(header)
        if (rest := _rest(heading, name)) is not None
        and all(_rest(heading, other) is None for other in longer)
    ]
    exact = [(at, rest) for at, rest in near if not rest or rest in kind.units]
    if len(exact) > 1:
        raise InputError(f"{where}: more than one column is '{name}'. Keep one")
    if near and not exact:
        mend = f"Give its unit as in '{kind.example}'" if kind.units else "Give it no unit"
        raise InputError(
            f"{where}, column '{name}': {near[0][1][:30]!r} is no unit of {kind.name}. {mend}"
        )
    return exact[0] if exact else None


def _units_row(
    row: list[str], places: Mapping[str, tuple[int, str]], kinds: Mapping[str, Kind]
) -> dict[str, tuple[int, str]] | None:
    """The columns with their units, if the row holds only units that the header allows."""
    stated = {}
    for name, (at, unit) in places.items():
        word = _words(row[at]).strip("-")
        if word and (word not in kinds[name].units or unit not in ("", word)):
            return None
        stated[name] = (at, word or unit)
    return stated if any(row[at] for at, _ in places.values()) else None


def _rows(
    path: Path, lines: list[str], start: int, separator: str, header: list[str]
) -> Iterator[tuple[int, list[str]]]:
    width = max(at for at, heading in enumerate(header) if heading) + 1
    body = [
        (number, line)
        for number, line in enumerate(lines[start:], start + 1)
        if line.strip() and not re.match(r"\s*(!|```|#(?![A-Z/0]+[!?]|N/A|##))", line)
    ]
    if len(body) > files.MAX_ROWS:
        raise InputError(f"{path}: more than {files.MAX_ROWS} rows, the limit. Save fewer points")
    end = next(
        (n for n, (_, line) in enumerate(body) if line.upper().strip(' ,;\t"') == "END"), None
    )
    if end is not None and body[end + 1 :]:
        raise InputError(
            f"{path}: line {body[end + 1][0]}: there is more after END. Keep one table"
        )
    for number, line in body[:end]:
        try:
            cells = _split(line, separator)
        except csv.Error as error:
            raise InputError(f"{path}: line {number}: not a row of a table ({error})") from None
        if not any(cells) or cells == header:
            continue
        if any(cells[width:]) or len(cells) < width:
            hint = ", and use decimal points" if separator == "," and len(cells) > width else ""
            raise InputError(
                f"{path}: line {number}: it has {len(cells)} cells, and the header has {width}. "
                f"Give each column one cell{hint}"
            )
        yield number, cells


def _column(
    path: Path, name: str, kind: Kind, unit: str, cells: Cells, marks: set[str]
) -> NDArray[np.float64]:
    """``marks`` are the decimal marks that the table's unambiguous cells use."""
    has_units = not unit and any(_WITH_UNIT.search(cell) for _, cell in cells)
    values = []
    for number, cell in cells:
        try:
            values.append(_value(cell, kind, unit, marks, has_units))
        except ValueError as error:
            raise InputError(f"{path}: line {number}, column '{name}': {error}") from None
    is_bare = kind is units.FREQUENCY and not unit and not has_units
    if is_bare and max(values) < _LOWEST_BARE_HERTZ:
        raise InputError(
            f"{path}: line {cells[0][0]}, column '{name}': {cells[0][1]!r} needs a unit. "
            f"Head the column like '{name} (GHz)'"
        )
    return np.array(values)


def _value(cell: str, kind: Kind, unit: str, marks: set[str], has_units: bool) -> float:
    if not cell:
        raise ValueError("the cell is empty. Fill it, or delete the row")
    text = cell if _PLAIN.fullmatch(cell) else units.tidy(cell)
    if spaced := _SPACED.match(text):
        text = re.sub("[ '’]", "", spaced[0]) + text[spaced.end() :]
    if (grouped := _GROUPED.match(text)) and marks != {grouped[0][-4]}:
        raise ValueError(
            f"{cell!r} could have thousands or decimals. Save the table with one decimal mark, "
            "and without thousands separators"
        )
    if text[-1:].isdigit() or text.endswith("."):
        if has_units and kind.units:
            raise ValueError(f"{cell!r} has no unit, though others have. Give each cell its own")
        if not unit and kind.bare and _PLAIN.fullmatch(text):
            return float(text)
        text = f"{text} {unit}".strip()
    return kind.parse(text.replace(",", ".") if text.count(",") == 1 and "." not in text else text)
