"""A run's matching networks in words, for the terminal and the report."""

from bench.formats import units
from procedures.offline.matching.files import size
from procedures.offline.matching.networks import Design, Match
from simalyzer.reports import formats
from simalyzer.reports.formats import number

ELEMENTS = ("Network", "From the transistor", "Element", "Size")
RESPONSE = (
    *("Design", "Frequency", "Source miss", "Load miss", "Input loss, dB", "Output loss, dB"),
    *("Drive needed, dBm", "Measured, dBm", "Predicted in 50 ohm, dBm"),
)


def facts(match: Match) -> dict[str, str]:
    board, each = match.substrate, [formats.facets(point.state) for point in match.points]
    varying = [name for name in each[0] if any(other[name] != each[0][name] for other in each)]
    return {
        "State": formats.describe(match.points[0].state, "frequency", *varying),
        "Frequencies": formats.band(match.frequencies.tolist()),
        "Substrate": f"permittivity {board.permittivity:g}, {board.height * 1e3:g} mm high, "
        f"{board.thickness * 1e6:g} um of copper, loss tangent {board.loss_tangent:g}",
        "Worst miss": ", ".join(f"{d.worst_miss:.4f} {d.name}" for d in match.designs),
    }


def elements(*designs: Design) -> list[list[str]]:
    rows = []
    for design in designs:
        for side in design.sides:
            name, parts = f"{design.name} {side.name}", enumerate(side.network.elements, 1)
            listed = [[name, str(n), element.kind, size(element)] for n, element in parts]
            rows += listed or [[name, "", "none needed", ""]]
    return rows


def response(match: Match, *designs: Design) -> list[list[str]]:
    return [
        [
            design.name,
            units.hertz(point.frequency),
            *(number(side.misses[n], 4) for side in design.sides),
            *(number(side.loss[n]) for side in design.sides),
            *map(number, (design.drive[n], point.output_power, design.output_power[n])),
        ]
        for design in designs
        for n, point in enumerate(match.points)
    ]
