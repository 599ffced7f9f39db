"""The error of S on the ``real`` bench from 1.5 to 6 GHz, and how often its regions hold the truth.

python -m benchmarks.real [--seeds 20] [--cases "FET, through, modulated" ...] [--fixture METHOD]
"""

import argparse
import os
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

import simalyzer
from bench.settings.device import examples
from benchmarks.cases import linear_device, scratch_bench, stable_loads, stubs_near
from benchmarks.coverage import Outcome, outcome_of, plan_of

FREQUENCIES = (2e9, 1.5e9, 3e9, 4e9, 5e9, 6e9, 2.4e9)
AMPLIFIERS = [
    ", ".join(case)
    for case in product(("linear", "FET"), ("through", "model"), ("modulated", "swept"))
]
LARGE = 0.03
CASES = (*AMPLIFIERS, "oscillator")
STRONG_FET = examples()["fet"].read_text().replace('drive = "10 dBm"', 'drive = "15 dBm"')
"""Above 4 GHz, or between poor loads, 3 dB of compression needs more than the example allows."""


def one_seed(cases: list[str], fixture: str | None, seed: int) -> dict[str, Outcome | str]:
    """Each case's outcome, or why it has none."""
    found: dict[str, Outcome | str] = {}
    for group in ([c for c in cases if c in AMPLIFIERS], [c for c in cases if c == "oscillator"]):
        try:
            found |= measured(group, fixture, seed) if group else {}
        except simalyzer.SimalyzerError as error:
            found |= dict.fromkeys(group, str(error))
    return found


def measured(cases: list[str], fixture: str | None, seed: int) -> dict[str, Outcome | str]:
    rng, frequency, found = np.random.default_rng(seed), FREQUENCIES[seed % len(FREQUENCIES)], {}
    with scratch_bench("real", seed) as (bench, simulation):
        band: Any = frequency
        if cases == ["oscillator"]:
            band, plan = plan_of("oscillator", seed, simulation)
            plans = {"oscillator": plan}
        else:
            path, s = linear_device(rng)
            Path("strong-fet.toml").write_text(STRONG_FET)
            source, load = (
                stubs_near(simulation, port, frequency, target)
                for port, target in enumerate(stable_loads(s, rng, rng.uniform(0.1, 0.6)), 1)
            )
            plans = {case: amplifier(case, path, source, load) for case in cases}
        tuners = any("model" in case for case in cases)
        simalyzer.calibrate(bench, band, tuners=tuners, fixture=fixture, report=False)
        levelled: dict[str, Any] = {}
        for case, plan in plans.items():
            try:
                plan |= levelled if "compression" in plan else {}
                (point,) = simalyzer.measure(bench, report=False, **plan).points
                if "compression" in plan:  # the other cases take the drive that this one found
                    levelled = {"compression": None, "drive": round(point.drive - 0.05, 2)}
                found[case] = outcome_of(simulation, point) or "; ".join(point.flags)
            except simalyzer.SimalyzerError as error:
                found[case] = str(error)
    return found


def amplifier(case: str, linear: str, source: list[float], load: list[float]) -> dict[str, Any]:
    device, tuners, detection = case.split(", ")
    plan = {"source": source, "load": load, "tuners": tuners, "detection": detection}
    if device == "linear":
        return plan | {"dut": linear, "drive": -10}
    return plan | {"dut": "strong-fet.toml", "drive": -8, "compression": 3}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--cases", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--fixture", help="instead of the bench file's two-line-reflect")
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    options = parser.parse_args()
    seeds, groups = range(options.first, options.first + options.seeds), defaultdict(list)
    with ProcessPoolExecutor(options.jobs) as pool:
        work = partial(one_seed, options.cases, options.fixture)
        for seed, found in zip(seeds, pool.map(work, seeds), strict=True):
            for case, outcome in found.items():
                if isinstance(outcome, str):
                    print(f"seed {seed}, {case}: {outcome}", flush=True)
                else:
                    groups[case].append(outcome)
                    if (largest := np.max(outcome.error)) > LARGE:
                        print(f"seed {seed}, {case}: an error of {largest:.3f}", flush=True)
    groups["all amplifiers"] = [one for case in AMPLIFIERS for one in groups.get(case, ())]
    print("| Case | Points | rms S11, S21, S12, S22 | Largest | In the region, % |")
    print("|---|---|---|---|---|")
    for case, outcomes in groups.items():
        if outcomes:
            errors = np.array([outcome.error for outcome in outcomes])
            rms = ", ".join(f"{value:.4f}" for value in np.sqrt(np.mean(errors**2, axis=0)))
            held = ", ".join(
                f"{name} {100 * np.mean([o.held[name] for o in outcomes]):.1f}"
                for name in outcomes[0].held
            )
            print(f"| {case} | {len(outcomes)} | {rms} | {errors.max():.4f} | {held} |")
    print("\n| In the paper's terms | S11 | S21 | S12 | S22 |\n|---|---|---|---|---|")
    ratios = np.array([outcome.ratios for outcome in groups["all amplifiers"]]).reshape(-1, 4)
    sizes = {"Magnitude, %": 100 * abs(abs(ratios) - 1), "Phase, °": abs(np.angle(ratios, True))}
    for name, misses in sizes.items() if len(ratios) else ():
        cells = (f"{np.median(one):.1f} ({np.quantile(one, 0.95):.1f})" for one in misses.T)
        print(f"| {name}: median (95 %) | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
