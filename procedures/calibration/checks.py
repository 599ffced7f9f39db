"""The tests that a calibration's steps must pass, and what a failure most likely means."""

from bench.errors import CheckFailed
from bench.formats import units
from bench.records.calibration import Check

SIGMAS = 6.0
"""A misfit is accepted up to this many times what the stated tolerances explain."""
MODEL_ERROR = 3e-4
NOMINAL_DB = 8.0
"""How far a level may be from what the bench file's nominal losses predict."""

STEP_NAMES = {
    **dict.fromkeys(("subrange", "level step"), "level steps"),
    **dict.fromkeys(("short", "pilot short", "repeat"), "sliding short"),
    **dict.fromkeys(("through", "pilot through", "recheck", "probe off", "probe weak"), "through"),
    **dict.fromkeys(("tuners", "known load", "between"), "tuners"),
    "leak": "leakage",
    "sensor": "absolute power",
    "calibrator": "microstrip calibrator",
    "line": "strip line",
    "reflect": "reflect",
    "empty": "empty fixture",
}
"""The step of the calibration that each kind of reading belongs to."""

NOMINAL = "fixture.permittivity and fixture.transition_length"
ADVICE = {
    "detector law": "Check that the short is tight, and the detector's cables",
    "level steps": "Check the generator's cables, and that nothing moved meanwhile",
    "sliding short": "Check that the short, and nothing else, was on that port at each position",
    "reference": "Check the reference's cables, and run `simalyzer doctor`",
    "phase coherence": "A generator loses its phase. Run `simalyzer doctor`, which says which",
    "leakage": "Check that the two ports were not joined, and shield the generators' cables",
    "through": "Check that the through, and nothing else, was connected, and its [standards]",
    "through's length": "Give standards.through_length. If that is right, set the short's zero",
    "tuners": "A stub may be stuck or loose. Check the tuner, its settling time and its backlash",
    "absolute power": "Check that the power sensor was on port 1, and port1.probe_loss",
    "microstrip calibrator": (
        "Check that the matched calibrator was on that port, standards.calibrator_return_loss and "
        "fixture.transition_length"
    ),
    "strip line": f"Check that the line of that length was in the fixture, {NOMINAL}",
    "reflect": f"Check that the reflect was on that port, fixture.reflect, {NOMINAL}",
    "empty fixture": "Check that nothing was in the fixture, and fixture.transition_length",
    "transitions": f"Check the strip standards, {NOMINAL}",
}


class Checks:
    """Keeps the worst value of each test, and rejects the calibration at the first failure."""

    def __init__(self) -> None:
        self._worst: dict[tuple[str, str], Check] = {}

    def require(
        self,
        step: str,
        port: int | None,
        frequency: float,
        what: str,
        value: float,
        limit: float,
        which: str = "",
        advice: str = "",
    ) -> None:
        name = ", ".join(filter(None, (step, which, f"port {port}" if port else "")))
        if not value <= limit:  # which also fails a NaN
            raise CheckFailed(
                f"calibration rejected at the step '{name}': at {units.hertz(frequency)}, {what} "
                f"is {value:.3g}, and at most {limit:.3g} is acceptable. "
                f"{advice or ADVICE[step]}"
            )
        worst = self._worst.get((name, what))
        if worst is None or value / limit > worst.value / worst.limit:
            self._worst[name, what] = Check(
                step=name, what=what, frequency=frequency, value=value, limit=limit
            )

    @property
    def worst(self) -> tuple[Check, ...]:
        return tuple(self._worst.values())
