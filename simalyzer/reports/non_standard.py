"""The table of a search's non-standard set."""

from collections.abc import Iterator

from bench.formats import units
from procedures.results.groups import non_standard
from procedures.results.groups.non_standard import Matched
from procedures.results.run import Run
from simalyzer.reports.formats import number, polar
from simalyzer.reports.page import MAX_ROWS, Row, Table

HEADINGS = (
    "Frequency",
    "Source Γ",
    "Load Γ",
    "S12",
    "S21",
    "Input return\nloss, dB",
    "Output return\nloss, dB",
    "From S",
)


def non_standard_table(run: Run) -> Iterator[Table]:
    if found := run.non_standard:
        caption = (
            f"Both ports are matched to {non_standard.RETURN_LOSS:g} dB or better. The reflections "
            "are the tuners' own, and ± is their 95 % radius. “From S” is their larger distance "
            f"from the match that the measured S gives. {non_standard.FILE} has all digits."
        )
        yield Table(HEADINGS, [_row(one) for one in found[:MAX_ROWS]], caption=caption)


def _row(one: Matched) -> Row:
    point, known = one.point, one.point.uncertainty
    values = [
        polar(value) + (f" ±\xa0{known.radius(name):.2g}" if known else "")
        for name, value in one.values.items()
    ]
    losses = [number(loss, 1) for loss in (point.input_return_loss, point.output_return_loss)]
    return Row([units.hertz(point.frequency), *values, *losses, number(one.from_s, 4)])
