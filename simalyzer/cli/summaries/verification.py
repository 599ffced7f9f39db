"""A verification, for the terminal and for ``--json``."""

from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from bench.records.verification import LoadTest, TwoPortTest, Verification
    from simalyzer.cli.screen import Screen


def failure(found: "Verification") -> str:
    problems = ["the calibration has drifted. Calibrate again"] if found.drifted else []
    if found.loads and found.loads.failed:
        problems.append(f"the load test has failed. {found.loads.cause}")
    if found.two_port and found.two_port.failed:
        problems.append(
            f"the two-port does not agree with {found.two_port.file}. Check that the file is of "
            "this part, this way round, and between the calibration's planes. If it is, "
            "calibrate again"
        )
    return "; and ".join(problems) or "nothing was verified. Connect a standard, or give --through"


def show_verification(screen: "Screen", found: "Verification") -> None:
    from bench.records.verification import RUN

    worst, loads, two_port = found.worst, None, None
    if found.standard or not found.two_port:
        screen.say(f"{_sentence(found.finding)} Readings are in {found.path}")
    if found.loads:
        loads = _show_loads(screen, found.loads)
    if found.two_port and found.path:
        two_port = _show_two_port(screen, found.two_port, found.path / RUN)
    screen.result(
        verification={
            "path": str(found.path),
            "calibration": found.calibration_folder,
            "standard": found.standard,
            "drifted": found.drifted if worst else None,
            "drift": worst.drift if worst else None,
            "limit": worst.limit if worst else None,
            "passed": found.passed,
            "loads": loads,
            "two_port": two_port,
        }
    )


def _show_loads(screen: "Screen", test: "LoadTest") -> dict[str, object]:
    """Returns the same for ``--json``."""
    from bench.formats.units import hertz
    from bench.settings.tuning import polar

    rows, listed = [], []
    for gain in test.gains:
        numbers = f"{gain.theory:.3f}", f"{gain.delta:+.3f}", f"{gain.limit:.3f}"
        mark = "beyond" if gain.share > 1 else ""
        rows.append([hertz(gain.frequency), polar(gain.source), polar(gain.load), *numbers, mark])
        listed.append(
            {
                "frequency_Hz": gain.frequency,
                "source": [gain.source.real, gain.source.imag],
                "load": [gain.load.real, gain.load.imag],
                "theory_dB": gain.theory,
                "delta_gt_dB": gain.delta,
                "limit_dB": gain.limit,
            }
        )
    screen.table(("Frequency", "Source", "Load", "GT, dB", "ΔGT, dB", "Limit, dB", ""), rows)
    screen.say(_sentence(test.finding))
    return {
        "failed": test.failed,
        "delta_gt_dB": test.worst.delta,
        "limit_dB": test.worst.limit,
        "cause": test.cause,
        "points": listed,
    }


def _show_two_port(screen: "Screen", test: "TwoPortTest", run: Path) -> dict[str, object]:
    """Returns the same for ``--json``."""
    from bench.formats.units import hertz
    from bench.settings.tuning import polar

    rows, listed = [], []
    for miss in test.misses:
        values = polar(miss.measured), polar(miss.known)
        numbers = (f"{number:.4f}" for number in (miss.error, miss.radius, miss.limit))
        mark = "beyond" if miss.error > miss.limit else ""
        rows.append([hertz(miss.frequency), miss.parameter, *values, *numbers, mark])
        fields = miss.model_dump(mode="json")
        listed.append({"frequency_Hz": fields.pop("frequency"), **fields})
    screen.table(("Frequency", "", "Measured", "File", "Error", "95 % radius", "Limit", ""), rows)
    screen.say(f"{_sentence(test.finding)} Each limit allows {test.allowance:g} for the file.")
    screen.say(f"The run is in {run}")
    return {
        "failed": test.failed,
        "file": test.file,
        "allowance": test.allowance,
        "run": str(run),
        "flags": test.flags,
        "points": listed,
    }


def _sentence(finding: str) -> str:
    return f"{finding[0].upper()}{finding[1:]}."
