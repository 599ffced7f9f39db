"""What can be wrong in the transitions that a calibration finds, source by source."""

import math
from collections.abc import Mapping

import numpy as np

from bench.connection import Connection
from bench.records.calibration import Calibration
from procedures.calibration import fixture as calibration_fixture
from procedures.calibration.short import ShortSolver
from procedures.calibration.through import ThroughSolver
from procedures.calibration.waves import Taken
from rfmath.arrays import Complexes, Reals
from rfmath.fixture_errors import PORTS, Adapter, FixtureErrors, either_way, joint
from rfmath.sliding_short import LIGHT

LAUNCH_SHARE = 0.06
"""The rms error of a stated launch: within 10 %."""
BETWEEN_STANDARDS = 12.0
"""The seconds of wander that each standard has of its own."""


class StripErrors:
    """``errors`` has the through first, and then the ``standards`` in their order."""

    def __init__(
        self, record: Calibration, errors: FixtureErrors, standards: Mapping[Connection, Complexes]
    ) -> None:
        self._record, self._errors, self._tolerances = record, errors, record.bench.tolerances
        self._standards = dict(enumerate(standards.items(), 1))
        self._omega = math.tau * np.array(record.frequencies)
        share, degrees = self._tolerances.connection_magnitude, self._tolerances.connection_phase
        self._passed = complex(share / 100, math.radians(degrees))

    def of_standards(self, noises: Mapping[Connection, Reals], wander: Complexes) -> None:
        """``wander`` is what each channel did between the through and the standards, rms."""
        errors, tolerances, kind = self._errors, self._tolerances, "strip standards"
        phases = math.hypot(tolerances.phase / 2, abs(tolerances.wander(BETWEEN_STANDARDS)))
        for number, (standard, s) in self._standards.items():
            paths = calibration_fixture.paths(standard)
            for port in {probe - 1 for probe, _ in paths}:
                for adapter in joint(self._passed, tolerances.connection_reflection):
                    errors.of_adapter(kind, adapter, [port], number)
            rms = np.hypot(noises[standard], phases * np.abs(s))
            for probe, detector in paths:
                only = np.zeros((2, 2))
                only[detector - 1, probe - 1] = 1
                for part in either_way(rms * only):
                    errors.of_readings(kind, {number: np.asarray(part)})
        everything = {number: s for number, (_, s) in self._standards.items()}
        for only in np.eye(2):
            for part in either_way(tolerances.tuner_return):  # the load at home is not as it was
                changes = {n: s @ np.diag(only * part) @ s for n, s in everything.items()}
                errors.of_readings("tuner repeatability", changes)
            for channel in (only[:, None], only[None, :]):
                for turn in (wander.real, 1j * wander.imag):
                    changes = {n: s * channel * turn[:, None, None] for n, s in everything.items()}
                    errors.of_readings("wander", changes)

    def of_models(self, seen: Reals | float) -> None:
        """What a method takes its standards and its transitions to be, and they are not quite.

        ``seen`` is a mismatch that has shown, of the calibrator or of the sliding short's line.
        """
        errors, tolerances, fixture = self._errors, self._tolerances, self._record.fixture
        passed = np.stack([errors.fixture.left[:, 1, 0], errors.fixture.right[:, 1, 0]], axis=1)
        for part in either_way(self._record.bench.standards.calibrator_error):
            changes = {
                number: (part * passed**2)[:, :, None] * np.eye(2)
                for number, (standard, _) in self._standards.items()
                if standard.what == "calibrator"
            }
            errors.of_readings("the calibrator's match", changes)
        if not fixture.is_shunt:
            return
        errors.of_adapter("a mismatched standard", Adapter(seen, 0.0, -seen), PORTS)
        series = 0.5j * self._omega * tolerances.transition_inductance / 50
        errors.of_adapter("transition model", Adapter(series, -series, series), PORTS, inside=True)
        fringe = -2j * self._omega * tolerances.open_capacitance * 50
        for number, (standard, s) in self._standards.items():
            if standard.what == "empty":
                errors.of_readings("the launch", {number: s * fringe[:, None, None]})
        if fixture.launch == "stated":
            length = LAUNCH_SHARE * (self._record.bench.fixture.transition_length or 0.0)
            turn = Adapter(passed=1j * self._omega * length / LIGHT)
            errors.of_adapter("the launch", turn, PORTS, inside=True)

    def of_planes(self, taken: Taken, shorts: ShortSolver, through: ThroughSolver) -> None:
        """Errors of the coaxial planes. A method that takes any transition takes these in too."""
        errors, tolerances, record = self._errors, self._tolerances, self._record
        if not (record.fixture.is_shunt or record.fixture.method == "none"):
            return
        band = record.frequencies
        for port in PORTS:
            for adapter in joint(self._passed, tolerances.connection_reflection):
                errors.of_adapter("connecting the short", adapter, [port])
            for part in either_way(np.array([shorts.errors[port + 1, f] for f in band])):
                for adapter in (Adapter(part), Adapter(passed=part / 2), Adapter(inner=part)):
                    errors.of_adapter("sliding short", adapter, [port])
            ages = [
                through.time("through", f) - taken.of("short", f, port + 1, port + 1)[-1].time
                for f in band
            ]
            wander = np.array([tolerances.wander(age).imag for age in ages]) / math.sqrt(2)
            errors.of_adapter("wander", Adapter(passed=1j * wander), [port])
        step = tolerances.short_impedance / 100
        errors.of_adapter("sliding short", Adapter(step, 0.0, -step), PORTS)
        stated = 2 * np.array([through.planes[f].error for f in band])
        reading = math.hypot(tolerances.phase / 2, record.bench.receiver.precision / 200)
        for kind, parts in (
            ("connecting the through", (self._passed.real, 1j * self._passed.imag)),
            ("detector noise", either_way(reading * bool(tolerances.detector_noise))),
            ("the through's length and loss", (stated.real, 1j * stated.imag)),
        ):
            for part in parts:
                errors.of_adapter(kind, Adapter(passed=part), [0], 0)

    def stored(self) -> list[dict[str, tuple[tuple[float, ...], ...]]]:
        """At each frequency, without what is too small to count."""
        factors = {kind: np.round(factor, 7) for kind, factor in self._errors.factors().items()}
        return [
            {
                kind: tuple(map(tuple, (factor[n][:, kept] + 0.0).tolist()))
                for kind, factor in factors.items()
                if (kept := np.abs(factor[n]).max(axis=0) > 1e-5).any()
            }
            for n in range(len(self._omega))
        ]
