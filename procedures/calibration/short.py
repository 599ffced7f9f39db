"""What the sliding short gives: each port's own constants, and what leaks in from the other."""

import math

import numpy as np

from bench.records.calibration import Calibration
from bench.records.constants import GeneratorConstants
from drivers.roles import Tone
from procedures import level_plan
from procedures.calibration.checks import MODEL_ERROR, NOMINAL_DB, SIGMAS, Checks
from procedures.calibration.waves import Taken
from rfmath import sliding_short
from rfmath.arrays import Complexes
from rfmath.decibels import dbm
from rfmath.generators import Measured
from rfmath.sliding_short import AirLine, OnePort

MAX_LEAK = 0.03
"""Of what the port's own probe gives with the short."""


class ShortSolver:
    def __init__(self, record: Calibration, taken: Taken, checks: Checks) -> None:
        self.fits: dict[tuple[int, float], OnePort] = {}
        """By port and frequency."""
        self.lines: dict[int, AirLine] = {}
        self.generators: dict[tuple[int, float], GeneratorConstants] = {}
        self.errors: dict[tuple[int, float], float] = {}
        """The rms error of each of a fit's constants. Both by port and carrier."""
        self._config, self._taken, self._checks = record.bench, taken, checks
        self._band, self._offsets = record.frequencies, np.array(record.short_offsets)

    def leak_positions(self, carrier: float) -> tuple[int, int]:
        """Opposite reflections tell a leak into the detector from one into the probe."""
        reflections = sliding_short.short_reflection(carrier, self._offsets)
        return 0, int(np.abs(reflections - reflections[0]).argmax())

    def check_reflecting(self, port: int, probe: Tone, power: float) -> None:
        expected = level_plan.at_diode(self._config, port, port, probe.level)
        off = abs(dbm(power) - self._config.port(port).detector_max - expected)
        what = "the reflection's distance from the level that the bench file predicts (dB)"
        self._checks.require("sliding short", port, probe.frequency, what, off, NOMINAL_DB)

    def check_phases(self, port: int) -> None:
        """The short has not moved, but the generators have been to other frequencies and back."""
        taken, frequency, tolerances = self._taken, self._band[0], self._config.tolerances
        first, again = (taken.of(step, frequency, port, port)[0] for step in ("short", "repeat"))
        then, now = taken.measured(first), taken.measured(again)
        wander = abs(tolerances.wander(again.time - first.time))
        spread = math.hypot(now.noise / abs(then.value), tolerances.phase, wander, MODEL_ERROR)
        what, change = "the change of a reading after retuning", abs(now.value / then.value - 1)
        self._checks.require("phase coherence", port, frequency, what, change, 2 * SIGMAS * spread)

    def solve(self, port: int) -> None:
        taken = self._taken
        scatter = {carrier: self._scatter(port, carrier) for carrier in self._band}
        rows = np.array([self._waves("short", port, carrier) for carrier in self._band])
        self.lines[port] = sliding_short.fit_air_line(
            self._band, self._offsets, rows, np.array(list(scatter.values()))
        )
        skew = math.radians(self._config.tolerances.phase_setting) / 2
        for carrier in self._band:
            expected = math.hypot(scatter[carrier], skew)
            limit = min(SIGMAS * math.hypot(expected, self._config.tolerances.phase), 0.1)
            for frequency in taken.tones(carrier):
                fit, misfit = self.fit("short", port, frequency)
                self.fits[port, frequency] = fit
                for what, value, most in (
                    ("the bridge's apparent directivity", abs(fit.directivity), 0.5),
                    ("the tuner's apparent reflection at 0 V", abs(fit.load), 0.6),
                    ("the misfit of the circle", misfit, limit),
                ):
                    self._checks.require("sliding short", port, frequency, what, value, most)
            of_scatter, of_skew = sliding_short.directivity_weights(carrier, self._offsets)
            self.errors[port, carrier] = math.hypot(
                of_scatter * max(scatter[carrier], misfit / 2 - skew),
                math.hypot(of_skew, abs(fit.directivity)) * skew,
            )
            self._solve_leaks(port, carrier)

    def fit(self, step: str, port: int, frequency: float) -> tuple[OnePort, float]:
        reflections = self.lines[port].reflection(frequency, self._offsets)
        return sliding_short.fit_one_port(reflections, self._waves(step, port, frequency))

    def _waves(self, step: str, port: int, frequency: float) -> Complexes:
        taken = self._taken
        return np.array([taken.measured(r).value for r in taken.of(step, frequency, port, port)])

    def _scatter(self, port: int, carrier: float) -> float:
        """Of the reflection at one position."""
        tolerances, readings = self._config.tolerances, self._taken.of("short", carrier, port, port)
        ratios = [self._taken.ratio(reading) for reading in readings]
        return math.hypot(
            max(ratio.noise / (abs(ratio.value) or 1e-9) for ratio in ratios),
            tolerances.short_phase(carrier),
            math.radians(tolerances.phase_jitter),
            abs(tolerances.wander((readings[-1].time - readings[0].time) / 3)),
            MODEL_ERROR / 3,
        )

    def _solve_leaks(self, port: int, carrier: float) -> None:
        taken = self._taken
        first, second = (taken.measured(r) for r in taken.of("leak", carrier, 3 - port, port))
        own = self._waves("short", port, carrier)[list(self.leak_positions(carrier))].tolist()
        noise = math.hypot(first.noise, second.noise, 1e-7 * abs(own[0]))
        apart = own[1] - own[0]
        crosstalk = Measured((second.value - first.value) / apart, noise / abs(apart)).or_zero
        direct = (first.value + second.value - crosstalk * sum(own)) / 2
        what = "the other probe's leak, as a share of this port's own"
        size = max(abs(direct / own[0]), abs(crosstalk))
        self._checks.require("leakage", port, carrier, what, size, MAX_LEAK)
        taken.leaks[port, carrier] = leak = Measured(direct, noise / 2).or_zero
        ripple = taken.ripples[port, carrier]
        self.generators[port, carrier] = GeneratorConstants(
            ripple=ripple.or_zero,
            ripple_noise=ripple.noise,
            leak=leak,
            crosstalk=crosstalk,
            leak_noise=noise / 2,
        )
