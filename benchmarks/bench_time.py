"""Simulated bench time of a calibration and of load-pulls, and what the averaging buys.

python -m benchmarks.bench_time [--only jobs averaging between] [--profile real] [--seeds 4]
"""

import argparse
import math
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

import simalyzer
from benchmarks.cases import scratch_bench

PARTS = ("jobs", "averaging", "between")
BAND, FREQUENCY = "1GHz:4GHz:31", 2e9
PULL: dict[str, Any] = {"dut": "fet", "frequencies": FREQUENCY, "drive": 5, "loads": 61}
PULLS: dict[str, dict[str, Any]] = {
    "61-load pull with full S": {},
    "The same, power only": {"power_only": True},
    "61 loads with 10 drives each, power only": {"power_only": True, "drive": "-13dBm:5dBm:10"},
}
NOISE_SHARES = (25.0, 50.0, 100.0)
KINDS = {
    "operator": ("operator",),
    "meters": ("meter",),
    "lock-ins": ("lock_in",),
    "supplies": ("gate", "drain"),
    "waiting for stubs, bias and filters": ("settling",),
}


@dataclass
class Timing:
    seconds: dict[str, float] = field(default_factory=lambda: defaultdict(float))
    """By instrument, with ``operator`` and ``settling`` beside them."""
    actions: int = 0
    messages: int = 0

    @property
    def total(self) -> float:
        return sum(self.seconds.values())


class Stopwatch:
    """Charges the simulator's time to whatever was being waited for."""

    def __init__(self, simulation: simalyzer.Simulation) -> None:
        self._timing = Timing()
        self._timeline = simulation.backend.circuit.timeline
        self._simulation = simulation
        for name, twin in simulation.backend.instruments.items():
            vars(twin)["receive"] = partial(self._charge, name, twin.receive)
        hands = simulation.backend.hands
        vars(hands)["handle"] = partial(self._control, hands.handle)

    def time(self, job: Callable[[], Any]) -> tuple[Timing, Any]:
        self._timing = timing = Timing(messages=-self._simulation.messages())
        start, done = self._timeline.now, job()
        assert math.isclose(timing.total, self._timeline.now - start, rel_tol=1e-6)
        timing.messages += self._simulation.messages()
        return timing, done

    def _charge(self, name: str, action: Callable[[Any], Any], argument: Any) -> Any:
        start = self._timeline.now
        try:
            return action(argument)
        finally:
            self._timing.seconds[name] += self._timeline.now - start

    def _control(self, handle: Callable[[Any], Any], request: dict[str, Any]) -> Any:
        start, name = self._timeline.now, "settling" if request["do"] == "wait" else "operator"
        reply = self._charge(name, handle, request)
        self._timing.actions += name == "operator" and self._timeline.now > start
        return reply


def spent(timing: Timing) -> str:
    found = {
        kind: sum(seconds for name, seconds in timing.seconds.items() if name.startswith(starts))
        for kind, starts in KINDS.items()
    }
    return " | ".join(f"{s:.0f}" for s in (*found.values(), timing.total - sum(found.values())))


def jobs(profile: str) -> None:
    print(f"| Job | Seconds | Estimate | {' | '.join(KINDS)} | others |")
    print("|---" * (len(KINDS) + 4) + "|")
    with scratch_bench(profile, 0) as (bench, simulation):
        watch = Stopwatch(simulation)
        estimate = simalyzer.dry_run(bench, "calibrate", frequencies=BAND).seconds
        timing, _ = watch.time(partial(simalyzer.calibrate, bench, BAND, report=False))
        row = f"{timing.total:.0f} | {estimate:.0f} | {spent(timing)}"
        print(f"| Tuned calibration, 31 frequencies | {row} |", flush=True)
        for name, changes in PULLS.items():
            plan = PULL | changes
            estimate = simalyzer.dry_run(bench, "loadpull", **plan).seconds
            timing, _ = watch.time(partial(simalyzer.loadpull, bench, report=False, **plan))
            print(f"| {name} | {timing.total:.0f} | {estimate:.0f} | {spent(timing)} |", flush=True)


def averaging(profile: str, seeds: int) -> None:
    print("\n| `noise_share` | Seconds | rms error of S11, S21, S12, S22 |\n|---|---|---|")
    for share in NOISE_SHARES:
        seconds, errors = [], []
        for seed in range(seeds):
            with scratch_bench(profile, seed) as (usual, simulation):
                receiver = usual.config.receiver.model_copy(update={"noise_share": share})
                bench = simalyzer.Bench(usual.config.model_copy(update={"receiver": receiver}))
                simalyzer.calibrate(bench, FREQUENCY, report=False)
                run = simalyzer.loadpull(bench, report=False, **PULL)
                seconds.append(run.record.bench_time)
                errors += [simalyzer.s_error(p.s, simulation.truth(p).s).T for p in run.points]
        rms = ", ".join(f"{x:.4f}" for x in np.sqrt(np.mean(np.square(errors), axis=0)).ravel())
        print(f"| {share:g} % | {np.mean(seconds):.0f} | {rms} |", flush=True)


def between(profile: str, seeds: int) -> None:
    """Loads up to 0.6, asked for at and between seven calibrated frequencies 100 MHz apart."""
    misses, errors, held = (defaultdict(list) for _ in range(3))
    for seed in range(seeds):
        rng, low = np.random.default_rng(seed), (1.5e9, 2.1e9, 2.7e9, 3.3e9)[seed % 4]
        with scratch_bench(profile, seed) as (bench, simulation):
            simalyzer.calibrate(bench, [low + 1e8 * n for n in range(7)], report=False)
            for where, steps in (("Calibrated", (0, 2, 5)), ("Between", (0.5, 2.45, 4.83))):
                loads = 0.6 * np.sqrt(rng.random(4)) * np.exp(2j * np.pi * rng.random(4))
                band = [low + 1e8 * step for step in steps]
                plan: dict[str, Any] = {
                    "dut": "fet",
                    "drive": 0,
                    "frequencies": band,
                    "load": loads,
                }
                for point in simalyzer.measure(bench, report=False, **plan).points:
                    truth = simulation.truth(point)
                    assert point.uncertainty, point.flags
                    misses[where].append(abs(truth.load_reflection - point.state.load_target))
                    errors[where].append(simalyzer.s_error(point.s, truth.s))
                    names = ("s11", "s12", "s21", "s22")
                    held[where] += map(point.uncertainty.holds, names, (point.s - truth.s).ravel())
    print("\n| Frequency | Loads | Miss, rms | Largest | rms error of S | In the region |")
    print("|---|---|---|---|---|---|")
    for where, found in misses.items():
        rms, worst = 10 * np.log10(np.mean(np.square(found))), 20 * np.log10(max(found))
        of_s = f"{np.sqrt(np.mean(np.square(errors[where]))):.4f} | {np.mean(held[where]):.0%}"
        print(f"| {where} | {len(found)} | {rms:.1f} dB | {worst:.1f} dB | {of_s} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--profile", default="real")
    parser.add_argument("--seeds", type=int, default=4)
    options = parser.parse_args()
    if "jobs" in options.only:
        jobs(options.profile)
    if "averaging" in options.only:
        averaging(options.profile, options.seeds)
    if "between" in options.only:
        between(options.profile, options.seeds)


if __name__ == "__main__":
    main()
