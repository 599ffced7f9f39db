"""From a calibration's raw readings to its constants, checking each step on the way."""

import cmath
import math
from itertools import pairwise
from typing import Any

import numpy as np

from bench.connection import Connection
from bench.records.calibration import Calibration, StandardsRecord
from bench.records.constants import (
    CalibrationErrors,
    Constants,
    KnownLoad,
    PortConstants,
    ThroughConstants,
    nominal_wave,
)
from bench.settings.bench import PORTS
from procedures import level_plan, tying
from procedures.calibration import standards
from procedures.calibration.checks import NOMINAL_DB, Checks
from procedures.calibration.fixture import paths
from procedures.calibration.short import ShortSolver
from procedures.calibration.strips import Found, StripSolver
from procedures.calibration.through import ThroughSolver, two_port
from procedures.calibration.tuner_band import TunerSolver
from procedures.calibration.waves import Taken
from rfmath.decibels import dbm, watts
from rfmath.sliding_short import LIGHT


class Solver:
    """Each standard has a solver of its own. This one has the sensor, and joins their results."""

    def __init__(self, record: Calibration) -> None:
        stated = standards.stated(record.bench, record.fixture.method, record.frequencies)
        self.checks = checks = Checks()
        self.taken = Taken(record, checks)
        self.shorts = ShortSolver(record, self.taken, checks)
        self.through = ThroughSolver(record, stated.through, self.taken, self.shorts, checks)
        self.strips = StripSolver(record, stated, self.taken, self.shorts, self.through, checks)
        self.tuners = TunerSolver(record, self.taken, self.through, checks)
        self._record, self._config, self._stated = record, record.bench, stated
        self._powers: dict[float, float] = {}

    def check_level_steps(self, frequency: float) -> None:
        for port in PORTS:
            steps = [step for _, step in sorted(self.taken.levels(port, frequency).probes.items())]
            off = max((abs(abs(b / a) - 1) for a, b in pairwise(steps)), default=0)
            what = "the error of one attenuator step"
            self.checks.require("level steps", port, frequency, what, off, 0.5)

    def check_sensor(self, frequency: float, power: float) -> None:
        self._powers[frequency] = power
        expected = level_plan.through_level(self._config, 1) - self._config.port1.probe_loss
        for what, value, limit in (
            (
                "the power's distance from what the bench file predicts (dB)",
                abs(dbm(power) - expected),
                NOMINAL_DB,
            ),
            ("the sensor's reflection", abs(self._reflection("sensor", 1, frequency)), 0.35),
        ):
            self.checks.require("absolute power", None, frequency, what, value, limit)

    def check_nothing_passes(self, port: int, at_far_diode: float, at_sensor: float) -> None:
        """The sensor and the through are well matched too, but they pass power on."""
        config, level = self._config, level_plan.through_level(self._config, port)
        far = config.port(3 - port)
        full = watts(level_plan.at_diode(config, port, 3 - port, level) + far.detector_max)
        sent = watts(level - config.port(port).probe_loss)
        share = max(at_far_diode / full, at_sensor / sent, 0.0)
        what = "the share of the power that comes out elsewhere"
        frequency = self._record.frequencies[0]
        self.checks.require("microstrip calibrator", port, frequency, what, share, 0.05)

    def check_strip_standard(self, connection: Connection, frequency: float) -> None:
        step, s = connection.what, np.zeros((2, 2), complex)
        if step == "line":
            then = self.through.baselines[frequency]
            s = two_port(then.bridges, then.home, self.taken.both_ways(step, frequency))
        else:
            for port, _ in paths(connection):
                s[port - 1, port - 1] = self._reflection(step, port, frequency)
        self.strips.take(connection, frequency, s)

    def solution(self) -> dict[str, Any]:
        """The fields that complete the record."""
        fixture, found = self.strips.solve()
        pairs = [
            [self._constants(carrier, tone, one) for tone in self.taken.tones(carrier)]
            for carrier, one in zip(self._record.frequencies, found, strict=True)
        ]
        fields: dict[str, Any] = {
            "fixture": fixture,
            "standards": self._standards(),
            "laws": tuple(self.taken.laws[port].coefficients for port in PORTS),
            "carriers": tuple(carrier for carrier, _ in pairs),
            "sidebands": tuple(sideband for _, sideband in pairs),
            "checks": self.checks.worst,
        }
        carriers = self.tuners.with_home_loads(self._record.model_copy(update=fields))
        return fields | {"carriers": tuple(carriers)}

    def _standards(self) -> StandardsRecord:
        band, through = np.array(self._record.frequencies), self.through
        stated = self._config.standards.through_length or 0.0
        if self._config.standards.through_file and len(band) > 1:
            phases = np.unwrap([cmath.phase(s.r21) for s in self._stated.through.values()])
            stated = max(-np.polyfit(band, phases, 1)[0] * LIGHT / math.tau, 0.0)
        return StandardsRecord(
            through_length=stated + through.excess,
            short_zero=-through.excess / 2 if through.knows_length else None,
            short_loss=tuple(self.shorts.lines[port].loss * 20 / math.log(10) for port in PORTS),
        )

    def _constants(self, carrier: float, frequency: float, found: Found) -> Constants:
        """Level steps and power vary too slowly to differ at the sideband; a transition turns."""
        turn = cmath.rect(1, -math.tau * (frequency - carrier) * self._record.fixture.delay)
        then, scale, ports = self.through.baselines[frequency], self._absolute_scale(carrier), []
        known = list(zip(tying.settings(self._config), then.loads, strict=False))
        for port, bridge, home, transition in zip(
            PORTS, then.bridges, then.home, found.transitions, strict=True
        ):
            changes = {
                f"when_{state}": self.through.changes[f"probe {state}", port, carrier]
                for state in ("off", "weak")
            }
            ports.append(
                PortConstants(
                    alpha=bridge.alpha * scale,
                    beta=bridge.beta * scale,
                    home_load=home.load,
                    home_source=home.source / scale,
                    r11=transition.r11,
                    r21=transition.r21 * turn,
                    r22=transition.r22 * turn**2,
                    levels=self.taken.levels(port, carrier),
                    tuner=self.tuners.constants(port, frequency, home.source / scale),
                    generators=self.shorts.generators[port, carrier].model_copy(update=changes),
                    known_loads=tuple(
                        KnownLoad(volts=volts, load=load)
                        for (_, volts), (owner, load) in known
                        if owner == port
                    ),
                )
            )
        errors = CalibrationErrors(
            transitions=found.errors, scale=self.through.planes[carrier].error.real
        )
        through = then.through
        return Constants(
            frequency=frequency,
            ports=(ports[0], ports[1]),
            through=ThroughConstants(s11=through.r11, s21=through.r21, s22=through.r22),
            errors=errors if frequency == carrier else None,
        )

    def _absolute_scale(self, frequency: float) -> float:
        """``β₁``, taken to be real. The sensor reads the power of the wave that enters it."""
        fit, reflection = self.shorts.fits[1, frequency], self._reflection("sensor", 1, frequency)
        tone = self.taken.of("sensor", frequency, 1, 1)[-1].probes[1]
        entering = fit.source * nominal_wave(tone) / (1 - fit.load * reflection)
        passed = self.through.planes[frequency].passed
        return abs(entering * passed) / math.sqrt(self._powers[frequency])

    def _reflection(self, step: str, port: int, frequency: float) -> complex:
        wave = self.taken.wave(step, frequency, port, port)
        return complex(self.shorts.fits[port, frequency].reflection(np.array(wave)))
