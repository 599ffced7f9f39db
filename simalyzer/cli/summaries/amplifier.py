"""The networks that a search has chosen, for the terminal and for ``--json``."""

import numpy as np

from procedures.results.run import Run
from simalyzer.cli.screen import Screen


def show(screen: Screen, run: Run) -> None:
    if not (run.amplifier and (figures := run.at_connectors)):
        return
    from procedures.offline.matching import files  # scikit-rf and matplotlib are slow to import
    from simalyzer.reports import amplifier, match_tables

    pairs = zip(("input", "output"), run.amplifier.sides, strict=True)
    sides = {name: side for name, side in pairs if side}
    rows = [row for name, side in sides.items() for row in match_tables.element_rows(name, side)]
    hertz = np.array([point.frequency for point in run.points])
    screen.say("The points above were measured between the reflections of these networks:")
    screen.table(match_tables.ELEMENTS, rows, text=4)
    table = match_tables.response(hertz, {"amplifier": amplifier.with_drive(run, figures)})
    screen.table(*table, text=2)
    screen.say(
        f"The bounds hold at the connectors. `simalyzer match {run.path}` writes the circuit."
    )
    screen.result(
        amplifier={
            "drive_dBm": run.amplifier.drive,
            **files.figure_lists(figures),
            **{name: files.element_lists(side) for name, side in sides.items()},
        }
    )
