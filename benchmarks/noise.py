"""Noise figure, noise parameters and phase noise on the ``real`` bench, against the simulator.

python -m benchmarks.noise --device TRANSISTOR.s2p [--only figure phase quiet tune] [--seeds 20]

The device is a Touchstone file with a noise block that covers 2 GHz.
"""

import argparse
import os
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import skrf

import simalyzer
from bench.formats.notices import InputNotice
from benchmarks.cases import scratch_bench
from sim_backend.profiles import Profile

FREQUENCY = 2e9
SOURCES = (0, 0.5, -0.5, 0.5j)
OFFSETS = (1e4, 1e5, 1e6)
NOISIER = "flicker_noise = 1e-9\nchannel_noise = 2000\n"
"""The example oscillator is below the bench's floor. This makes it as noisy as a wide VCO."""
SPECIFICATION = Path(__file__).parents[1] / "configs" / "lna-spec.toml"

Row = dict[str, tuple[float, float]]
"""Each quantity's error, and its 95 % half width."""


def figure(device: Path, seed: int, profile: str | Profile = "real") -> Row:
    """Against the file itself, as scikit-rf reads it, at the sources that were asked for."""
    network = skrf.Network(str(device))
    at = int(np.argmin(np.abs(network.f - FREQUENCY)))
    plan = {"dut": device, "drive": -20, "noise": True, "report": False}
    with scratch_bench(profile, seed) as (bench, _):
        simalyzer.calibrate(bench, FREQUENCY, report=False)
        points = simalyzer.measure(bench, source=list(SOURCES), **plan).points
        pull = simalyzer.loadpull(bench, pull="source", loads=10, power_only=True, **plan)
    row: Row = {}
    for source, point in zip(SOURCES, points, strict=True):
        true = 10 * np.log10(network.nf(50 * (1 + source) / (1 - source))[at])
        if point.noise and not point.flags:
            row[f"NF at {source}, dB"] = point.noise.decibels - true, point.noise.u95
    for fit in pull.noise_parameters:
        row["Fmin, dB"] = fit.minimum - network.nfmin_db[at], fit.minimum_u95
        row["Γopt"] = abs(fit.optimum - network.g_opt[at]), fit.optimum_u95
        row["Rn, Ω"] = fit.resistance - network.rn[at], fit.resistance_u95
    return row


def phase(seed: int, profile: str | Profile = "real", is_noisy: bool = True) -> Row:
    """For an upper bound, by how much it lies above the truth."""
    with scratch_bench(profile, seed) as (bench, simulation):
        simalyzer.calibrate(bench, [1.9e9, 2e9, 2.1e9], report=False)
        plan = SPECIFICATION.with_name("oscillator.toml")
        dut = plan.with_name("oscillator-fet.toml").read_text("utf-8")
        Path("dut.toml").write_text(dut + NOISIER * is_noisy, "utf-8")
        run = simalyzer.measure(
            bench, plan=plan, dut="dut.toml", noise_offsets=OFFSETS, report=False
        )
        return {
            f"{one.offset / 1e3:g} kHz{', bound' * one.is_bound}, dB": (
                one.level - simulation.phase_noise(point, one.offset),
                np.nan if one.u95 is None else one.u95,
            )
            for point in run.points
            if not point.flags
            for one in point.phase_noise
        }


def tune(seed: int) -> Row:
    """The true margins to the bounds of the example specification."""
    with scratch_bench("real", seed) as (bench, simulation):
        simalyzer.calibrate(bench, FREQUENCY, report=False)
        run = simalyzer.tune(bench, SPECIFICATION, report=False)
        (point,), goal = run.points, run.record.plan.goal
        assert goal
        assert goal.noise_figure_max
        assert goal.gain_min
        true = simulation.truth(point)
        margins = {
            "noise figure": goal.noise_figure_max - simulation.noise_figure(point),
            "gain": 10 * np.log10(true.output_power / true.available_power) - goal.gain_min,
        }
        return {f"true margin of the {name}, dB": (db, np.nan) for name, db in margins.items()}


def main() -> None:
    warnings.simplefilter("ignore", InputNotice)
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--device", type=Path)
    parser.add_argument("--only", nargs="+", choices=("figure", "phase", "quiet", "tune"))
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    options = parser.parse_args()
    works = {"phase": phase, "quiet": partial(phase, is_noisy=False), "tune": tune}
    if options.device:
        works = {"figure": partial(figure, options.device.resolve()), **works}
    print("| Quantity | Seeds | rms | Least | Largest | Stated 95 %, median | Within it |")
    print("|---|---|---|---|---|---|---|")
    for name in options.only or works:
        if name not in works:
            parser.error("figure needs --device")
        with ProcessPoolExecutor(options.jobs) as pool:
            rows = list(pool.map(works[name], range(options.seeds)))
        for quantity in dict.fromkeys(key for row in rows for key in row):
            errors, widths = np.array([row[quantity] for row in rows if quantity in row]).T
            stated = f"{np.median(widths):.3f} | {np.sum(np.abs(errors) <= widths)}"
            print(
                f"| {quantity} | {len(errors)} | {np.sqrt(np.mean(errors**2)):.3f} | "
                f"{errors.min():.3f} | {errors.max():.3f} | "
                f"{'|' if np.isnan(widths).all() else stated} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
