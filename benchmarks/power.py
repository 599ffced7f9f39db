"""Power measurements against the truth: a 10 W pull, P1dB, and active loads.

python -m benchmarks.power [--only pull p1db active] [--seeds 20] [--loads 20]
"""

import argparse
import cmath
import math
import os
import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np
from scipy.optimize import brentq, minimize_scalar

import simalyzer
from rfmath.decibels import db, dbm
from sim_backend.devices.base import Incident, delivered_power
from simalyzer import Point
from simalyzer.faulty_bench import FaultyBench

CLASSES: dict[str, dict[str, Any]] = {
    "FET, class A": {"dut": "fet", "gate": -0.65},
    "FET, class AB": {"dut": "fet", "idq": "14 mA"},
    "bipolar": {"dut": "bipolar"},
}
STARTS = (-20.0, 0.0, 6.5)
Figures = dict[str, list[float]]


def true_compression(bench: FaultyBench, point: Point, decibels: float) -> tuple[float, float]:
    """The output in dBm and the PAE at that compression, between the point's true loads."""
    simulator = bench.simulation.backend
    scene = simulator.circuit.scene_at(point.time - simulator.epoch)
    source = scene.sides(np.array([point.frequency]))[0, 0]

    def at(drive: float) -> tuple[float, float]:
        wave = math.sqrt(1e-3 * 10 ** (drive / 10) * (1 - abs(source) ** 2))
        found = scene.device.respond(
            (Incident(point.frequency, (wave, 0j)),), scene.sides, scene.bias
        )
        output, row = delivered_power(found), found.orders.index((1, 0))
        taken = abs(found.a[row, 0]) ** 2 - abs(found.b[row, 0]) ** 2
        return dbm(output), (output - taken) / (found.drain_voltage * found.drain_current)

    def loss(drive: float) -> float:
        return drive - at(drive)[0]

    assert point.drive is not None
    with simulator.server.lock:
        least = loss(point.drive - 50)
        if point.state.gain_reference == "peak":
            bounds = point.drive - 25, point.drive
            least = min(least, minimize_scalar(loss, bounds=bounds, options={"xatol": 0.05}).fun)
        span = point.drive - 2.5, point.drive + 2.5
        return at(brentq(lambda drive: loss(drive) - least - decibels, *span, xtol=1e-3))


@contextmanager
def calibrated(
    profile: str, seed: int, band: str, tuners: bool
) -> Iterator[tuple[FaultyBench, Any]]:
    """The bench, and what makes a job's keywords."""
    with tempfile.TemporaryDirectory() as home, FaultyBench(profile, seed) as bench:
        os.environ["SIMALYZER_HOME"] = home
        cal = simalyzer.calibrate(bench, band, tuners=tuners, report=False)
        yield bench, lambda: {"cal": cal, "out": tempfile.mkdtemp(dir=home), "report": False}


def pull(loads: int, seed: int) -> Figures:
    """Odd seeds count from the peak gain, and read no S."""
    plan: dict[str, Any] = {"gain_reference": "peak", "power_only": True} if seed % 2 else {}
    with calibrated("power", seed, "2GHz", True) as (bench, job):
        run = simalyzer.loadpull(bench, dut="gan", compression=3, loads=loads, **plan, **job())
        found, best = run.pulls[0], run.pulls[0].best()
        efficient = found.best("power_added_efficiency")
        truths = [bench.truth(point) for point in found.points]
        misses = [
            db(p.output_watts / t.output_power) for p, t in zip(found.points, truths, strict=True)
        ]
        spreads = [p.uncertainty.output_power for p in found.points if p.uncertainty]
        return {
            "best power, dBm": [best.output_power],
            "its error, dB": [best.output_power - true_compression(bench, best, 3)[0]],
            "best PAE, %": [100 * (pae := efficient.power_added_efficiency or 0)],
            "its error, points": [100 * (pae - true_compression(bench, efficient, 3)[1])],
            "output inside its interval": list(map(float, np.abs(misses) <= spreads)),
            "true idq, mA": [1e3 * _true_idq(bench, best)],
            "flagged loads": [len(run.flagged)],
            "loads left out": [len(run.skipped)],
            "overstress": [len(bench.overstress)],
            "bench time, s": [run.bench_time],
        }


def _true_idq(bench: FaultyBench, point: Point) -> float:
    simulator = bench.simulation.backend
    scene = simulator.circuit.scene_at(point.time - simulator.epoch)
    return scene.device.respond((), scene.sides, scene.bias).drain_current


def p1db(_: int, seed: int) -> Figures:
    figures: Figures = {}
    with calibrated("real", seed, "2GHz", False) as (bench, job):
        for number, (name, plan) in enumerate(CLASSES.items()):
            start = STARTS[(seed + number) % len(STARTS)]
            keys = plan | {
                "gain_reference": "peak" if seed % 2 else "small-signal",
                "power_only": True,
            }
            (point,) = simalyzer.measure(bench, drive=start, compression=1, **keys, **job()).points
            assert not point.flags, (name, seed, point.flags)
            true = true_compression(bench, point, 1)[0]
            figures[f"{name}, levelled, dB"] = [point.output_power - true]
            assert point.drive is not None
            drives = np.minimum(point.drive + np.array([-3.3, -1.3, 0.7, 2.7]), 9.9)
            (sweep,) = simalyzer.measure(bench, drive=drives, **keys, **job()).sweeps
            if power := sweep.p1db:
                near = min(sweep.points, key=lambda p: abs((p.drive or 0) - power.drive))
                miss = power.output - true_compression(bench, near, 1)[0]
                figures[f"{name}, swept, dB"] = [miss]
                figures.setdefault("inside its interval", []).append(
                    abs(miss) <= (power.output_u95 or 0)
                )
    return figures


def active(_: int, seed: int) -> Figures:
    figures: Figures = {}
    loads = [cmath.rect(0.9, math.tau * (n + seed / 7) / 8) for n in range(8)]
    with calibrated("real", seed, "2GHz,5.8GHz", True) as (bench, job):
        for frequency in (2e9, 5.8e9):
            keys = {"dut": "fet", "frequencies": frequency, "drive": 0, "load": loads}
            run = simalyzer.measure(bench, active=True, **keys, **job())
            good = [point for point in run.points if not point.flags]
            true = np.array([bench.truth(point).load_reflection for point in good])
            misses = np.abs(true - [point.state.load_target for point in good])
            inside = [
                float(p.uncertainty.holds("load", p.load_reflection - load))
                for p, load in zip(good, true, strict=True)
                if p.uncertainty
            ]
            at = f"{frequency / 1e9:g} GHz"
            figures |= {
                f"{at}, miss": misses.tolist(),
                f"{at}, within 0.01": list(map(float, misses <= 0.01)),
                f"{at}, inside its region": inside,
                f"{at}, not served, of 8": [8 - len(good)],
            }
        figures["overstress"] = [len(bench.overstress)]
    return figures


PARTS: dict[str, Callable[[int, int], Figures]] = {"pull": pull, "p1db": p1db, "active": active}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--loads", type=int, default=20)
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    given = parser.parse_args()
    for part in given.only:
        with ProcessPoolExecutor(given.jobs) as pool:
            found = list(pool.map(partial(PARTS[part], given.loads), range(given.seeds)))
        print(f"| {part} (simulated) | Count | Mean | rms | Least | Largest |\n|{'---|' * 6}")
        for name in dict.fromkeys(name for figures in found for name in figures):
            values = np.array(
                [value for figures in found for value in figures.get(name, ())], float
            )
            figures = (values.mean(), np.sqrt(np.mean(values**2)), values.min(), values.max())
            print(
                f"| {name} | {len(values)} | {' | '.join(f'{v:.4g}' for v in figures)} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
