"""Time and peak memory of the commands, at a usual size and at ten times it. Needs Linux or macOS.

python -m benchmarks.scale [--size 10] [--only help growth band]

Each command runs in a process of its own, with the simulator inside it, and is timed from start
to exit.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

SIM = ("--bench", "sim", "--seed", "1")
PARTS = ("help", "growth", "band")


class Cost(NamedTuple):
    elapsed: float
    cpu: float
    megabytes: float

    def __str__(self) -> str:
        return f"{self.elapsed:.2f} | {self.cpu:.2f} | {self.megabytes:.0f}"


def run(folder: Path, *arguments: str) -> Cost:
    began = time.perf_counter()
    with tempfile.TemporaryFile("w+") as output:
        process = subprocess.Popen(
            [sys.executable, "-m", "simalyzer", *arguments],
            cwd=folder,
            env={**os.environ, "SIMALYZER_HOME": str(folder)},
            stdout=output,
            stderr=output,
        )
        _, status, usage = os.wait4(process.pid, 0)
        elapsed, process.returncode = time.perf_counter() - began, os.waitstatus_to_exitcode(status)
        if process.returncode:
            output.seek(0)
            raise SystemExit(f"simalyzer {' '.join(arguments)} failed:\n{output.read()[-2000:]}")
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Cost(elapsed, usage.ru_utime + usage.ru_stime, peak / 1e6)


def calibrate(folder: Path, count: int) -> Cost:
    band = f"1GHz:4GHz:{count}"
    return run(folder, "calibrate", *SIM, "--freq", band, "--out", f"cal{count}")


def jobs(folder: Path, size: int) -> dict[str, Cost]:
    """A calibration at this many frequencies, and a sweep of as many drives at one of them."""
    out, costs = f"sweep{size}", {"calibrate": calibrate(folder, size)}
    sweep = ("--dut", "fet", "--freq", "4GHz", f"--drive=-20dBm:5dBm:{size}")
    costs["sweep"] = run(folder, "measure", *SIM, "--cal", f"cal{size}", *sweep, "--out", out)
    costs["reprocess"] = run(folder, "reprocess", out)
    costs["report of the sweep"] = run(folder, "report", out)
    costs["report of the calibration"] = run(folder, "report", f"cal{size}")
    return costs


def growth(folder: Path, size: int) -> None:
    usual, large = jobs(folder, size), jobs(folder, 10 * size)
    print(f"\n| Job | {size}: s | CPU s | MB | {10 * size}: s | CPU s | MB | Growth in CPU time |")
    print("|---|---|---|---|---|---|---|---|")
    for job, cost in usual.items():
        print(f"| {job} | {cost} | {large[job]} | {large[job].cpu / cost.cpu:.1f} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", type=int, default=10, help="frequencies, or points of a sweep")
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder, costs = Path(name), {}
        if "help" in options.only:
            costs["--help, median of 9"] = sorted(run(folder, "--help") for _ in range(9))[4]
            costs["demo"] = run(folder, "demo")
        if "band" in options.only:
            costs["calibrate, 101 frequencies"] = first = calibrate(folder, 101)
            plan = ("--cal", "cal101", "--dut", "fet", "--load", "0.3@40", "--out", "band")
            costs["measure, 101 frequencies"] = second = run(folder, "measure", *SIM, *plan)
            peak = max(first.megabytes, second.megabytes)
            costs["both"] = Cost(first.elapsed + second.elapsed, first.cpu + second.cpu, peak)
        if costs:
            print("| Command | s | CPU s | MB |\n|---|---|---|---|")
        for command, cost in costs.items():
            print(f"| {command} | {cost} |", flush=True)
        if "growth" in options.only:
            growth(folder, options.size)


if __name__ == "__main__":
    main()
