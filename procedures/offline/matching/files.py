"""A run's matching networks as tables, Touchstone files and SPICE netlists."""

import json
import math
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from bench.formats import files, touchstone
from procedures.offline.matching import netlists
from procedures.offline.matching.networks import Design, Match, Side
from procedures.results.files import pairs
from procedures.results.groups.amplifier import Figures
from rfmath.arrays import Reals
from rfmath.branches import spans
from rfmath.networks import OHM, Element, Network

VERSION = 2
_VALUES = {"L": "inductance_H", "C": "capacitance_F"}
_FIGURES = {
    "output_power": "output_dBm",
    "gain": "gain_dB",
    "input_return_loss": "input_return_loss_dB",
    "efficiency": "efficiency",
    "power_added_efficiency": "power_added_efficiency",
    "noise_figure": "noise_figure_dB",
}


def write(match: Match, folder: Path) -> None:
    files.create_text(folder / "match.json", json.dumps(summary(match), indent=1) + "\n")
    centre, grid = float(match.frequencies.mean()), sweep(match)
    point, bias = match.points[0], match.points[0].state.bias
    for design in match.designs:
        for side in design.sides:
            name, s = f"{design.name}-{side.name}", side.network.s(grid)
            is_input = side.name == "input"
            simulated = " (simulated)" if match.run.record.bench.simulator else ""
            comments = [
                f"simalyzer match, version {VERSION}: {design.name} {side.name} network{simulated}",
                f"Port {2 if is_input else 1} faces the transistor; the other takes 50 ohm",
                f"Worst miss of the wanted reflection: {side.misses.max():.4f}",
                match.limits[0],
            ]
            two_port = touchstone.network(
                list(grid), s[:, ::-1, ::-1] if is_input else s, OHM, name
            )
            files.create_text(folder / f"{name}.s2p", touchstone.text(two_port, comments))
            lines = [f"* {comment}" for comment in comments]
            volts = (point.gate_voltage if is_input else bias and bias.drain) or 0.0
            lines += netlists.subcircuit(
                name.replace("-", "_"), side.network, centre, is_input, volts
            )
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
        "parts": (parts := match.lumped.input.network.parts) and asdict(parts),
        "input_is_matched": match.matches_input,
        "frequencies_Hz": match.frequencies.tolist(),
        "measured_output_dBm": _numbers(np.array([p.output_power for p in match.points])),
        **{design.name: _design(design) for design in match.designs},
        "stability_checked_Hz": spans(match.small_signal.hertz, match.small_signal.is_known),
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
        **figure_lists(design.figures),
        "proved": design.is_proved,
        "bounds": [{**vars(bound), "met": bound.met} for bound in design.bounds],
        "yield": design.production and asdict(design.production),
        "may_oscillate_Hz": design.stability.oscillates,
        "conditionally_stable_Hz": design.stability.conditional,
        **{side.name: _side(side) for side in design.sides},
    }


def _side(side: Side) -> dict[str, Any]:
    return {
        **element_lists(side.network),
        "wanted": pairs(side.wanted),
        "presented": pairs(side.presented),
        "loss_dB": _numbers(side.loss),
    }


def figure_lists(figures: Figures) -> dict[str, list[float | None]]:
    return {_FIGURES[name]: _numbers(values) for name, values in figures.items()}


def element_lists(network: Network) -> dict[str, list[dict[str, Any]]]:
    """The feed and the block follow the elements."""

    def fields(e: Element) -> dict[str, Any]:
        sizes = {"length_m": e.value, "width_m": e.width}
        return {"kind": e.kind} | (sizes if e.width else {_VALUES[e.kind[-1]]: e.value})

    return {"elements": [*map(fields, network.elements)], "bias": [*map(fields, network.bias)]}
