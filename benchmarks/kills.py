"""Kill a sweep at random moments, resume it each time, and see that it ends whole.

python -m benchmarks.kills [--kills 50] [--seed 0]
"""

import argparse
import os
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import simalyzer

MOST_STRETCHES = 4000
"""A kill comes within this many steps of the simulator's clock: about two points' worth."""


@dataclass
class Outcome:
    kills: int
    found_live: int
    run: simalyzer.Run
    worst_error: float
    overstress: list[str]


def campaign(folder: Path, kills: int, drives: int, seed: int) -> Outcome:
    """The simulator outlives the processes, as a real bench does."""
    rng, out = np.random.default_rng(seed), folder / "run"
    with simalyzer.Simulation("typical", seed) as simulation:
        circuit, file = simulation.backend.circuit, simulation.write_bench_file(folder / "b.toml")
        with simalyzer.open_bench(file) as bench:
            cal = simalyzer.calibrate(bench, "2GHz", tuners=False, out=folder / "cal", report=False)
        first = ["measure", "--bench", file, "--cal", cal.path, "--dut", "fet", "--out", out]
        first += ["--drive", f"-10dBm:6dBm:{drives}", "--load", "5V,7V,2V"]
        left, job, killed, live = 0, None, 0, 0

        def strike(start: float, end: float) -> None:
            nonlocal left
            left -= 1
            if left == 0 and job:
                job.kill()

        circuit.timeline.watchers.append(strike)
        while True:
            arguments = ["resume", out] if (out / "run.json").exists() else first
            left = int(rng.integers(1, MOST_STRETCHES)) if killed < kills else -1
            command = [sys.executable, "-m", "simalyzer", *map(str, arguments)]
            job = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE)
            errors = job.communicate()[1].decode()
            if job.returncode == 0:
                break
            assert left <= 0, errors
            killed, live = killed + 1, live + (circuit.bias.drain > 0)
        run = simalyzer.Run.load(out)
        worst = max(simalyzer.s_error(p.s, simulation.truth(p).s).max() for p in run.points)
        return Outcome(killed, live, run, float(worst), simulation.overstress)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=50)
    parser.add_argument("--drives", type=int, default=90)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        os.environ["SIMALYZER_HOME"] = folder
        outcome = campaign(Path(folder), options.kills, options.drives, options.seed)
    states = [point.state for point in outcome.run.points]
    print(f"{outcome.kills} kills, {outcome.found_live} of them with the drain on")
    print(f"{outcome.run.record.status}: {len(states)} points, {len(set(states))} distinct")
    print(f"{len(outcome.run.flagged)} flagged; largest error {outcome.worst_error:.4f}")
    print(f"overstressed {len(outcome.overstress)} times")


if __name__ == "__main__":
    main()
