"""From a calibration's raw readings to its constants, checking each step on the way."""

import math
from collections import defaultdict
from itertools import pairwise, product
from typing import Any

import numpy as np

from bench.calibration import Calibration
from bench.config import PORTS
from bench.constants import (
    Constants,
    Levels,
    PortConstants,
    TunerConstants,
    attenuator_range,
    nominal_wave,
)
from bench.operator import Connection
from bench.readings import SUSPECT, Ratio, Reading, Scale, evaluate
from drivers.roles import Tone
from procedures import calibration_fixture, level_plan
from procedures.calibration_checks import Checks
from procedures.tuner_learning import Learning
from rfmath import sliding_short, transitions, waves
from rfmath.arrays import Complexes
from rfmath.decibels import db, dbm, watts
from rfmath.detector_law import DetectorLaw, Sweep, fit_law
from rfmath.sliding_short import OnePort
from rfmath.tuner import TunerModel

SIGMAS = 6.0
"""A misfit is accepted up to this many times what the stated tolerances explain."""
MODEL_ERROR = 3e-4
NOMINAL_DB = 8.0
"""How far a level may be from what the bench file's nominal losses predict."""

STEP_NAMES = {
    "subrange": "level steps",
    "level step": "level steps",
    "short": "sliding short",
    "through": "through",
    "recheck": "through",
    "tuners": "tuners",
    "sensor": "absolute power",
    "calibrator": "microstrip calibrator",
    **calibration_fixture.STEPS,
}


class Solver:
    """Takes readings as they come, so that a wrong standard is caught at its own step."""

    def __init__(self, record: Calibration) -> None:
        self.laws: dict[int, DetectorLaw] = {}
        self.checks = Checks()
        self._record = record
        self._config = record.bench
        self._taken: dict[tuple[object, ...], list[tuple[Reading, Ratio]]] = defaultdict(list)
        self._powers: dict[float, float] = {}
        self._tuners: dict[tuple[int, float], TunerModel] = {}
        self._shorts: dict[tuple[int, float], OnePort] = {}
        self._strips = calibration_fixture.StripSolver(record, self.checks)

    def take(self, reading: Reading) -> None:
        ratio = evaluate(reading, self.laws[reading.port], self._config)
        step, port, frequency = str(reading.tags["step"]), reading.port, reading.frequency
        self.checks.require(
            STEP_NAMES[step], port, frequency, "a reading's residual (σ)", ratio.residual, SUSPECT
        )
        self._taken[step, frequency, reading.tags["probe"], port].append((reading, ratio))

    def check_reflecting(self, port: int, probe: Tone, power: float) -> None:
        expected = level_plan.at_diode(self._config, port, port, probe.level)
        off = abs(dbm(power) - self._config.port(port).detector_max - expected)
        what = "the reflection's distance from the level that the bench file predicts (dB)"
        self.checks.require("sliding short", port, probe.frequency, what, off, NOMINAL_DB)

    def solve_law(self, port: int, readings: list[Reading]) -> None:
        scale = Scale(self._config, port, modulated=False)
        sweeps = [
            Sweep(scale.of(r, "both"), scale.of(r, "wave").mean(), scale.of(r, "reference").mean())
            for r in readings
        ]
        share = math.hypot(scale.share, scale.jitter, 2e-5)
        phases = np.radians(readings[0].phases)
        self.laws[port], misfit = fit_law(phases, sweeps, share, scale.floor, scale.phase)
        frequency = readings[0].frequency
        self.checks.require("detector law", port, frequency, "the misfit (σ)", misfit, SIGMAS)

    def check_short(self, port: int) -> None:
        offsets, tolerances = np.array(self._record.short_offsets), self._config.tolerances
        for carrier in self._record.frequencies:
            for frequency in self._both(carrier):
                taken = self._taken["short", frequency, port, port]
                readings = np.array([self._wave(carrier, *pair) for pair in taken])
                fit, misfit = sliding_short.fit_one_port(
                    sliding_short.short_reflection(frequency, offsets), readings
                )
                self._shorts[port, frequency] = fit
                expected = math.hypot(
                    max(ratio.noise / (abs(ratio.value) or 1e-9) for _, ratio in taken),
                    4 * math.pi * frequency / sliding_short.LIGHT * tolerances.short_position,
                    tolerances.phase,
                    MODEL_ERROR,
                )
                for what, value, limit in (
                    ("the bridge's apparent directivity", abs(fit.directivity), 0.5),
                    ("the tuner's apparent reflection at home", abs(fit.load), 0.6),
                    ("the misfit of the circle", misfit, min(SIGMAS * expected, 0.1)),
                ):
                    self.checks.require("sliding short", port, frequency, what, value, limit)

    def check_through(self, carrier: float, step: str = "through") -> None:
        tolerances = self._config.tolerances
        limit = SIGMAS * math.hypot(2 * tolerances.connection, tolerances.phase, 3 * MODEL_ERROR)
        for frequency in self._both(carrier):
            home, readings = self._home(frequency), self._through(carrier, frequency, step)
            transmission = waves.tie_ports(home, readings)[1]
            what = "the transmission's distance from 1"
            self.checks.require("through", None, frequency, what, abs(transmission - 1), limit)
            sides = waves.solve_through(self._bridges(carrier, frequency), readings)
            off = max(abs(side.load - port.load) for side, port in zip(sides, home, strict=True))
            what = "the distance of the loads from those that the short gave"
            self.checks.require("through", None, frequency, what, off, limit)

    def check_level_steps(self, frequency: float) -> None:
        for port in PORTS:
            steps = [step for _, step in sorted(self._levels(port, frequency).probes.items())]
            off = max((abs(b / a - 1) for a, b in pairwise(steps)), default=0)
            what = "the error of one attenuator step"
            self.checks.require("level steps", port, frequency, what, off, 0.5)

    def tuner_sides(self, frequency: float) -> tuple[waves.Side, waves.Side]:
        """Both tuners in the state last read, each source relative to its own at home."""
        bridges = self._bridges(frequency, frequency)
        sides = waves.solve_through(bridges, self._through(frequency, frequency, "tuners"))
        relative = []
        for port, side, bridge, home in zip(
            PORTS, sides, bridges, self._home(frequency), strict=True
        ):
            level = level_plan.through_level(self._config, port)
            step = self._levels(port, frequency).probes[attenuator_range(level)]
            relative.append(waves.Side(side.load, side.source * bridge.beta / home.source / step))
        first, second = relative
        return first, second

    def check_tuners(self, frequency: float, learning: Learning) -> None:
        """A model that fits but does not predict is left out: the rest of the calibration holds."""
        for port, model, misfit in zip(PORTS, learning.models, learning.misfits, strict=True):
            what = "the model's misfit"
            self.checks.require("tuners", port, frequency, what, misfit, learning.limit)
            if learning.missed <= learning.limit:
                self._tuners[port, frequency] = model

    def check_sensor(self, frequency: float, power: float) -> None:
        self._powers[frequency] = power
        reading, _ = self._taken["sensor", frequency, 1, 1][-1]
        expected = reading.probes[1].level - self._config.port1.probe_loss
        for what, value, limit in (
            (
                "the power's distance from what the bench file predicts (dB)",
                abs(dbm(self._powers[frequency]) - expected),
                NOMINAL_DB,
            ),
            ("the sensor's reflection", abs(self._reflection("sensor", 1, frequency)), 0.25),
        ):
            self.checks.require("absolute power", None, frequency, what, value, limit)

    def check_nothing_passes(self, port: int, at_far_diode: float, at_sensor: float) -> None:
        """The sensor and the through are well matched too, but they pass power on."""
        config, level = self._config, level_plan.anchor_level(self._config, port)
        far = config.port(3 - port)
        full = watts(level_plan.at_diode(config, port, 3 - port, level) + far.detector_max)
        sent = watts(level - config.port(port).probe_loss)
        share = max(at_far_diode / full, at_sensor / sent, 0.0)
        what = "the share of the power that comes out elsewhere"
        frequency = self._record.frequencies[0]
        self.checks.require("microstrip calibrator", port, frequency, what, share, 0.05)

    def check_calibrator(self, port: int, frequency: float) -> None:
        r11, ohm = self._reflection("calibrator", port, frequency), self._strip_ohm
        step = "microstrip calibrator"
        off = abs(r11 - (ohm - 50) / (ohm + 50))
        self.checks.require(step, port, frequency, "the transition's reflection", off, 0.4)
        off = abs(db(transitions.shunt_conductance(r11, ohm)))
        what = "its conductance's distance from the strip's (dB)"
        self.checks.require(step, port, frequency, what, off, 0.7)

    def check_strip_standard(self, connection: Connection, frequency: float) -> None:
        step, s = connection.what, np.zeros((2, 2), complex)
        if step == "line":
            s = self._two_port(step, frequency)
        else:
            for port, _ in calibration_fixture.paths(connection):
                s[port - 1, port - 1] = self._reflection(step, port, frequency)
        self._strips.take(connection, frequency, s)

    def _two_port(self, step: str, frequency: float) -> Complexes:
        """S between the coaxial planes."""
        readings, a, b = self._through(frequency, frequency, step), *np.zeros((2, 2, 2), complex)
        sides = zip(self._bridges(frequency, frequency), self._home(frequency), strict=True)
        for (port, (bridge, home)), probe in product(enumerate(sides), (0, 1)):
            source = home.source / bridge.beta if port == probe else 0j
            a[port, probe], b[port, probe] = bridge.waves(readings[probe][port], home.load, source)
        return np.asarray(b @ np.linalg.inv(a))

    def solution(self) -> dict[str, Any]:
        """The fields that complete the record."""
        band, fixture = self._record.frequencies, self._record.fixture
        if fixture.method == "matched":
            found = [
                [
                    transitions.Transition.shunt(
                        self._reflection("calibrator", port, f), self._strip_ohm
                    )
                    for port in PORTS
                ]
                for f in band
            ]
        else:
            fixture, found = self._strips.solve()
        pairs = [
            [self._constants(c, f, both) for f in self._both(c)]
            for c, both in zip(band, found, strict=True)
        ]
        return {
            "fixture": fixture,
            "laws": tuple(self.laws[port].coefficients for port in PORTS),
            "carriers": tuple(carrier for carrier, _ in pairs),
            "sidebands": tuple(sideband for _, sideband in pairs),
            "checks": self.checks.worst,
        }

    def _constants(
        self, carrier: float, frequency: float, found: list[transitions.Transition]
    ) -> Constants:
        """Level steps and power vary too slowly to differ at the sideband; a transition turns."""
        turn = complex(np.exp(-2j * np.pi * (frequency - carrier) * self._record.fixture.delay))
        home = self._home(frequency)
        beta_1 = self._absolute_scale(carrier)
        betas = (beta_1, beta_1 * waves.tie_ports(home, self._through(carrier, frequency))[0])
        ports = []
        for port, fit, beta, transition in zip(PORTS, home, betas, found, strict=True):
            ports.append(
                PortConstants(
                    alpha=fit.directivity * beta,
                    beta=beta,
                    home_load=fit.load,
                    home_source=fit.source / beta,
                    r11=transition.r11,
                    r21=transition.r21 * turn,
                    r22=transition.r22 * turn**2,
                    levels=self._levels(port, carrier),
                    tuner=self._tuner(port, frequency, fit.source / beta),
                )
            )
        return Constants(frequency=frequency, ports=(ports[0], ports[1]))

    def _tuner(self, port: int, frequency: float, home_source: complex) -> TunerConstants | None:
        """The model was learnt relative to the home source, before the power was known."""
        if not (model := self._tuners.get((port, frequency))):
            return None
        return TunerConstants(
            max_volts=model.max_volts,
            curves=model.curves,
            numerator=tuple(term / home_source for term in model.numerator),
            denominator=tuple(term / home_source for term in model.denominator),
            poles=model.poles,
        )

    def _bridges(self, carrier: float, frequency: float) -> tuple[waves.Bridge, waves.Bridge]:
        """With ``β₁ = 1``."""
        first, second = home = self._home(frequency)
        ratio = waves.tie_ports(home, self._through(carrier, frequency))[0]
        return waves.Bridge(first.directivity, 1), waves.Bridge(second.directivity * ratio, ratio)

    def _absolute_scale(self, frequency: float) -> complex:
        """``β₁``, taken to be real. The sensor reads the power of the wave that enters it."""
        fit, reflection = self._shorts[1, frequency], self._reflection("sensor", 1, frequency)
        tone = self._taken["sensor", frequency, 1, 1][-1][0].probes[1]
        entering = fit.source * nominal_wave(tone) / (1 - fit.load * reflection)
        return complex(abs(entering) / math.sqrt(self._powers[frequency]))

    def _levels(self, port: int, frequency: float) -> Levels:
        anchor = attenuator_range(level_plan.anchor_level(self._config, port))
        probes = {anchor: 1 + 0j}
        for detector, base in ((port, "level step"), (3 - port, "through")):
            unit = self._wave(frequency, *self._taken[base, frequency, port, detector][0])
            for reading, ratio in self._taken["level step", frequency, port, detector]:
                step = self._wave(frequency, reading, ratio) / unit
                probes.setdefault(attenuator_range(reading.probes[port].level), step)
        return Levels(references=self._references(port, frequency), probes=probes)

    def _references(self, port: int, carrier: float) -> dict[str, complex]:
        """One wave read in every subrange gives the ratios between them."""
        taken = self._taken["subrange", carrier, port, port]
        return {f"{r.reference_level:g}": taken[0][1].value / ratio.value for r, ratio in taken}

    def _wave(self, carrier: float, reading: Reading, ratio: Ratio) -> complex:
        """At the detector, per nominal √W of the one probe that was on."""
        (tone,) = reading.probes.values()
        reference = self._references(reading.port, carrier)[f"{reading.reference_level:g}"]
        return ratio.value * reference / nominal_wave(tone)

    def _through(
        self, carrier: float, frequency: float, step: str = "through"
    ) -> waves.ThroughReadings:
        def wave(probe: int, detector: int) -> complex:
            return self._wave(carrier, *self._taken[step, frequency, probe, detector][-1])

        return (wave(1, 1), wave(1, 2)), (wave(2, 1), wave(2, 2))

    def _reflection(self, step: str, port: int, frequency: float) -> complex:
        wave = self._wave(frequency, *self._taken[step, frequency, port, port][-1])
        return complex(self._shorts[port, frequency].reflection(np.array(wave)))

    def _home(self, frequency: float) -> tuple[OnePort, OnePort]:
        return self._shorts[1, frequency], self._shorts[2, frequency]

    def _both(self, carrier: float) -> tuple[float, float]:
        return carrier, carrier + self._config.receiver.offset

    @property
    def _strip_ohm(self) -> float:
        return self._config.fixture.strip_impedance
