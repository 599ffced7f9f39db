"""What an amplifier's designer asks of a run, for the terminal."""

from collections.abc import Sequence

from procedures.results.groups.power_sweep import Power
from procedures.results.point import Point
from procedures.results.run import Run
from simalyzer.cli.screen import Screen
from simalyzer.cli.summaries import labels
from simalyzer.cli.summaries.labels import half_width, number

Cell = tuple[str, str]
"""A value, and its half width."""


def _cell(value: float | None, spread: float | None, digits: int, scale: float = 1.0) -> Cell:
    return number(value, digits, scale), "" if value is None else half_width(spread, digits, scale)


def _details(p: Point) -> dict[str, Cell]:
    z = p.input_impedance
    return {
        "NF\ndB": _cell(p.noise_figure, p.noise_figure_u95, 2),
        "PAE\n%": _cell(p.power_added_efficiency, p.power_added_efficiency_u95, 1, 100),
        "Power\ngain, dB": _cell(p.power_gain, p.power_gain_u95, 2),
        "Input\nohm": ("-" if z is None else f"{z:.1f}", half_width(p.input_impedance_u95, 1)),
        "Compr.\ndB": _cell(p.compression, p.compression_u95, 2),
        "Reference\ngain, dB": _cell(p.reference_gain, None, 2),
        "AM/PM\ndeg": _cell(p.am_pm, p.am_pm_u95, 1),
        **{f"{n}f\ndBc": _cell(p.harmonics.get(n), p.harmonics_u95, 1) for n in (2, 3)},
    }


def _table(screen: Screen, heading: str, rows: Sequence[tuple[str, dict[str, Cell]]]) -> None:
    """Without the columns that no row has."""
    columns = [name for name in rows[0][1] if any(cells[name][0] != "-" for _, cells in rows)]
    lines = [
        line
        for label, cells in rows
        for line in (
            [label, *(cells[c][0] for c in columns)],
            ["", *(cells[c][1] for c in columns)],
        )
        if any(line)
    ]
    if columns:
        screen.table((heading, *columns), lines)


def details(screen: Screen, heading: str, rows: Sequence[tuple[str, Point]]) -> None:
    if rows[0][1].drive is not None:
        _table(screen, heading, [(label, _details(point)) for label, point in rows])
    if any(point.reference for _, point in rows):
        screen.say(f"Compression is from the measured {rows[0][1].state.gain_reference} gain.")


def _powers(name: str, power: Power | None) -> dict[str, Cell]:
    if not power:
        return {f"{name}\ndBm": ("-", ""), f"PAE at\n{name}, %": ("-", "")}
    pae = _cell(power.power_added_efficiency, power.power_added_efficiency_u95, 1, 100)
    return {f"{name}\ndBm": _cell(power.output, power.output_u95, 2), f"PAE at\n{name}, %": pae}


def sweeps(screen: Screen, run: Run) -> None:
    found = [sweep for sweep in run.sweeps if sweep.p1db or sweep.p3db or sweep.saturated]
    if not found:
        return
    heading, names = labels.of([sweep.points[-1] for sweep in found], "Drive")
    rows = [
        {
            "Reference\ngain, dB": _cell(sweep.points[-1].reference_gain, None, 2),
            **_powers("P1dB", sweep.p1db),
            **_powers("P3dB", sweep.p3db),
            **_powers("Psat", sweep.saturated),
        }
        for sweep in found
    ]
    _table(screen, heading, list(zip(names, rows, strict=True)))
