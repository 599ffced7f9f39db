"""The phase-stepped receiver: a complex wave from one scalar detector and its reference."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean, median

import numpy as np

from bench.logbook import Recorder
from bench.readings import SUSPECT, Part, Reading, Scale, Tags, evaluate
from bench.station import Station, Tones
from drivers.errors import InstrumentError, Overload
from drivers.roles import Detector, Tone
from rfmath.decibels import db, dbm, watts
from rfmath.detector_law import DetectorLaw
from rfmath.phase_stepping import fit_sinusoid

PHASES = {"four-phase": (0.0, 90.0, 180.0, 270.0), "three-phase": (0.0, 120.0, 240.0)}
THREE_PHASE_WINDOW = 0.5
"""The largest |ρ| at which the quadratic is used: well inside its root, and well conditioned."""
OVERLOAD = 1.15
"""Of full scale. The detector's law is not known beyond."""
REFERENCE_TOLERANCE_DB = 6.0
DARK_SAMPLES = 16


@dataclass(frozen=True)
class Averaging:
    precision: float
    """Relative to the wave."""
    smallest: float = 0.0
    """Watts at the diode. A weaker wave, such as a good match's reflection, counts as this."""
    max_cycles: int | None = None
    """Instead of the bench file's."""


class Receiver:
    def __init__(self, station: Station, recorder: Recorder, laws: dict[int, DetectorLaw]) -> None:
        self.laws = laws
        self._station = station
        self._config = station.config
        self._recorder = recorder
        self._zeros: dict[int, float] = {}
        self._reference_gain = {1: 1.0, 2: 1.0}
        """The last reference read, over its nominal power."""

    def zero(self) -> None:
        """Read both diodes in the dark. Nothing may be oscillating."""
        self._station.emit({})
        for port, detector in self._station.detectors.items():
            detector.expect(self._config.port(port).full_scale_volts)
            now, tags = self._station.clock.now(), Tags(quantity="dark", port=port)
            dark = [
                self._recorder.scalar(now, tags, detector.read()).value for _ in range(DARK_SAMPLES)
            ]
            # One sample with a wrong digit would shift every later reading.
            middle = median(dark)
            usual = median(abs(volts - middle) for volts in dark)
            self._zeros[port] = fmean(v for v in dark if abs(v - middle) <= 10 * usual)

    def read(
        self,
        port: int,
        frequency: float,
        probes: Tones,
        tags: Tags,
        averaging: Averaging,
        reference_level: float | None = None,
    ) -> Reading:
        """The wave at ``frequency``; probes at other frequencies stay on throughout.

        The subrange is chosen from the wave's power, unless a level is given. A reading whose
        residual is too large is taken once more, and it is the caller's to judge after that.
        """
        for _ in range(2):
            reading = self._begin(port, frequency, probes, tags)
            self._step(reading, averaging, reference_level)
            if evaluate(reading, self.laws[port], self._config).residual <= SUSPECT:
                break
        return reading

    def sweep(
        self, port: int, probe: Tone, reference_level: float, phases: Sequence[float], tags: Tags
    ) -> Reading:
        """One pass over the given phases, for the detector's law."""
        reading = self._begin(port, probe.frequency, {port: probe}, tags)
        self._recorder.reference(reading, reference_level, "sweep")
        for phase in phases:
            self._sample(reading, "both", phase)
        self._finish(reading, 1)
        return reading

    def level(self, port: int, probes: Tones, references: Tones, tags: Tags) -> float:
        """The continuous power at a diode, in nominal watts."""
        self._station.emit(probes, references)
        volts = self._station.detectors[port].read()
        self._recorder.scalar(self._station.clock.now(), {**tags, "port": port}, volts)
        return (volts - self._zeros[port]) / self._config.port(port).responsivity

    def _begin(self, port: int, frequency: float, probes: Tones, tags: Tags) -> Reading:
        modulated = any(tone.pulsed and tone.frequency == frequency for tone in probes.values())
        reading = Reading(
            id=self._recorder.next_id(),
            time=self._station.clock.now(),
            tags=tags,
            port=port,
            frequency=frequency,
            probes=dict(probes),
            modulated=modulated,
            zero=0.0 if modulated else self._zeros[port],
        )
        self._recorder.begin(reading)
        self._sample(reading, "wave", expected=1.0)
        return reading

    def _step(self, reading: Reading, averaging: Averaging, level: float | None) -> None:
        scale = Scale(self._config, reading.port, reading.modulated)
        wave = abs(float(scale.of(reading, "wave")[0]))
        solution = "four-phase"
        if level is None:
            level, solution = self._subrange(reading, scale, wave)
        self._recorder.reference(reading, level, solution)
        reference = self._expected(reading.port, level) / scale.watts
        peak = (math.sqrt(wave + 5 * scale.floor) + math.sqrt(reference)) ** 2
        for number, phase in enumerate(PHASES[solution]):
            self._sample(reading, "both", phase, expected=None if number else 4 * peak)

        fit = fit_sinusoid(np.radians(reading.phases), scale.of(reading, "both"))
        swing = max(abs(fit.swing), math.sqrt(averaging.smallest / scale.watts * reference))
        allowed = averaging.precision / math.sqrt(2)  # shared with the reading of E
        noise = scale.swing_noise(fit.mean, abs(fit.swing), len(reading.phases))
        for phase in PHASES[solution] * (self._repeats(noise, allowed * swing, averaging) - 1):
            self._sample(reading, "both", phase)
        share = abs(fit.swing) / swing if swing else 1.0
        self._finish(
            reading, self._repeats(share * scale.noise(reference), allowed * reference, averaging)
        )

    def _repeats(self, noise: float, allowed: float, averaging: Averaging) -> int:
        most = averaging.max_cycles or self._config.receiver.max_cycles
        return most if noise**2 >= most * allowed**2 else max(math.ceil((noise / allowed) ** 2), 1)

    def _subrange(self, reading: Reading, scale: Scale, wave: float) -> tuple[float, str]:
        """The reference level that gives the least noise and leaves the diode room."""
        port = reading.port
        powers = {
            level: self._expected(port, level) / scale.watts
            for level in self._config.reference_levels(port)
        }
        fitting = {q: e for q, e in powers.items() if math.sqrt(wave) + math.sqrt(e) <= 1}
        if not fitting:
            raise self._overload(reading, wave)
        solution = self._config.receiver.solution
        if solution == "three-phase":
            in_window = {q: e for q, e in fitting.items() if wave <= THREE_PHASE_WINDOW**2 * e}
            fitting, solution = (in_window, solution) if in_window else (fitting, "four-phase")
        wave = max(wave, scale.floor / 10)

        def noise(level: float) -> float:
            e = fitting[level]
            swing = math.sqrt(wave * e)
            return math.hypot(scale.swing_noise(wave + e, swing, 4) / swing, scale.noise(e) / e)

        return min(fitting, key=noise), solution

    def _finish(self, reading: Reading, repeats: int) -> None:
        """Read E, with the wave's own probes off, and check that the reference is there."""
        for _ in range(repeats):
            self._sample(reading, "reference")
        port, wires = reading.port, self._config.port(reading.port)
        power = (fmean(reading.volts["reference"]) - reading.zero) / wires.responsivity
        gain = power / watts(reading.reference_level - wires.reference_loss)
        if abs(db(gain)) > REFERENCE_TOLERANCE_DB:
            seen = f"{dbm(power):.1f} dBm" if power > 0 else "nothing"
            raise InstrumentError(
                self._name(reading),
                f"it sees {seen} of reference {port}, where the bench file expects "
                f"{reading.reference_level - wires.reference_loss:.1f} dBm. Check the cables, and "
                f"port{port}.reference_loss and responsivity (with its sign)",
            )
        self._reference_gain[port] = gain
        self._recorder.end(reading)

    def _sample(
        self, reading: Reading, part: Part, phase: float = 0.0, expected: float | None = None
    ) -> None:
        station, port, probes = self._station, reading.port, reading.probes
        reference = Tone(reading.frequency, reading.reference_level, phase, reading.modulated)
        if part == "reference":
            probes = {n: tone for n, tone in probes.items() if tone.frequency != reading.frequency}
        station.emit(probes, {} if part == "wave" else {port: reference})
        detector = self._detector(reading)
        station.clock.sleep(detector.settling_time)
        full_scale = self._config.port(port).full_scale_volts
        if expected is not None:
            detector.expect(min(expected, OVERLOAD) * full_scale)
        volts = detector.read()
        self._recorder.sample(reading, part, volts, phase)
        if (volts - reading.zero) / full_scale > OVERLOAD:
            raise self._overload(reading, (volts - reading.zero) / full_scale)

    def _expected(self, port: int, level: float) -> float:
        return self._reference_gain[port] * watts(level - self._config.port(port).reference_loss)

    def _detector(self, reading: Reading) -> Detector:
        station = self._station
        return (station.lock_ins if reading.modulated else station.detectors)[reading.port]

    def _name(self, reading: Reading) -> str:
        wires = self._config.port(reading.port)
        return (wires.lock_in if reading.modulated and wires.lock_in else wires.detector).instrument

    def _overload(self, reading: Reading, share: float) -> Overload:
        limit = self._config.port(reading.port).detector_max
        return Overload(
            self._name(reading),
            f"overload: diode {reading.port} sees {limit + db(share):.1f} dBm and has no room "
            f"below its {limit:g} dBm. Lower the drive, or fit a larger pad and calibrate again",
        )
