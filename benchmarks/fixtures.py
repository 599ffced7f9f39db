"""The error of S that each fixture method leaves, against the simulator's true answer.

python -m benchmarks.fixtures [--seeds 3] [--profiles typical worst] [--band 1.5GHz:4.5GHz:16]
"""

import argparse
import os
import tempfile
from pathlib import Path

import numpy as np

import simalyzer
from procedures.calibration.fixture import METHODS

DEVICE = "0.6 -120 3 80 0.08 40 0.5 -60"
"""S11, S21, S12 and S22 in magnitude and degrees, about those of a transistor."""


def errors(profile: str, seed: int, method: str, band: str) -> list[float]:
    """The largest error of the four parameters, at every third frequency."""
    with (
        tempfile.TemporaryDirectory() as folder,
        simalyzer.open_bench(f"sim:{profile}", seed=seed) as bench,
    ):
        os.environ["SIMALYZER_HOME"] = folder
        assert bench.simulation
        dut = Path(folder) / "device.s2p"
        dut.write_text(f"# GHz S MA R 50\n0.1 {DEVICE}\n18 {DEVICE}\n")
        cal = simalyzer.calibrate(bench, band, tuners=False, fixture=method, report=False)
        usable = [f for f in cal.frequencies[::3] if f not in cal.fixture.singular]
        run = simalyzer.measure(
            bench, cal=cal, dut=dut, frequencies=usable, out=Path(folder) / "run", report=False
        )
        truth = bench.simulation.truth
        return [float(simalyzer.s_error(point.s, truth(point).s).max()) for point in run.points]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--profiles", nargs="+", default=["typical", "worst"])
    parser.add_argument("--methods", nargs="+", default=METHODS, choices=METHODS)
    parser.add_argument("--band", default="1.5GHz:4.5GHz:16")
    given = parser.parse_args()
    print("| Bench | Method | Points | Median | Largest |\n|---|---|---|---|---|")
    for profile in given.profiles:
        for method in given.methods:
            found = [e for s in range(given.seeds) for e in errors(profile, s, method, given.band)]
            figures = f"{len(found)} | {np.median(found):.2%} | {max(found):.2%}"
            print(f"| {profile} | `{method}` | {figures} |", flush=True)


if __name__ == "__main__":
    main()
