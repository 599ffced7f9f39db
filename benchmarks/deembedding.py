"""The fixture methods against scikit-rf's TRL, on measured microstrip.

python -m benchmarks.deembedding FOLDER

FOLDER holds the P1-MSL_* and P2-MSL_* files of scikit-rf's examples.
"""

import argparse
import time
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import skrf

from bench.formats import touchstone
from rfmath import fixtures
from rfmath.arrays import Complexes, Reals

GRIDS = {
    "all 10,000 points": slice(None),
    "every 10th": slice(None, None, 10),
    "every 100th": slice(None, None, 100),
    "1 to 4 GHz": slice(999, 4000),
    "6 to 10 GHz": slice(5999, None),
}


class Microstrip:
    """The measured files, and the stepped line as TRL gives it at every ``stride``-th point."""

    def __init__(self, folder: Path, reflect: str, stride: int = 1) -> None:
        def read(name: str) -> skrf.Network:
            return touchstone.read(folder / name)[::stride]

        names = ("Thru_100", "Thru_200", "Stepped_140")
        self.short, self.long, self.dut = (read(f"P1-MSL_{name}-P2.s2p") for name in names)
        self.ends = [read(f"P{port}-MSL_{reflect}_50.s1p") for port in (1, 2)]
        both = skrf.network.two_port_reflect(*self.ends)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            trl = skrf.calibration.TRL(
                [self.short, both, self.long],
                ideals=[None, -1 if reflect == "Short" else 1, None],
                estimate_line=True,
            )
            self.truth: Complexes = trl.apply_cal(self.dut).s
            end = trl.apply_cal(both).s[:, 0, 0]
            extra = trl.apply_cal(self.long).s[:, 1, 0]
        self.judged = (abs(np.sin(np.angle(extra))) > 0.5) & (self.dut.f >= 0.5e9)
        # TRL changes sign where the short has turned by 90°, near 9.9 GHz. A real one cannot jump.
        end = end[self.judged]
        signs = np.cumprod(np.sign((end[1:] / end[:-1]).real))
        for port in (0, 1):
            self.truth[np.flatnonzero(self.judged)[1:], port, port] *= signs

    def errors(self, grid: slice) -> Iterator[tuple[str, Reals, float]]:
        """For each method, the worst element of |ΔS| at each frequency, and the seconds taken."""
        f, line = self.dut.f[grid], self.short.s[grid]
        ends = (self.ends[0].s[grid, 0, 0], self.ends[1].s[grid, 0, 0])
        lines = [(line, 0.1), (self.long.s[grid], 0.2)]
        for method in ("two-line", "lr", "express"):
            start = time.perf_counter()
            if method == "two-line":
                fixture = fixtures.two_lines(f, lines, ends)
            elif method == "lr":
                fixture = fixtures.lr(f, line, 0.1, ends)
            else:
                fixture = fixtures.express(f, line, 0.1)
            error = abs(fixture.remove(self.dut.s[grid]) - self.truth[grid]).max(axis=(1, 2))
            yield method, error[self.judged[grid]], time.perf_counter() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    print("| Reflect | Grid | Method | Median | 95th percentile | Worst | Seconds |")
    print("|---|---|---|---|---|---|---|")
    for reflect in ("Short", "Open"):
        data = Microstrip(folder, reflect)
        for name, grid in GRIDS.items():
            for method, error, seconds in data.errors(grid):
                figures = " | ".join(f"{x:.4f}" for x in np.percentile(error, [50, 95, 100]))
                print(f"| {reflect.lower()} | {name} | {method} | {figures} | {seconds:.2f} |")


if __name__ == "__main__":
    main()
