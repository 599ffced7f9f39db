"""The tests that a calibration's steps must pass, and what a failure most likely means."""

from bench import units
from bench.calibration import Check
from bench.errors import CheckFailed

NOMINAL = "fixture.permittivity and fixture.transition_length"
ADVICE = {
    "detector law": "Check that the short is tight, and the detector's cables",
    "level steps": "Check the generator's cables, and that nothing moved meanwhile",
    "sliding short": "Check that the short, and nothing else, was on that port at each position",
    "through": "Check that the two adapters were butted together, with nothing between them",
    "tuners": "A stub may be stuck or loose. Check the tuner, and its settling time",
    "absolute power": "Check that the power sensor was on port 1, and port1.probe_loss",
    "microstrip calibrator": "Check that the matched calibrator was on that port",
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
    ) -> None:
        name = ", ".join(filter(None, (step, which, f"port {port}" if port else "")))
        if not value <= limit:  # which also fails a NaN
            raise CheckFailed(
                f"calibration rejected at the step '{name}': at {units.hertz(frequency)}, {what} "
                f"is {value:.3g}, and at most {limit:.3g} is acceptable. {ADVICE[step]}"
            )
        worst = self._worst.get((name, what))
        if worst is None or value / limit > worst.value / worst.limit:
            self._worst[name, what] = Check(
                step=name, what=what, frequency=frequency, value=value, limit=limit
            )

    @property
    def worst(self) -> tuple[Check, ...]:
        return tuple(self._worst.values())
