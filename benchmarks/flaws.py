"""Each flaw of a real bench alone, and large: is the result right, or is the right cause named?

python -m benchmarks.flaws [--seeds 1] [--only NAME ...] [--files stated bare]
"""

import argparse
import os
import re
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from itertools import product
from typing import Any, NamedTuple

import numpy as np

import simalyzer
from benchmarks.cases import linear_device, scratch_bench, stable_loads, stubs_near
from sim_backend.profiles import FLAWS, REAL, TYPICAL, Profile, with_flaw

TIMES = 5.0
CHANCE = 1.5
"""Of the 95 % radius. Four S-parameters of a sound result stay inside 199 times in 200."""


@dataclass(frozen=True)
class Case:
    profile: Profile
    cause: str = ""
    """What a refusal, a flag or a warning must name. With none, the result must be right."""
    frequency: float = 2e9
    fixture: str | None = None


def typical(**sizes: Any) -> Profile:
    return replace(TYPICAL, name="flawed", **sizes)


CAUSES = {
    "calibrator": "calibrator",
    "connection reflection": "connection_reflection",
    "wander": "phase_wander",
    "room cycle": "phase_wander",
    "meter wander": "detector or a generator is less steady",
}
CASES = {
    **{f"{name}, 5 times": Case(with_flaw(name, TIMES), CAUSES.get(name, "")) for name in FLAWS},
    "launch of 60 ps": Case(with_flaw("launch")),
    "launch of 60 ps, two-line": Case(with_flaw("launch"), fixture="two-line"),
    "calibrator of 30 dB": Case(typical(calibrator_reflection=10 ** (-30 / 20))),
    "through of 1.5 mm": Case(typical(through_m=1.5e-3)),
    "through of 10 mm": Case(typical(through_m=10e-3)),
    "through of a half wave": Case(typical(through_m=75e-3)),
    "short's zero off by 1.1 mm": Case(typical(short_zero_m=1.1e-3)),
    "short's zero off by 0.5 mm, at 6 GHz": Case(typical(short_zero_m=0.5e-3), frequency=6e9),
    "generator's reflection changes by 0.1": Case(typical(generator_off_reflection=0.1)),
    "ranges switch at -5 and 5 dBm; 0.5° per dB": Case(
        typical(range_edge_dbm=5.0, range_step_db=0.1, range_step_deg=2, level_turn_deg_per_db=0.5)
    ),
    "level moves 0.03 dB with the phase": Case(typical(phase_ripple_db=0.03)),
    "crosstalk of -70 dB": Case(typical(crosstalk=10 ** (-70 / 20))),
    "phase lost on retuning": Case(typical(retuning_loses_phase=True), "simalyzer doctor"),
    "all of real": Case(REAL),
}


class Result(NamedTuple):
    verdict: str
    """``right``, ``named``, or else ``WRONG`` or ``MISNAMED``."""
    error: float = 0.0
    radius: float = 0.0
    said: str = ""


def one_case(name: str, is_stated: bool, seed: int) -> Result:
    """A linear device like a FET, between loads of 0.5. A bare bench file states nothing new."""
    case, rng = CASES[name], np.random.default_rng(seed)
    profile = replace(case.profile, states_standards=is_stated)
    with scratch_bench(profile, seed) as (bench, simulation):
        path, s = linear_device(rng)
        source, load = (
            stubs_near(simulation, port, case.frequency, target)
            for port, target in enumerate(stable_loads(s, rng, 0.5), 1)
        )
        try:
            simalyzer.calibrate(
                bench, case.frequency, tuners=False, fixture=case.fixture, report=False
            )
            run = simalyzer.measure(
                bench, dut=path, drive=-8, source=source, load=load, report=False
            )
        except simalyzer.SimalyzerError as error:
            return Result(_named(case, str(error)), said=str(error))
        (point,) = run.points
        if not (found := point.uncertainty):
            return Result(_named(case, said := "; ".join(point.flags)), said=said)
        errors = simalyzer.s_error(point.s, simulation.truth(point).s)
        shares = errors / (found.s / found.scale)
        verdict = "right" if shares.max() <= CHANCE else "WRONG"
        return Result(verdict, errors.max(), found.worst, found.largest_source)


def _named(case: Case, message: str) -> str:
    return "named" if case.cause and re.search(case.cause, message) else "MISNAMED"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--only", nargs="+", default=[""], help="the start of a case's name")
    parser.add_argument(
        "--files", nargs="+", choices=("stated", "bare"), default=["stated", "bare"]
    )
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    options = parser.parse_args()
    names = [name for name in CASES if name.startswith(tuple(options.only))]
    jobs = [
        (name, file == "stated", number * options.seeds + seed)
        for (number, name), file, seed in product(
            enumerate(CASES), options.files, range(options.seeds)
        )
        if name in names
    ]
    print("| Flaw | Bench file | Verdict | Error | Radius | Largest source, or message |")
    print("|---|---|---|---|---|---|")
    with ProcessPoolExecutor(options.jobs) as pool:
        for (name, is_stated, _), found in zip(
            jobs, pool.map(one_case, *zip(*jobs, strict=True)), strict=True
        ):
            cells = (
                name,
                "stated" if is_stated else "bare",
                found.verdict,
                f"{found.error:.3f}",
                f"{found.radius:.3f}",
                found.said,
            )
            print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
