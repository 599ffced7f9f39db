"""Tune, match, and run the exported netlists round the same transistor in ngspice.

python -m benchmarks.closing [--seeds 3] [--only NAME ...]
"""

import argparse
import os
import warnings
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

import simalyzer
from bench.formats.notices import InputNotice
from bench.settings.device import examples
from benchmarks.cases import scratch_bench
from procedures.offline.matching.networks import Design
from rfmath.decibels import dbm, watts
from sim_backend.devices.base import Bias, Incident
from sim_backend.devices.transistor import Transistor
from simalyzer import Point, Run
from tests.sim_backend import spice

CASES = {
    "band-spec": ("real", "2.3GHz:2.5GHz:3"),
    "gan-band-spec": ("power", "1.9GHz:2.1GHz:3"),
    "amplifier-spec": ("real", "2GHz"),
    "oscillator-spec": ("real", "1.9GHz:2.1GHz:3"),
}


@dataclass(frozen=True)
class Built:
    frequency: float
    at_transistor: float
    in_load: float
    """In dBm."""


def build(run: Run, point: Point, design: Design, drive: float | None) -> Built:
    """The simulator's transistor between the networks, from rest. ``drive`` is from 50 ohm."""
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
    response = transistor.respond(tones, loads, Bias(point.gate_voltage, point.state.bias.drain))
    if (1, 0) not in response.orders:
        return Built(np.nan, np.nan, np.nan)
    row = response.orders.index((1, 0))
    frequency, a, b = float(response.frequencies[row]), response.a[row, 1], response.b[row, 1]
    onward = design.output.network.s(np.array([frequency]))[0, 1, 0] * b
    return Built(frequency, dbm(abs(b) ** 2 - abs(a) ** 2), dbm(abs(onward) ** 2))


def one_seed(case: str, seed: int) -> dict[str, dict[str, Any]]:
    """For each design: the errors in dB, its yield, and whether both commands would exit with 0."""
    profile, band = CASES[case]
    with scratch_bench(profile, seed) as (bench, simulation):
        simalyzer.calibrate(bench, band, report=False)
        run = simalyzer.tune(bench, examples()[case], report=False)
        match, found = simalyzer.match_run(run, report=False), {}
        is_good = all(b.met for b in run.bounds) and not (match.problems or simulation.overstress)
        for design in match.designs:
            table, folder = run.record.device.simulation, run.path / "match"
            powers = [
                build(run, point, design, None).in_load
                if point.drive is None
                else spice.amplifier(table, folder, design.name, point.frequency, drive)
                for point, drive in zip(match.points, design.drive, strict=True)
            ]
            found[design.name + ", as tuned" * design.is_proved] = {
                "errors": powers - design.output_power,
                "yield": design.production.share if design.production else np.nan,
                "good": is_good,
            }
        return found


def main() -> None:
    warnings.simplefilter("ignore", InputNotice)
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--only", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    options = parser.parse_args()
    print("| Specification | Design | Met | From the prediction, dB | Yield, % |")
    print("|---|---|---|---|---|")
    for case in options.only:
        designs = defaultdict(list)
        with ProcessPoolExecutor(options.jobs) as pool:
            for found in pool.map(partial(one_seed, case), range(options.seeds)):
                for name, outcome in found.items():
                    designs[name].append(outcome)
        for name, outcomes in designs.items():
            errors, shares = (np.array([o[key] for o in outcomes]) for key in ("errors", "yield"))
            print(
                f"| {case} | {name} | {sum(o['good'] for o in outcomes)} of {len(outcomes)} | "
                f"{errors.min():+.2f} to {errors.max():+.2f} | "
                f"{100 * shares.min():.0f} to {100 * shares.max():.0f} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
