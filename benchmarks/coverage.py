"""How often the 95 % regions hold the simulator's true answer, and the budget behind them.

python -m benchmarks.coverage [--seeds 200] [--profiles typical worst]
"""

import argparse
import os
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("SIMALYZER_ONE_CORE", "1")

import numpy as np

import simalyzer
from benchmarks.cases import scratch_bench
from rfmath.decibels import dbm
from rfmath.uncertainty import QUANTITIES

FREQUENCIES = (2e9, 1.5e9, 3e9, 4e9)


def judged(simulation: simalyzer.Simulation, point: simalyzer.Point) -> dict[str, bool]:
    truth, found = simulation.truth(point), point.uncertainty
    assert found, point.flags
    errors = [
        *(point.s - truth.s).T.ravel(),
        point.source_reflection - truth.source_reflection,
        point.load_reflection - truth.load_reflection,
    ]
    held = {name: found.holds(name, e) for name, e in zip(QUANTITIES, errors, strict=True)}
    return held | {
        "output": abs(point.output_power - dbm(truth.output_power)) <= found.output_power
    }


def one_seed(profile: str, seed: int) -> tuple[dict[str, bool], dict[str, float], list[float]]:
    """The FET, at a frequency, a drive and a tuner setting that change with the seed."""
    rng = np.random.default_rng(seed)
    with scratch_bench(profile, seed) as (bench, simulation):
        simalyzer.calibrate(bench, FREQUENCIES[seed % 4], tuners=False, report=False)
        source, load = rng.uniform(0, 6.3, (2, 3)).round(2).tolist()
        plan = {"dut": "fet", "drive": rng.choice([-20, 0, 6]), "source": source, "load": load}
        (point,) = simalyzer.measure(bench, report=False, **plan).points
        held = judged(simulation, point)
        assert point.uncertainty
        error = simalyzer.s_error(point.s, simulation.truth(point).s).T.ravel().tolist()
        return held, dict(point.uncertainty.budget), error


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=200)
    parser.add_argument("--profiles", nargs="+", default=["typical", "worst"])
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    options = parser.parse_args()
    with ProcessPoolExecutor(options.jobs) as pool:
        for profile in options.profiles:
            seeds = list(pool.map(one_seed, [profile] * options.seeds, range(options.seeds)))
            shares = {name: np.mean([held[name] for held, *_ in seeds]) for name in seeds[0][0]}
            print(profile, "held:", ", ".join(f"{n} {share:.1%}" for n, share in shares.items()))
            print(
                "  rms error:", np.sqrt(np.mean([np.square(e) for *_, e in seeds], axis=0)).round(4)
            )
            variances: dict[str, float] = defaultdict(float)
            for _, budget, _ in seeds:
                for source, rms in budget.items():
                    variances[source] += rms**2 / len(seeds)
            for source, variance in sorted(variances.items(), key=lambda item: -item[1]):
                print(f"  {source}: {variance**0.5:.4f}", flush=True)


if __name__ == "__main__":
    main()
