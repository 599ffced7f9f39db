"""How often the 95 % regions hold the simulator's true answer, and the budget behind them.

python -m benchmarks.coverage [--seeds 200] [--profiles typical worst] [--cases through]
"""

import argparse
import os
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np

import simalyzer
from benchmarks.cases import scratch_bench, stubs_near
from rfmath.decibels import dbm
from rfmath.uncertainty import QUANTITIES

FREQUENCIES = (2e9, 1.5e9, 3e9, 4e9)
FIXTURES = ("two-line", "two-line-reflect")
CASES = ("through", "model", "swept", "bipolar", *FIXTURES, "oscillator")
CHANGES = {
    "model": {"tuners": "model"},
    "swept": {"detection": "swept"},
    "bipolar": {"dut": "bipolar"},
}


class Outcome(NamedTuple):
    held: dict[str, bool]
    budget: dict[str, float]
    error: list[float]
    ratios: list[complex]
    """Of each measured parameter to the true one."""


def judged(simulation: simalyzer.Simulation, point: simalyzer.Point) -> dict[str, bool]:
    truth, found = simulation.truth(point), point.uncertainty
    assert found, point.flags
    errors = [
        *(point.s - truth.s).T.ravel(),
        point.source_reflection - truth.source_reflection,
        point.load_reflection - truth.load_reflection,
    ]
    held = {name: found.holds(name, e) for name, e in zip(QUANTITIES, errors, strict=True)}
    held["output"] = abs(point.output_power - dbm(truth.output_power)) <= found.output_power
    if point.drive is not None:
        gain = dbm(truth.output_power) - dbm(truth.available_power)
        held["drive"] = abs(point.drive - dbm(truth.available_power)) <= found.drive
        held["gain"] = abs(point.gain - gain) <= found.gain
    return held


def plan_of(case: str, seed: int, simulation: simalyzer.Simulation) -> tuple[Any, dict[str, Any]]:
    """The band to calibrate, and what to measure. Both change with the seed."""
    rng = np.random.default_rng(seed)
    if case == "oscillator":
        target = rng.uniform(0.55, 0.65) * np.exp(1j * np.radians(rng.uniform(-35, -25)))
        source, load = (stubs_near(simulation, port, 2e9, target) for port in (1, 2))
        return "1.9GHz:2.1GHz:3", {
            "dut": "oscillator-fet",
            "mode": case,
            "source": source,
            "load": load,
        }
    source, load = rng.uniform(0, 6.3, (2, 3)).round(2).tolist()
    plan = {"dut": "fet", "drive": rng.choice([-20, 0, 6]), "source": source, "load": load}
    return FREQUENCIES[seed % 4], plan | CHANGES.get(case, {})


def one_seed(profile: str, case: str, seed: int) -> Outcome | None:
    """None for a point that is flagged, and so has no uncertainty."""
    with scratch_bench(profile, seed) as (bench, simulation):
        band, plan = plan_of(case, seed, simulation)
        fixture = case if case in FIXTURES else None
        simalyzer.calibrate(bench, band, tuners=case == "model", fixture=fixture, report=False)
        (point,) = simalyzer.measure(bench, report=False, **plan).points
        return outcome_of(simulation, point)


def outcome_of(simulation: simalyzer.Simulation, point: simalyzer.Point) -> Outcome | None:
    if not point.uncertainty:
        return None
    true = simulation.truth(point).s
    error, ratios = (
        x.T.ravel().tolist() for x in (simalyzer.s_error(point.s, true), point.s / true)
    )
    return Outcome(judged(simulation, point), dict(point.uncertainty.budget), error, ratios)


def show(title: str, outcomes: list[Outcome]) -> None:
    shares = {name: np.mean([o.held[name] for o in outcomes]) for name in outcomes[0].held}
    print(f"{title}:", ", ".join(f"{name} {share:.1%}" for name, share in shares.items()))
    print("  rms error:", np.sqrt(np.mean([np.square(o.error) for o in outcomes], axis=0)).round(4))
    variances: dict[str, float] = defaultdict(float)
    for outcome in outcomes:
        for source, rms in outcome.budget.items():
            variances[source] += rms**2 / len(outcomes)
    for source, variance in sorted(variances.items(), key=lambda item: -item[1]):
        print(f"  {source}: {variance**0.5:.4f}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=200)
    parser.add_argument("--profiles", nargs="+", default=["typical", "worst"])
    parser.add_argument("--cases", nargs="+", choices=CASES, default=CASES[:1])
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    options = parser.parse_args()
    with ProcessPoolExecutor(options.jobs) as pool:
        for case, profile in product(options.cases, options.profiles):
            found = pool.map(partial(one_seed, profile, case), range(options.seeds))
            outcomes = [outcome for outcome in found if outcome]
            show(f"{case}, {profile}, {len(outcomes)} of {options.seeds} not flagged", outcomes)


if __name__ == "__main__":
    main()
