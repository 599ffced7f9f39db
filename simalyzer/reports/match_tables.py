"""A run's matching networks in words, for the terminal and the report."""

from collections.abc import Iterator, Mapping

import numpy as np

from bench.formats import units
from procedures.offline.matching.netlists import size
from procedures.offline.matching.networks import Design, Match
from procedures.results.groups.amplifier import Figures
from rfmath.arrays import Reals
from rfmath.networks import Network
from simalyzer.reports import formats
from simalyzer.reports.formats import number

ELEMENTS = ("Network", "From the transistor", "Element", "Size")
NETWORKS = (
    *("Design", "Frequency", "Source\nmiss", "Load\nmiss"),
    *("Input\nloss, dB", "Output\nloss, dB", "Measured\ndBm"),
)
FIGURES = {
    "drive": ("Drive\ndBm", 2, 1),
    "output_power": ("Output\ndBm", 2, 1),
    "gain": ("Gain\ndB", 2, 1),
    "efficiency": ("Eff.\n%", 1, 100),
    "power_added_efficiency": ("PAE\n%", 1, 100),
    "input_return_loss": ("Return\nloss, dB", 1, 1),
    "noise_figure": ("NF\ndB", 2, 1),
}
"""A heading, the digits and the scale."""
_ROLES = {"shunt L": "bias choke", "shorted stub": "bias line", "series C": "DC block"}


def facts(match: Match) -> dict[str, str]:
    board, each = match.substrate, [formats.facets(point.state) for point in match.points]
    varying = [name for name in each[0] if any(other[name] != each[0][name] for other in each)]
    found = {
        "State": formats.describe(match.points[0].state, "frequency", *varying),
        "Frequencies": formats.band(match.frequencies.tolist()),
        "Substrate": f"permittivity {board.permittivity:g}, {board.height * 1e3:g} mm high, "
        f"{board.thickness * 1e6:g} um of copper, loss tangent {board.loss_tangent:g}",
        "Parts": parts(match.lumped.input.network),
        "Worst miss": ", ".join(f"{d.worst_miss:.4f} {d.name}" for d in match.designs),
    }
    if match.matches_input:
        found["Input"] = (
            "the source was not tuned, so the input network matches the measured large-signal "
            "input impedance, and less drive is needed"
        )
    return found


def parts(network: Network) -> str:
    if not (own := network.parts):
        return "ideal"
    return (
        f"E24, within {100 * own.tolerance:g} %; inductors of Q {own.inductor_q:g}; capacitors "
        f"of Q {own.capacitor_q:g} with {own.capacitor_inductance * 1e9:g} nH"
    )


def element_rows(name: str, network: Network) -> list[list[str]]:
    chain = enumerate(network.chain, 1)
    rows = [[name, str(n), _ROLES.get(e.kind, e.kind), size(e)] for n, e in chain]
    return rows or [[name, "", "none needed", ""]]


def elements(*designs: Design) -> list[list[str]]:
    return [
        row
        for design in designs
        for side in design.sides
        for row in element_rows(f"{design.name} {side.name}", side.network)
    ]


def networks(match: Match) -> list[list[str]]:
    return [
        [
            design.name,
            units.hertz(point.frequency),
            *(number(side.misses[n], 4) for side in design.sides),
            *(number(side.loss[n]) for side in design.sides),
            number(point.output_power),
        ]
        for design in match.designs
        for n, point in enumerate(match.points)
    ]


def built(match: Match) -> dict[str, Figures]:
    return {design.name: {"drive": design.drive, **design.figures} for design in match.designs}


def response(hertz: Reals, designs: Mapping[str, Figures]) -> tuple[list[str], list[list[str]]]:
    """The headings and the rows, without the figures that no design has."""
    shown = [
        name
        for name in FIGURES
        if any(np.isfinite(figures.get(name, np.nan)).any() for figures in designs.values())
    ]
    rows = [
        [name, units.hertz(at), *(number(own[key][n], *FIGURES[key][1:]) for key in shown)]
        for name, own in designs.items()
        for n, at in enumerate(hertz)
    ]
    return ["At the\nconnectors", "Frequency", *(FIGURES[name][0] for name in shown)], rows


def verdicts(match: Match) -> Iterator[str]:
    for design in match.designs:
        if design.is_proved:
            yield f"The run was measured between the {design.name} networks' own reflections."
        if found := design.production:
            yield (
                f"Of {design.name} builds, {100 * found.share:.0f} % {found.criterion}, and 95 % "
                f"give the power within {found.output_spread:.2f} dB. The transistor's own spread "
                "is not counted."
            )
