"""Tune, match, and put the networks round the simulated transistor in place of the tuners.

python -m benchmarks.closing [--profile ideal] [--seed 1]
"""

import argparse
import itertools
import os
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

import simalyzer
from bench.settings.device import examples
from procedures.offline.matching.networks import Design
from rfmath.decibels import dbm, watts
from sim_backend.devices.base import Bias, Incident
from sim_backend.devices.transistor import Transistor
from simalyzer import Point, Run
from simalyzer.api.offline.match import match_run

MOST = {"maximise": "output"}
CASES: dict[str, dict[str, Any]] = {
    "bipolar, amplifier-spec": {"spec": examples()["amplifier-spec"]},
    "bipolar, most power at 6.5 dBm": {"dut": "bipolar", "drive": 6.5, "goal": MOST},
    "FET, most power at 0 dBm": {"dut": "fet", "drive": 0, "goal": MOST},
    "FET, most power at 6.5 dBm": {"dut": "fet", "drive": 6.5, "goal": MOST},
    "oscillator-spec": {"spec": examples()["oscillator-spec"]},
    "bipolar, across a band": {
        "dut": "bipolar",
        "frequencies": "1.9GHz:2.1GHz:3",
        "goal": {"output_min": 17.5, "input_return_loss_min": 15, "gain_min": 13},
        "search": {"drive": [0, 6]},
    },
}


@dataclass(frozen=True)
class Built:
    frequency: float
    at_transistor: float
    in_load: float
    """In dBm."""


def build(run: Run, point: Point, design: Design, drive: float | None) -> Built:
    """A new transistor between the networks, started from rest. ``drive`` is from 50 ohm."""
    assert run.record.device.simulation
    assert point.state.bias
    transistor = Transistor.described_by(run.record.device.simulation)

    def loads(frequencies: Any) -> Any:
        at = np.maximum(np.abs(frequencies), 1.0)
        seen = np.stack([side.network.reflection(at) for side in design.sides], axis=1)
        return np.where(frequencies[:, None] < 0, seen.conj(), seen)

    tones: tuple[Incident, ...] = ()
    if drive is not None:
        through = design.input.network.s(np.array([point.frequency]))[0, 0, 1]
        tones = (Incident(point.frequency, (complex(through * watts(drive) ** 0.5), 0j)),)
    response = transistor.respond(tones, loads, Bias(point.state.bias.gate, point.state.bias.drain))
    if (1, 0) not in response.orders:
        return Built(np.nan, np.nan, np.nan)
    row = response.orders.index((1, 0))
    frequency, a, b = float(response.frequencies[row]), response.a[row, 1], response.b[row, 1]
    onward = design.output.network.s(np.array([frequency]))[0, 1, 0] * b
    return Built(frequency, dbm(abs(b) ** 2 - abs(a) ** 2), dbm(abs(onward) ** 2))


def report(name: str, run: Run, out: Path) -> None:
    match = match_run(run, out=out, report=False)
    for design, (n, point) in itertools.product(match.designs, enumerate(match.points)):
        built = build(run, point, design, None if point.drive is None else design.drive[n])
        plain = build(run, point, design, point.drive)
        print(
            f"| {name} | {design.name} | {point.frequency / 1e9:.2f} | {point.output_power:.2f} "
            f"| {built.at_transistor - point.output_power:+.2f} "
            f"| {built.in_load - design.output_power[n]:+.2f} "
            f"| {plain.in_load - point.output_power:+.2f} "
            f"| {100 * (built.frequency / point.frequency - 1):+.2f} |",
            flush=True,
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--profile", default="ideal")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    print(
        "| Run | Design | GHz | Measured, dBm | At the transistor, dB | From the prediction, dB "
        "| End to end, dB | Frequency, % |\n|---|---|---|---|---|---|---|---|"
    )
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        os.environ["SIMALYZER_HOME"] = name
        with simalyzer.open_bench(f"sim:{options.profile}", seed=options.seed) as bench:
            cal = simalyzer.calibrate(bench, "1.9GHz:2.1GHz:3", out=folder / "cal", report=False)
            for n, (case, plan) in enumerate(CASES.items()):
                band = {} if "spec" in plan else {"frequencies": "2GHz"}
                out = folder / f"run-{n}"
                run = simalyzer.tune(bench, cal=cal, out=out, report=False, **(band | plan))
                report(case, run, out / "match")


if __name__ == "__main__":
    main()
