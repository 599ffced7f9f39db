"""How well loads are set, and how near a load-pull and a search come to the true optimum.

python -m benchmarks.tuning [--seeds 20] [--searches 8] [--profile typical]
"""

import argparse
import os
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor

import numpy as np

import simalyzer
from bench.records.log import Log
from bench.records.marks import TunersMark
from benchmarks.cases import count_moves, scratch_bench, true_optimum
from rfmath.decibels import dbm

FREQUENCIES = (2e9, 1.5e9, 3e9, 4e9)


def one_seed(profile: str, seed: int, searches: bool) -> dict[str, list[float]]:
    rng, figures = np.random.default_rng(seed), defaultdict(list)
    frequency = 2e9 if searches else FREQUENCIES[seed % len(FREQUENCIES)]
    with scratch_bench(profile, seed) as (bench, simulation):
        cal = simalyzer.calibrate(bench, frequency, report=False)
        assert cal.path
        figures["through states"] = [len(Log.load(cal.path).marked(TunersMark))]
        targets = (
            0.7 * np.sqrt([1, 1, rng.random(), rng.random()]) * np.exp(2j * np.pi * rng.random(4))
        )
        run = simalyzer.measure(
            bench, dut="fet", drive=3, source=complex(targets[0]), load=targets[1:], report=False
        )
        for point in run.points:
            truth = simulation.truth(point)
            figures["load's miss"] += [abs(truth.load_reflection - point.state.load_target)]
            figures["load's miss"] += [abs(truth.source_reflection - point.state.source_target)]
            figures["error of S"] += simalyzer.s_error(point.s, truth.s).ravel().tolist()
        for dut in ("fet", "bipolar") if searches else ():
            options = {"dut": dut, "drive": 6.5, "report": False}
            best = simalyzer.loadpull(bench, **options).pulls[0].best()
            optimum = dbm(true_optimum(simulation, cal, best))
            figures[f"{dut}: pull's best power, from the optimum (dB)"] = [
                best.output_power - optimum
            ]
            tuned = simalyzer.tune(bench, goal={"maximise": "output"}, **options)
            reached = dbm(simulation.truth(tuned.points[0]).output_power)
            figures[f"{dut}: tuned power, from the optimum (dB)"] = [reached - optimum]
            figures[f"{dut}: tuner moves"] = [count_moves(tuned)]
    return figures


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--searches", type=int, default=5, help="seeds that also pull and tune")
    parser.add_argument("--profile", default="typical")
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    options = parser.parse_args()
    figures = defaultdict(list)
    with ProcessPoolExecutor(options.jobs) as pool:
        seeds = range(options.seeds)
        for seed in [
            pool.submit(one_seed, options.profile, n, n < options.searches) for n in seeds
        ]:
            for name, values in seed.result().items():
                figures[name] += values
    print("| | rms | Least | Largest |\n|---|---|---|---|")
    for name, values in figures.items():
        rms = np.sqrt(np.mean(np.square(values)))
        print(f"| {name} | {rms:.3g} | {min(values):.3g} | {max(values):.3g} |")


if __name__ == "__main__":
    main()
