"""Seeded faults at random messages of a short job, and what becomes of each.

python -m benchmarks.faults [--faults 1000] [--seed 0] [--jobs 1] [--kinds digit restart]

The trials take the links in turn. An `exception` is raised by the host's own side of a link.
"""

import argparse
import json
import os
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np

import simalyzer
from drivers.link import Link
from drivers.recovery import Supervisor
from rfmath.decibels import db, dbm
from sim_backend import faults as injected
from simalyzer import Calibration
from simalyzer.faulty_bench import FaultyBench

BENCH_SEED, TIMEOUT = 1, 0.2
KINDS = (*injected.KINDS, "exception")
LINKS = ("socket", "vxi11", "hislip")
EXCEPTIONS = (RuntimeError, KeyError, ValueError, MemoryError, AssertionError, EOFError, OSError)
PLAN = {"dut": "fet", "drive": 0, "source": "0.3@100", "load": "0.4@40; 0.4@-120"}
AFTER_CALIBRATION = {"dut": "fet", "drive": 0}
CALIBRATION_EVERY = 10
MAX_ERROR, MAX_POWER_DB, MAX_SUPPLY_SHARE = 0.05, 0.2, 0.01
MAX_MESSAGES = 5
"""Times those of a job with no fault. More is a hang; each one's wait is bounded by its link."""
OUTCOMES = ("right", "flagged", "stopped", "rejected")


@dataclass(frozen=True)
class Trial:
    kind: str
    at: int
    calibrating: bool
    link: str = "socket"


class Hang(BaseException):
    pass


def open_bench(profile: str, link: str = "socket") -> FaultyBench:
    return FaultyBench(profile, BENCH_SEED, timeout=TIMEOUT, link=link)


@contextmanager
def striking(bench: FaultyBench, trial: Trial) -> Iterator[injected.Fault]:
    """An exception comes before or after its exchange, and up to twice in a row."""
    if trial.kind != "exception":
        yield bench.inject(trial.kind, trial.at)
        return
    fault, ask = injected.Fault(trial.kind, trial.at, None), Link.ask
    rng = np.random.default_rng(trial.at)
    errors = [EXCEPTIONS[n]("injected") for n in rng.integers(len(EXCEPTIONS), size=2)]
    del errors[rng.integers(1, 3) :]

    def failing(link: Link, *message: Any, **how: Any) -> list[str]:
        if not errors or bench.messages() + 1 < trial.at:
            return ask(link, *message, **how)
        fault.struck = link.name
        if rng.random() < 0.5:
            ask(link, *message, **how)
        raise errors.pop()

    with mock.patch.object(Link, "ask", failing):
        yield fault


def job(bench: FaultyBench, cal: Calibration | None, folder: Path) -> None:
    """With no calibration, one is made first, and is judged by a measurement that uses it."""
    plan: dict[str, Any] = PLAN if cal else AFTER_CALIBRATION
    cal = cal or simalyzer.calibrate(bench, "2GHz", tuners=False, out=folder / "cal", report=False)
    simalyzer.measure(bench, cal=cal, out=folder / "run", report=False, **plan)


def wrong(bench: FaultyBench, point: simalyzer.Point) -> Iterator[str]:
    truth = bench.truth(point)
    assert point.drive is not None
    assert point.state.bias
    amps = MAX_SUPPLY_SHARE * truth.drain_current + point.uncertainty.supply_offset
    for name, error, limit in (
        ("S", simalyzer.s_error(point.s, truth.s).max(), MAX_ERROR),
        ("source", point.source_reflection - truth.source_reflection, MAX_ERROR),
        ("load", point.load_reflection - truth.load_reflection, MAX_ERROR),
        ("output", db(point.output_watts / truth.output_power), MAX_POWER_DB),
        ("drive", point.drive - dbm(truth.available_power), MAX_POWER_DB),
        ("current", (point.drain_current or 0) - truth.drain_current, amps),
        ("voltage", (point.drain_voltage or 0) / point.state.bias.drain - 1, MAX_SUPPLY_SHARE),
    ):
        if not abs(error) <= limit:
            yield f"unflagged {name} is off by {abs(error):.3g}"


def logged(folder: Path) -> Counter[float]:
    lines = (
        json.loads(line)
        for path in folder.glob("*/readings.jsonl")
        for line in path.read_text().splitlines()
    )
    return Counter(line.get("volts", line.get("value")) for line in lines)


def run_trial(cal: Calibration, profile: str, most: int, trial: Trial) -> tuple[str, list[str]]:
    """The outcome, and each promise that was broken."""
    accepted: Counter[float] = Counter()
    call, broken, outcome = Supervisor.call, [], "right"

    def watched(self: Supervisor, action: Any, *arguments: Any) -> Any:
        if bench.messages() > most and not self.shutting_down:
            raise Hang
        result = call(self, action, *arguments)
        if action.__name__ in ("read", "fetch") and not arguments and isinstance(result, float):
            accepted[result] += 1
        return result

    with (
        tempfile.TemporaryDirectory() as name,
        mock.patch.dict(os.environ, SIMALYZER_HOME=name),
        mock.patch.object(Supervisor, "call", watched),
        open_bench(profile, trial.link) as bench,
        striking(bench, trial) as fault,
    ):
        folder = Path(name)
        try:
            job(bench, None if trial.calibrating else cal, folder)
        except simalyzer.InstrumentError as error:
            outcome = "stopped"
            if error.instrument not in bench.config.instruments or "LIVE" in str(error):
                broken.append(str(error))
        except simalyzer.CheckFailed:
            outcome = "rejected"
        except (Exception, Hang) as error:
            outcome = "stopped"
            broken.append(repr(error))
        run = simalyzer.Run.load(folder / "run") if (folder / "run").exists() else None
        if run and outcome == "right" and (run.flagged or run.skipped):
            outcome = "flagged"
        for point in run.points if run else ():
            broken += () if point.flags else wrong(bench, point)
        broken += bench.overstress[:1]
        if bench.simulation.is_live or any(bench.simulation.backend.circuit.emissions.values()):
            broken.append("the bench was left live")
        if lost := accepted - logged(folder):
            broken.append(f"{lost.total()} readings were lost")
        if not fault.struck and bench.messages() >= trial.at:
            broken.append("the fault never struck")
    if not (fault.struck or broken):  # a job's length varies a little, and this one ended first
        return run_trial(cal, profile, most, replace(trial, at=trial.at * 9 // 10))
    return outcome, [f"{trial} on {fault.struck}: {what}" for what in broken]


def campaign(
    cal: Calibration,
    faults: int,
    seed: int = 0,
    jobs: int = 1,
    kinds: Sequence[str] = KINDS,
    profile: str = "real",
    links: Sequence[str] = LINKS,
) -> Iterator[tuple[Trial, str, list[str]]]:
    lengths = {}
    for calibrating, link in product((False, True), links):
        with tempfile.TemporaryDirectory() as name, open_bench(profile, link) as bench:
            job(bench, None if calibrating else cal, Path(name))
            lengths[calibrating, link] = bench.messages()
    rng, trials = np.random.default_rng(seed), []
    for number in range(faults):
        calibrating = bool(rng.integers(CALIBRATION_EVERY) == 0)
        link = links[(number // len(kinds) + number % len(kinds)) % len(links)]
        at = int(rng.integers(lengths[calibrating, link])) + 1
        trials.append(Trial(kinds[number % len(kinds)], at, calibrating, link))
    one = partial(run_trial, cal, profile, MAX_MESSAGES * max(lengths.values()))
    with ProcessPoolExecutor(jobs) as pool:
        results = pool.map(one, trials) if jobs > 1 else map(one, trials)
        for trial, (outcome, broken) in zip(trials, results, strict=True):
            yield trial, outcome, broken


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--faults", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--kinds", nargs="+", choices=KINDS, default=KINDS)
    parser.add_argument("--profile", default="real")
    given, counts, failures = parser.parse_args(), Counter[tuple[str, str]](), 0
    with tempfile.TemporaryDirectory() as folder:
        os.environ["SIMALYZER_HOME"] = folder
        with open_bench(given.profile) as bench:
            cal = simalyzer.calibrate(bench, "2GHz", report=False)
        for trial, outcome, broken in campaign(cal, **vars(given)):
            counts[trial.kind, outcome] += 1
            failures += bool(broken)
            for line in broken:
                print(line, flush=True)
    print(f"| Fault | {' | '.join(OUTCOMES)} |\n|---|{'---|' * len(OUTCOMES)}")
    for kind in dict.fromkeys(given.kinds):
        print(f"| {kind} | {' | '.join(str(counts[kind, o]) for o in OUTCOMES)} |")
    print(f"\n{failures} of {given.faults} faults broke a promise (simulated).")
    sys.exit(bool(failures))


if __name__ == "__main__":
    main()
