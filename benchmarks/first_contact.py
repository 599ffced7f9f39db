"""The whole job from inherited states, over each kind of link, and with joined queries refused.

python -m benchmarks.first_contact [--states 20] [--profile real]
"""

import argparse
import os
import sys
import tempfile
import warnings
from pathlib import Path
from typing import Any

import simalyzer
from benchmarks.faults import wrong
from simalyzer.faulty_bench import FaultyBench

TIMEOUT = 0.5
MANNERS: dict[str, dict[str, Any]] = {
    "sockets": {},
    "VXI-11 and a GPIB gateway": {"link": "vxi11"},
    "HiSLIP": {"link": "hislip"},
    "joined queries refused": {"joins": False},
}


def broken(profile: str, models: str, inherited: int, **manners: Any) -> list[str]:
    """What goes wrong in a calibration, and a FET's measurement in compression."""
    with (
        tempfile.TemporaryDirectory() as name,
        FaultyBench(profile, inherited, models, TIMEOUT, inherited=inherited, **manners) as bench,
        warnings.catch_warnings(record=True) as remarks,
    ):
        warnings.simplefilter("always", UserWarning)
        folder = Path(name)
        try:
            cal = simalyzer.calibrate(bench, "2GHz", tuners=False, out=folder / "c", report=False)
            (point,) = simalyzer.measure(
                bench, cal=cal, dut="fet", drive=6, load=[2, 0, 4], out=folder / "r", report=False
            ).points
        except simalyzer.SimalyzerError as error:
            return [str(error)]
        found = [*point.flags, *wrong(bench, point), *bench.overstress]
        found += [str(r.message) for r in remarks if "unchecked" in str(r.message)]
        found += [str(r.message) for r in remarks if "by hand" in str(r.message)]
        return found + ["the bench was left live"] * bench.simulation.is_live


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--states", type=int, default=20)
    parser.add_argument("--profile", default="real")
    given, failures = parser.parse_args(), 0
    print("| Instruments | Models | Right, of each state |\n|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        os.environ["SIMALYZER_HOME"] = folder
        for number, (name, manners) in enumerate(MANNERS.items()):
            states = range(given.states if number == 0 else max(given.states // 5, 1))
            for models in ("first", "second"):
                found = [broken(given.profile, models, state, **manners) for state in states]
                print(f"| {name} | {models} | {found.count([])} of {len(found)} |", flush=True)
                for state, problems in enumerate(found):
                    failures += bool(problems)
                    for problem in problems:
                        print(f"state {state}: {problem}")
    sys.exit(bool(failures))


if __name__ == "__main__":
    main()
