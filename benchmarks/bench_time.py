"""Simulated bench time of a calibration and a load-pull, beside the floor and the paper's way.

python -m benchmarks.bench_time [--frequencies 31] [--loads 61] [--profile typical] [--seed 0]

The floor of a job comes from its own log: one integration or one filter settling for each
sample, both ports at once wherever neighbouring readings have the same probes on; one integration
for each supply or power reading that a result uses; the settling of tuners and bias; and the
operator. Messages, switching, autozero, confirming readings and the analyzer count for nothing.

The literal procedure is not run. It is added up from parts measured in the same jobs.
"""

import argparse
import math
import os
import tempfile
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import partial
from itertools import groupby, pairwise
from pathlib import Path
from typing import Any

import simalyzer
from bench.records.log import Log
from bench.records.marks import PointMark, TunersMark
from bench.records.readings import Part, Reading
from bench.settings.bench import BenchConfig
from drivers.keithley_2400 import Keithley2400
from drivers.srs_sr830 import SrsSr830

FREQUENCY, DRIVE = 2e9, 5.0
LINE_CYCLE = 0.02
"""The integration of a multimeter or a supply."""
POWER_READING = 4 * 0.02
THROUGH_ROWS = 9
"""Of the paper's Table 4, which it reads at every load."""
NOT_IN_THE_PAPER = ("tuners", "recheck")
ONCE_IN_THE_PAPER = ("law", "subrange", "level step", "sensor")
"""These do not depend on the tuners, so the literal procedure is spared repeating them."""


@dataclass
class Timing:
    seconds: dict[str, float] = field(default_factory=lambda: defaultdict(float))
    """By instrument, with ``operator`` and ``settling`` beside them."""
    actions: int = 0
    messages: int = 0
    book: Log = field(default_factory=Log)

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
        timing.book = Log.load(done.path)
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


def sampling(readings: Iterable[Reading], together: bool) -> float:
    groups: list[list[Reading]] = []
    for reading in sorted(readings, key=lambda reading: reading.id):
        last = groups[-1] if together and groups else []
        if len(last) == 1 and last[0].port != reading.port and last[0].probes == reading.probes:
            last.append(reading)
        else:
            groups.append([reading])
    return sum(
        max(_seconds(reading, part) for reading in group)
        for group in groups
        for part in group[0].volts
    )


def _seconds(reading: Reading, part: Part) -> float:
    """A lock-in settles only after a change. Until the next, a sample costs its integration."""
    samples = len(reading.volts[part])
    if not reading.modulated:
        return samples * LINE_CYCLE
    changes = len(list(groupby(reading.phases))) if part == "both" else 1
    return changes * SrsSr830.settling_time + (samples - changes) * SrsSr830.dwell_spacing


def floor(timing: Timing, config: BenchConfig) -> dict[str, float]:
    book = timing.book
    kinds = Counter(scalar.tags.get("quantity") for scalar in book.scalars.values())
    states = [mark.state for mark in book.marked(PointMark)]
    settings = [mark.volts for mark in book.marked(TunersMark)]
    settings += [(state.source, state.load) for state in states]
    moves = sum(before != after for before, after in pairwise(settings))
    steps = 0
    if config.bias and states and (bias := states[0].bias):  # up once, and down once
        steps = 2 * sum(math.ceil(abs(v) / config.bias.step) for v in (bias.gate, bias.drain))
    return {
        "operator": timing.seconds["operator"],
        "samples": sampling(book.readings.values(), True) + kinds["dark"] / 2 * LINE_CYCLE,
        "power and supplies": kinds["power"] * POWER_READING
        + len(states) * max(POWER_READING, LINE_CYCLE),
        "tuners": moves * max(config.port(n).tuner.settling for n in (1, 2)),
        "bias": steps * Keithley2400.settling_time,
    }


def tagged(book: Log, leave_out: tuple[str, ...]) -> list[Reading]:
    return [r for r in book.readings.values() if r.tags.get("step") not in leave_out]


def literal_calibration(timing: Timing) -> float:
    """Every sample in turn, and the operator. Like the floor, it pays for no message."""
    return timing.seconds["operator"] + sampling(tagged(timing.book, NOT_IN_THE_PAPER), False)


def literal_pull(single: Timing, pull: Timing, config: BenchConfig) -> tuple[float, int]:
    """At each load: shorts, through and calibrators, then Table 4 with the device put back.

    ``single`` is a calibration at one frequency. Its sensor and its closing through are left out,
    and the device's connection is added.
    """
    points = pull.book.points()
    connection = pull.seconds["operator"] / pull.actions
    hands = single.seconds["operator"] - connection
    standards = sampling(tagged(single.book, NOT_IN_THE_PAPER + ONCE_IN_THE_PAPER), False)
    rows = [pull.book.readings[n] for point in points for n in point.readings.values()]
    through = single.book.select(step="through")
    loads = THROUGH_ROWS * sampling(through, False) / len(through)
    parts = floor(pull, config)
    seconds = len(points) * (hands + standards + loads + parts["bias"]) + parts["tuners"]
    return seconds + sampling(rows, False), len(points) * (single.actions - 1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frequencies", type=int, default=31)
    parser.add_argument("--loads", type=int, default=61)
    parser.add_argument("--profile", default="typical")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    count = options.frequencies
    band = f"1GHz:4GHz:{count}" if count > 1 else FREQUENCY
    with (
        tempfile.TemporaryDirectory() as folder,
        simalyzer.open_bench(f"sim:{options.profile}", seed=options.seed) as bench,
    ):
        os.environ["SIMALYZER_HOME"] = folder
        assert bench.simulation
        watch, config = Stopwatch(bench.simulation), bench.config
        calibrate = partial(simalyzer.calibrate, bench, report=False)
        plain, _ = watch.time(partial(calibrate, band, tuners=False))
        tuned, _ = watch.time(partial(calibrate, band))
        single, _ = watch.time(partial(calibrate, FREQUENCY, tuners=False))
        first, cal = watch.time(partial(calibrate, FREQUENCY))
        plan = {"dut": "fet", "drive": DRIVE, "loads": options.loads, "out": Path(folder, "run")}
        pull, run = watch.time(partial(simalyzer.loadpull, bench, cal=cal, report=False, **plan))

    literal, actions = literal_pull(single, pull, config)
    jobs = {
        f"Calibration, {count} frequencies": (plain, literal_calibration(plain), plain.actions),
        "The same, with the tuners": (tuned, math.nan, 0),
        f"Pull, {len(run.points)} loads": (pull, literal, actions),
    }
    print("| Job | Seconds | Actions | Floor | Over the floor | Literal | Its actions | Gain |")
    print("|---|---|---|---|---|---|---|---|")
    for name, (timing, paper, its_actions) in jobs.items():
        least, total = sum(floor(timing, config).values()), timing.total
        beside = f"{paper:.0f} | {its_actions} | {paper / total:.1f}" if its_actions else "| |"
        ours = f"{total:.0f} | {timing.actions} | {least:.0f} | {total / least:.2f}"
        print(f"| {name} | {ours} | {beside} |")
    both = first.total + pull.total
    print(
        f"\nWith its own calibration, the pull takes {both:.0f} s: a gain of {literal / both:.1f}."
    )
    for name, (timing, _, _) in jobs.items():
        print(f"\n{name}: {timing.messages} messages")
        for title, parts in (("floor", floor(timing, config)), ("spent", timing.seconds)):
            shown = sorted(parts.items(), key=lambda part: -part[1])
            print(f"  {title}: " + ", ".join(f"{k} {s:.1f}" for k, s in shown if s >= 0.05))


if __name__ == "__main__":
    main()
