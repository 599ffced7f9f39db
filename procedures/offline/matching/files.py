"""A run's matching networks as tables, Touchstone files and SPICE netlists."""

import json
import math
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from bench.formats import files, touchstone, units
from procedures.offline.matching.networks import Design, Match, Side
from procedures.results.files import pairs
from rfmath.arrays import Reals
from rfmath.presenting import OHM, Element, Network

VERSION = 1
_VALUES = {"series L": "inductance_H", "shunt C": "capacitance_F"}


def write(match: Match, folder: Path) -> None:
    files.create_text(folder / "match.json", json.dumps(summary(match), indent=1) + "\n")
    centre, grid = float(match.frequencies.mean()), sweep(match)
    for design in match.designs:
        for side in design.sides:
            name, s = f"{design.name}-{side.name}", side.network.s(grid)
            is_input = side.name == "input"
            simulated = " (simulated)" if match.run.record.bench.simulator else ""
            comments = [
                f"simalyzer match, version {VERSION}: {design.name} {side.name} network{simulated}",
                f"Port {2 if is_input else 1} faces the transistor; the other takes 50 ohm",
                f"Worst miss of the measured reflection: {side.misses.max():.4f}",
                match.limits[0],
            ]
            two_port = touchstone.network(
                list(grid), s[:, ::-1, ::-1] if is_input else s, OHM, name
            )
            files.create_text(folder / f"{name}.s2p", touchstone.text(two_port, comments))
            lines = [f"* {comment}" for comment in comments]
            lines += _subcircuit(name.replace("-", "_"), side.network, centre, is_input)
            files.create_text(folder / f"{name}.cir", "\n".join(lines) + "\n")


def sweep(match: Match) -> Reals:
    """The measured frequencies, in a grid that reaches past the third harmonic."""
    measured = match.frequencies
    grid = np.round(np.linspace(0.01, 3.5, 350) * measured.max())
    apart = np.abs(grid[:, None] / measured - 1).min(axis=1) > 1e-6
    return np.union1d(grid[apart], measured)


def summary(match: Match) -> dict[str, Any]:
    """What ``match.json`` holds."""
    return {
        "version": VERSION,
        "run": str(match.run.path),
        "simulated": bool(match.run.record.bench.simulator),
        "reference_ohm": match.run.record.bench.fixture.strip_impedance,
        "substrate": asdict(match.substrate),
        "frequencies_Hz": match.frequencies.tolist(),
        "measured_output_dBm": _numbers(np.array([p.output_power for p in match.points])),
        **{design.name: _design(design) for design in match.designs},
        "problems": list(match.problems),
        "warnings": list(match.warnings),
        "limits": list(match.limits),
    }


def _numbers(values: Reals) -> list[float | None]:
    return [value if math.isfinite(value) else None for value in values.tolist()]


def _design(design: Design) -> dict[str, Any]:
    return {
        "worst_miss": design.worst_miss,
        "drive_dBm": _numbers(design.drive),
        "output_dBm": _numbers(design.output_power),
        **{side.name: _side(side) for side in design.sides},
    }


def _side(side: Side) -> dict[str, Any]:
    return {
        "elements": [
            {"kind": e.kind, _VALUES.get(e.kind, "length_m"): e.value}
            | ({"width_m": e.width} if e.width else {})
            for e in side.network.elements
        ],
        "wanted": pairs(side.wanted),
        "presented": pairs(side.presented),
        "loss_dB": _numbers(side.loss),
    }


def size(element: Element) -> str:
    """For people to read."""
    if element.width:
        return f"{element.width * 1e3:.3f} mm wide, {element.value * 1e3:.4g} mm long"
    scale, unit = (1e9, "nH") if element.kind == "series L" else (1e12, "pF")
    return f"{element.value * scale:.4g} {unit}"


def _subcircuit(name: str, network: Network, centre: float, is_input: bool) -> Iterator[str]:
    if network.substrate:
        yield f"* Each strip is a matched pad and an ideal line, as it is at {units.hertz(centre)}"
    yield f".subckt {name} {'outer transistor' if is_input else 'transistor outer'}"
    node = "transistor"
    for n, element in enumerate(network.elements, 1):
        yield f"* {element.kind}, {size(element)}"
        if network.substrate:
            z, gamma = (v[0] for v in network.substrate.line(element.width, np.array([centre])))
            ohm, nepers = z.real, gamma.real * element.value
            delay = gamma.imag * element.value / (2 * math.pi * centre)
            yield f"Ra{n} {node} a{n} {ohm * math.tanh(nepers / 2):.7g}"
            yield f"Rb{n} a{n} 0 {ohm / math.sinh(nepers):.7g}"
            yield f"Rc{n} a{n} b{n} {ohm * math.tanh(nepers / 2):.7g}"
            yield f"T{n} b{n} 0 n{n} 0 Z0={ohm:.7g} TD={delay:.7g}"
        elif element.kind == "series L":
            yield f"L{n} {node} n{n} {element.value:.7g}"
        else:
            yield f"C{n} {node} 0 {element.value:.7g}"
        if element.kind in ("series L", "line"):
            node = f"n{n}"
    yield f"Vjoin {node} outer 0"
    yield ".ends"
