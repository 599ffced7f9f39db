"""The error of S against the simulator's true answer, by profile, device, method and load.

python -m benchmarks.accuracy [--seeds 20] [--transistors DIR] [--profiles ideal typical worst]
"""

import argparse
import os
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

import simalyzer
from bench.formats import touchstone
from benchmarks.cases import scratch_bench, stable_loads, stubs_near

FREQUENCIES = (2e9, 1.5e9, 3e9, 4e9)
COMPRESSION_DB = 3.0
OLDER = ("classical", "two-signal", "mismatched")


def one_seed(profile: str, seed: int, transistors: list[Path]) -> list[tuple[str, str, Any]]:
    """Each device at home and at loads of 0.6, at a frequency that changes with the seed."""
    rng, wanted, errors = np.random.default_rng(seed), FREQUENCIES[seed % len(FREQUENCIES)], []
    with scratch_bench(profile, seed) as (bench, simulation):
        cal = simalyzer.calibrate(bench, sorted({wanted, 2e9}), tuners=False, report=False)

        def measure(group: str, frequency: float, tuners: dict[str, Any], **plan: Any) -> Any:
            run = simalyzer.measure(
                bench, cal=cal, frequencies=frequency, report=False, **tuners, **plan
            )
            assert not run.flagged, (profile, seed, plan, run.flagged[0].flags)
            truth = simulation.truth(run.points[0])
            for point in run.points:
                method, error = point.state.method, simalyzer.s_error(point.s, truth.s).T.ravel()
                name = group if method == "adequate" else f"{group}, {method}"
                errors.append((name, "0.6" if tuners else "home", error))
            return truth

        def mismatched(s: Any, frequency: float) -> dict[str, Any]:
            source, load = stable_loads(s, rng)
            return {
                "source": stubs_near(simulation, 1, frequency, source),
                "load": stubs_near(simulation, 2, frequency, load),
            }

        for path in transistors:
            band = touchstone.read(path).f
            frequency = wanted if band[0] <= wanted <= band[-1] else 2e9
            truth = measure("transistor files", frequency, {}, dut=path)
            measure("transistor files", frequency, mismatched(truth.s, frequency), dut=path)
        truth = measure("FET, small signal", wanted, {}, dut="fet", method="all")
        loaded = mismatched(truth.s, wanted)
        measure("FET, small signal", wanted, loaded, dut="fet", method="all")
        for tuners in ({}, loaded):
            # Two points tell how the gain falls; the second is then near the wanted compression.
            drive = 2.0
            for group in ("FET, on the way", "FET, compressed"):
                truth = measure(group, wanted, tuners, dut="fet", drive=drive)
                drive = min(drive + 1.4 * (COMPRESSION_DB - compression(truth)), 10.0)
    return errors


def compression(truth: Any) -> float:
    s, source, load = truth.small_signal_s, truth.source_reflection, truth.load_reflection
    linear = simalyzer.output_power(s, source, load, truth.available_power)
    return float(10 * np.log10(linear / truth.output_power))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--transistors", type=Path, help="a folder of two-port Touchstone files")
    parser.add_argument("--profiles", nargs="+", default=["ideal", "typical", "worst"])
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    options = parser.parse_args()
    transistors = sorted(options.transistors.glob("*.s2p")) if options.transistors else []
    print("| Profile | Device | Loads | rms S11 | rms S21 | rms S12 | rms S22 | 95 % | Largest |")
    print("|---|---|---|---|---|---|---|---|---|")
    with ProcessPoolExecutor(options.jobs) as pool:
        for profile in options.profiles:
            groups = defaultdict(list)
            seeds = [pool.submit(one_seed, profile, n, transistors) for n in range(options.seeds)]
            for seed in seeds:
                for group, loads, error in seed.result():
                    groups[group, loads].append(error)
            groups["all", "both"] = [
                e
                for (name, _), errors in groups.items()
                if not name.endswith(OLDER)
                for e in errors
            ]
            for (group, loads), errors in sorted(groups.items(), key=lambda g: g[0][0] == "all"):
                rms = np.sqrt(np.mean(np.square(errors), axis=0))
                figures = [*rms, np.percentile(errors, 95), np.max(errors)]
                cells = [profile, group, loads, *(f"{figure:.4f}" for figure in figures)]
                print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
