"""How well each method's S predicts the output power of a compressed transistor.

python -m benchmarks.prediction [--seeds 20] [--profile typical]
"""

import argparse
from collections import defaultdict
from dataclasses import replace

import numpy as np

import simalyzer
from benchmarks.cases import scratch_bench, stubs_near, true_output
from rfmath.decibels import dbm

FREQUENCY, DRIVE = 2e9, 6.5
AWAY = 0.1 * np.exp(2j * np.pi * np.arange(8) / 8)


def one_seed(profile: str, seed: int, dut: str) -> dict[str, tuple[float, list[float]]]:
    """The error in dB at the measured load, and at eight loads 0.1 from it."""
    with scratch_bench(profile, seed) as (bench, simulation):
        load = stubs_near(simulation, 2, FREQUENCY, 0.4 * np.exp(2.4j * seed))
        run = simalyzer.measure(
            bench,
            cal=simalyzer.calibrate(bench, FREQUENCY, tuners=False, report=False),
            report=False,
            **{"dut": dut, "drive": DRIVE, "load": load, "method": "all", "detection": "swept"},
        )
        swept = run.points[0]
        truth = simulation.truth(swept)
        cases = {"small-signal S (true)": (replace(swept, s=truth.small_signal_s), False)}
        cases |= {point.state.method: (point, False) for point in run.points[::-1]}
        cases["adequate, with conjugate terms"] = (swept, True)
        true = [dbm(true_output(simulation, swept, truth.load_reflection + d)) for d in (0, *AWAY)]
    errors = {}
    for name, (point, conjugate) in cases.items():
        predicted = [
            simalyzer.predict_waves(
                point, load=point.load_reflection + d, conjugate_terms=conjugate
            )
            for d in (0, *AWAY)
        ]
        at, *away = np.array([p.output_power for p in predicted]) - true
        errors[name] = at, away
    return errors


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--profile", default="typical")
    options = parser.parse_args()
    cells = defaultdict(list)
    for dut in ("fet", "bipolar"):
        seeds = [one_seed(options.profile, seed, dut) for seed in range(options.seeds)]
        for name in seeds[0]:
            for part in (0, 1):
                errors = np.ravel([seed[name][part] for seed in seeds])
                cells[name].append(
                    f"{np.sqrt(np.mean(errors**2)):.2f} ({np.abs(errors).max():.2f})"
                )
    print("| Predicted from | FET, at the load | 0.1 away | Bipolar, at the load | 0.1 away |")
    print("|---|---|---|---|---|")
    for name, row in cells.items():
        print(f"| {name} | {' | '.join(row)} |")


if __name__ == "__main__":
    main()
