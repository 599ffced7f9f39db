"""What the numbers in a Touchstone file mean, and whether they can mean it."""

import numpy as np
from numpy.typing import NDArray

from bench.formats import notices
from bench.formats.touchstone_syntax import HERTZ, Layout, Row

Table = NDArray[np.float64]

_SURELY_GIGAHERTZ = 110
_SURELY_HERTZ = 3e8
_HIGHEST_HERTZ = 1e14
_LARGEST_REFLECTION = 2
_ADD_OPTIONS = "Give the unit and the format in an option line, such as '# MHz S DB R 50'"


def numbers(layout: Layout, rows: list[Row]) -> Table:
    """Finite, but for the minus infinity that stands for a magnitude of 0 in dB."""
    try:
        table = np.array([list(map(float, words)) for _, words in rows])
        suspects = [rows[n] for n in np.flatnonzero(~(np.abs(table) < 1e100).all(axis=1))]
        suspects += [row for row in rows if "_" in "".join(row[1])]
    except ValueError:
        suspects = rows
    is_db = rows is layout.rows and layout.options.get("form") == "db"
    for line, words in suspects:
        for column, word in enumerate(words):
            if not _is_number(word) and not (is_db and column % 2 and word.lower() == "-inf"):
                raise layout.fault(
                    line, f"value {column + 1}, {word[:30]!r}, is not a finite number. Mend the row"
                )
    return table


def _is_number(word: str) -> bool:
    try:
        return "_" not in word and abs(float(word)) < 1e100
    except ValueError:
        return False


def unit_and_form(layout: Layout, table: Table) -> tuple[str, str]:
    """As stated; or else the only ones that fit the numbers."""
    top = float(table[:, 0].max())
    line = layout.rows[int(table[:, 0].argmax())][0]
    unit = layout.options.get("unit", "hz" if top >= _SURELY_HERTZ else "ghz")
    if not layout.option_line and _SURELY_GIGAHERTZ < top < _SURELY_HERTZ:
        raise layout.fault(
            line,
            f"with no option line, the unit of the frequency {top:g} is unclear. {_ADD_OPTIONS}",
        )
    if top * HERTZ[unit] > _HIGHEST_HERTZ:
        raise layout.fault(line, f"the frequency {top:g} is too high for the unit. {_ADD_OPTIONS}")
    form = layout.options.get("form", "ma") if layout.option_line else _form(layout, table)
    if form == "ma" and (negative := (table[:, 1::2] < 0).any(axis=1)).any():
        raise layout.fault(
            layout.rows[int(negative.argmax())][0],
            "a magnitude is negative, so the format is not MA. Put DB or RI in the option line",
        )
    name = "Hz" if unit == "hz" else "GHz"
    if not layout.option_line:
        notices.give(
            f"{layout.path}: it has no option line, and is read as "
            f"'# {name} S {form.upper()} R 50', which fits its numbers. Add the line to be sure"
        )
    elif "unit" not in layout.options and unit == "hz":
        notices.give(f"{layout.path}: the option line has no unit; the numbers are read as Hz")
    return unit, form


def _form(layout: Layout, table: Table) -> str:
    """S11 decides: as real and imaginary parts, both of its numbers would be small."""
    first, second = table[:, 1], table[:, 2]
    if max(np.abs(first).max(), np.abs(second).max()) > _LARGEST_REFLECTION:
        if table[:, 1::2].min() >= 0 and first.max() <= _LARGEST_REFLECTION:
            return "ma"
        if first.min() < 0 and first.max() < 0.5:
            return "db"
    raise layout.fault(
        layout.rows[0][0],
        f"with no option line, the values could be MA, DB or RI. {_ADD_OPTIONS}",
    )


def rising(layout: Layout, rows: list[Row], table: Table) -> list[int]:
    """The rows' indices in order of frequency, without exact repeats."""
    order = np.argsort(table[:, 0], kind="stable")
    if table[order[0], 0] < 0:
        raise layout.fault(rows[order[0]][0], "the frequency is negative. Mend the row")
    repeats = np.flatnonzero(np.diff(table[order, 0]) == 0)
    for first, second in zip(order[repeats], order[repeats + 1], strict=True):
        if (table[first] != table[second]).any():
            raise layout.fault(
                rows[second][0],
                f"line {rows[first][0]} has this frequency too, with other values. Keep one",
            )
    if len(repeats):
        line = rows[order[repeats[0] + 1]][0]
        notices.give(f"{layout.path}: line {line} repeats a row; each row is used once")
    if len(falls := np.flatnonzero(np.diff(table[:, 0]) < 0)):
        line = rows[falls[0] + 1][0]
        notices.give(f"{layout.path}: line {line} is out of order; rows are sorted by frequency")
    return [int(index) for index in np.delete(order, repeats + 1)]
