"""The strip standards: each is checked as it is measured, and then they are solved together."""

import cmath
import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bench.connection import Connection
from bench.errors import CheckFailed
from bench.records.calibration import Calibration, FixtureRecord
from bench.settings.bench import PORTS
from procedures import tying
from procedures.calibration import fixture as calibration_fixture
from procedures.calibration.checks import ADVICE, SIGMAS, STEP_NAMES, Checks
from procedures.calibration.short import ShortSolver
from procedures.calibration.standards import Stated
from procedures.calibration.strip_errors import StripErrors
from procedures.calibration.through import MAX_EXCESS, ThroughSolver
from procedures.calibration.waves import Taken
from rfmath import fixtures
from rfmath.arrays import Complexes, Reals
from rfmath.fixture_errors import FixtureErrors
from rfmath.sliding_short import LIGHT
from rfmath.transitions import Transition

DELAY_SHARE = 0.1
DELAY_SLACK = 15e-12
PHASE_SLACK = 0.05
"""A standard's phase may be off by a share of its nominal delay, seconds more, and radians more."""
MAX_LOST = 0.5
"""The share of the power that a reflect or a transition may lose."""
MAX_LINE_LOST = 0.75
MAX_UNRECIPROCAL = 0.1
MAX_CONDUCTANCE = 0.08
"""Of a shunt transition, in units of the coax's, beyond what the calibrator's match explains."""


@dataclass(frozen=True)
class Found:
    """At one frequency."""

    transitions: Sequence[Transition]
    errors: dict[str, tuple[tuple[float, ...], ...]]


class StripSolver:
    def __init__(
        self,
        record: Calibration,
        stated: Stated,
        taken: Taken,
        shorts: ShortSolver,
        through: ThroughSolver,
        checks: Checks,
    ) -> None:
        self.reties: dict[float, tying.Retie] = {}
        """From the through after the standards, by carrier."""
        self._record, self._config, self._stated = record, record.bench.fixture, stated
        self._taken, self._shorts, self._through, self._checks = taken, shorts, through, checks
        self._band = np.array(record.frequencies)
        self._measured: dict[Connection, list[Complexes]] = defaultdict(list)
        self._times: dict[Connection, list[float]] = defaultdict(list)
        self._noises: dict[Connection, list[Reals]] = defaultdict(list)
        self._closed: dict[float, float] = {}
        self._launches: dict[float, complex] = {}
        """What the first standard showed of launches that are not stated."""

    def take(self, standard: Connection, frequency: float, s: Complexes) -> None:
        """``s`` is between the coaxial planes. The frequencies come in order."""
        then, noise = self._through.baselines[frequency], np.zeros((2, 2))
        for probe, port in calibration_fixture.paths(standard):
            reading = self._taken.of(standard.what, frequency, probe, port)[-1]
            unit = then.bridges[port - 1].beta * then.home[probe - 1].source
            noise[port - 1, probe - 1] = self._taken.measured(reading).noise / abs(unit)
        self._measured[standard].append(s)
        self._noises[standard].append(noise)
        self._times[standard].append(reading.time)
        if standard.what != "calibrator":
            self._check(standard, frequency, s)
            return
        ohm, port = self._config.strip_impedance, standard.port or 1
        off = abs(abs(s[port - 1, port - 1]) - abs(ohm - 50) / (ohm + 50))
        step, what = STEP_NAMES["calibrator"], "the transition's reflection"
        self._checks.require(step, port, frequency, what, off, 0.4)

    def close(self, frequency: float) -> None:
        """The through has been read again, after the last standard."""
        self.reties[frequency] = self._through.retie(frequency)
        self._closed[frequency] = self._through.time("recheck", frequency)

    def solve(self) -> tuple[FixtureRecord, list[Found]]:
        """The completed record, and what was found at each frequency."""
        planned, band, through = self._record.fixture, self._band, self._through
        steadied, wander = self._steadied()
        throughs = [through.baselines[f].through for f in band.tolist()]
        coaxial = np.array([[[t.r11, t.r21], [t.r21, t.r22]] for t in throughs])
        planes = np.array([through.planes[f].passed for f in band.tolist()])

        def solve(measured: Sequence[Complexes]) -> fixtures.Fixture:
            change = np.log(measured[0][:, 1, 0] / coaxial[:, 1, 0]) / 2
            moved = planes * np.exp(change.real * through.knows_loss + 1j * change.imag)
            standards = dict(zip(steadied, measured[1:], strict=True))
            return calibration_fixture.solve(
                self._config, planned, band, standards, moved, self._stated.calibrator
            )

        try:
            errors = FixtureErrors(solve, [coaxial, *steadied.values()], coaxial=1)
            fixture = errors.fixture
            transitions = self._transitions(fixture)
            seen = self._mismatch_seen(fixture) if planned.is_shunt else 0.0
            noises = {standard: np.array(noise) for standard, noise in self._noises.items()}
            budget = StripErrors(self._record, errors, steadied)
            budget.of_standards(noises, wander)
            budget.of_models(seen)
            budget.of_planes(self._taken, self._shorts, through)
        except ValueError as error:
            raise CheckFailed(
                f"calibration rejected at the step 'transitions': {error}. {ADVICE['transitions']}"
            ) from None
        found = [Found(*pair) for pair in zip(transitions, budget.stored(), strict=True)]
        return planned.model_copy(update=self._facts(fixture, planes)), found

    def _check(self, standard: Connection, frequency: float, s: Complexes) -> None:
        is_line, config = standard.what == "line", self._config

        def require(port: int | None, what: str, value: float, limit: float) -> None:
            step, which = STEP_NAMES[standard.what], f"{standard.millimetres:g} mm" * is_line
            self._checks.require(step, port, frequency, what, value, limit, which)

        nominal = calibration_fixture.nominal(config, standard, np.array([frequency]))[0]
        nominal *= self._through.planes[frequency].passed ** 2
        slack = DELAY_SHARE * calibration_fixture.delay(config, standard) + DELAY_SLACK
        slack += 0.0 if self._through.knows_length else MAX_EXCESS / LIGHT
        limit = math.degrees(PHASE_SLACK + math.tau * frequency * slack)
        for probe, detector in calibration_fixture.paths(standard):
            if is_line and probe == detector:
                continue
            port, at = None if is_line else probe, (detector - 1, probe - 1)
            what = f"the share of the power that is not {'passed on' if is_line else 'reflected'}"
            require(port, what, abs(1 - abs(s[at]) ** 2), MAX_LINE_LOST if is_line else MAX_LOST)
            turn = s[at] / nominal[at]
            if config.transition_length is None:
                turn /= self._launches.setdefault(frequency, turn)
            off = abs(math.degrees(cmath.phase(turn)))
            require(port, "the phase's distance from the nominal one (deg)", off, limit)
        if is_line:
            what = "the difference between the two directions"
            require(None, what, abs(s[1, 0] - s[0, 1]), MAX_UNRECIPROCAL)

    def _steadied(self) -> tuple[dict[Connection, Complexes], Complexes]:
        """The standards without the wander that the closing through shows, and what that leaves."""
        measured = {standard: np.array(s) for standard, s in self._measured.items()}
        tolerances, left = self._record.bench.tolerances, []
        for n, frequency in enumerate(self._band.tolist()):
            opened = self._through.time("through", frequency)
            if not (retie := self.reties.get(frequency)):
                last = max((times[n] for times in self._times.values()), default=opened)
                left.append(tolerances.wander(last - opened))
                continue
            span = self._closed[frequency] - opened
            wander = tolerances.wander(span) * retie.restlessness
            trust = 2 * wander.imag**2 / (2 * wander.imag**2 + retie.ratio_error**2)
            turns = trust * np.angle(np.outer(retie.tie.gains, retie.turns))
            for standard, s in measured.items():
                s[n] *= np.exp(-1j * turns * (self._times[standard][n] - opened) / span)
            # Halfway along a walk whose end is known, and the half of that end which is not.
            left.append(complex(wander.real * 0.6, wander.imag * math.sqrt(0.37 - trust / 4)))
        return measured, np.array(left)

    def _transitions(self, fixture: fixtures.Fixture) -> list[list[Transition]]:
        found, before = [], 1 + 0j
        for frequency, singular, *halves in zip(
            self._band.tolist(), fixture.singular, fixture.left, fixture.right, strict=True
        ):
            if singular:  # never used: Calibration.check_fixture refuses the frequency
                found.append([Transition(0j, 1 + 0j, 0j)] * 2)
                continue
            # A sign that both halves share changes no result, but must not flip between neighbours.
            still = halves[0][1, 0] * cmath.rect(
                1, math.tau * frequency * self._record.fixture.delay
            )
            sign = math.copysign(1, (still / before).real)
            before = sign * still
            both = [
                Transition(complex(r[0, 0]), complex(sign * r[1, 0]), complex(r[1, 1]))
                for r in halves
            ]
            for port, transition in zip(PORTS, both, strict=True):
                lost = abs(1 - abs(transition.r11) ** 2 - abs(transition.r21) ** 2)
                what = "the share of the power that is lost or gained"
                self._checks.require("transitions", port, frequency, what, lost, MAX_LOST)
            found.append(both)
        return found

    def _shunts(self, half: Complexes) -> tuple[Complexes, Complexes]:
        """A shunt transition's admittance, and the square of its launch's transmission."""
        ratio = 50 / self._config.strip_impedance
        reflection = (1 + half[:, 1, 1]) / ratio - 1
        square = half[:, 1, 0] ** 2 / (1 + reflection) ** 2 / ratio
        return (1 - reflection) / (1 + reflection) - ratio, square

    def _mismatch_seen(self, fixture: fixtures.Fixture) -> Reals:
        """A shunt has no conductance. What it seems to have is a standard's mismatch."""
        config, seen = self._record.bench, np.zeros(len(self._band))
        is_matched = self._record.fixture.method == "matched"
        bound = math.sqrt(2) * config.standards.calibrator_error * is_matched
        for port, half in zip(PORTS, (fixture.left, fixture.right), strict=True):
            conductance = np.where(fixture.singular, 0.0, np.abs(self._shunts(half)[0].real))
            if is_matched:
                worst, step = int(conductance.argmax()), STEP_NAMES["calibrator"]
                what, limit = "the transition's apparent conductance", MAX_CONDUCTANCE + 2 * bound
                self._checks.require(step, port, self._band[worst], what, conductance[worst], limit)
            circle = np.array([self._shorts.errors[port, f] for f in self._band.tolist()])
            scatter = np.hypot(circle, 2 * config.tolerances.connection_reflection)
            is_shown = conductance / 2 > bound + SIGMAS / 2 * scatter
            seen = np.maximum(seen, is_shown * conductance / 2)
        return seen

    def _facts(self, fixture: fixtures.Fixture, planes: Complexes) -> dict[str, object]:
        planned, band = self._record.fixture, self._band
        facts: dict[str, object] = {"singular": tuple(band[fixture.singular].tolist())}
        # With one line, its own delay and loss cannot be told from those of the transitions.
        if fixture.gamma is not None and planned.method.startswith("two-line"):
            for name, values in (
                ("permittivity", fixtures.effective_permittivity(band, fixture.gamma)),
                ("loss", fixtures.loss_db_per_metre(fixture.gamma)),
            ):
                pairs = zip(values.tolist(), fixture.singular, strict=True)
                facts[name] = tuple(None if singular else value for value, singular in pairs)
        if planned.launch == "measured":
            lowest = int(np.argmin(fixture.singular))
            # The phase gives a length to within half a wave, so take the one nearest the stated.
            number = 2 * math.tau * band[lowest] / LIGHT
            near = self._config.transition_length or 0.8 * math.pi / number
            squares = (self._shunts(half)[1] / planes**2 for half in (fixture.left, fixture.right))
            facts["launch_lengths"] = tuple(
                near - cmath.phase(square[lowest] * cmath.rect(1, number * near)) / number
                for square in squares
            )
        return facts
