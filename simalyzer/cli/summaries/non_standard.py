"""A search's non-standard set, for the terminal and for ``--json``."""

from bench.formats import units
from bench.settings.tuning import polar
from procedures.results.groups import non_standard
from procedures.results.groups.non_standard import Matched
from procedures.results.run import Run
from simalyzer.cli.screen import Screen
from simalyzer.cli.summaries.labels import number

HEADINGS = (
    "Frequency",
    "Source",
    "Load",
    "S12",
    "S21",
    "Return loss\nin, out, dB",
    "From\nS",
)


def show(screen: Screen, run: Run) -> None:
    goal, found = run.record.plan.goal, run.non_standard
    if run.record.command != "tune":
        return
    screen.result(non_standard=[_fields(one) for one in found])
    if found:
        screen.say(f"Both ports are matched. The non-standard set, as in {non_standard.FILE}:")
        screen.table(HEADINGS, [row for one in found for row in _rows(one)])
    elif goal and goal.maximise == "gain" and (why := non_standard.obstacle(run.points)):
        screen.say(f"There is no non-standard set: {why}.")


def _rows(one: Matched) -> list[list[str]]:
    point, values = one.point, one.values
    losses = f"{number(point.input_return_loss, 0)}, {number(point.output_return_loss, 0)}"
    rows = [
        [units.hertz(point.frequency), *map(polar, values.values()), losses, f"{one.from_s:.4f}"]
    ]
    if known := point.uncertainty:
        rows.append(["", *(f"±{known.radius(name):.2g}" for name in values)])
    return rows


def _fields(one: Matched) -> dict[str, float | None]:
    fields: dict[str, float | None] = {"frequency_Hz": one.point.frequency}
    for name, value in one.values.items():
        fields |= {f"{name}_re": value.real, f"{name}_im": value.imag}
    return fields | {
        "input_return_loss_dB": one.point.input_return_loss,
        "output_return_loss_dB": one.point.output_return_loss,
        "from_s": one.from_s,
    }
