"""The phase-stepped receiver: a complex wave from one scalar detector and its reference."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import zip_longest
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
ZERO_LIFE = 10.0
"""Seconds for which a meter's measurement of its own offset is trusted."""


@dataclass(frozen=True)
class Averaging:
    precision: float
    """Relative to the wave."""
    smallest: float = 0.0
    """Watts at the diode. A weaker wave, such as a good match's reflection, counts as this."""
    max_cycles: int | None = None
    """Instead of the bench file's."""


@dataclass(frozen=True)
class Wanted:
    """One port's part in a joint reading."""

    port: int
    tags: Tags
    averaging: Averaging | Callable[[list[Reading]], Averaging]
    """A function is given the readings of all ports, once they hold the wave's power."""
    reference_level: float | None = None


@dataclass(frozen=True)
class _Sample:
    reading: Reading
    phase: float = 0.0
    expected: float | None = None
    """Of full scale, if the range is to be chosen anew."""
    closes: bool = False
    """The last in its range, and so the one to ask a lock-in whether all was well."""


class Receiver:
    def __init__(self, station: Station, recorder: Recorder, laws: dict[int, DetectorLaw]) -> None:
        self.laws = laws
        self._station = station
        self._config = station.config
        self._recorder = recorder
        self._zeros: dict[int, float] = {}
        self._zeroed = {1: -math.inf, 2: -math.inf}
        """When each meter last measured its own offset."""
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
        wanted = Wanted(port, tags, averaging, reference_level)
        return self.read_ports(frequency, probes, [wanted])[0]

    def read_ports(self, frequency: float, probes: Tones, ports: Sequence[Wanted]) -> list[Reading]:
        """As ``read``, with the ports' references stepped together. A retake is made alone."""
        readings = self._begin(frequency, probes, {w.port: w.tags for w in ports})
        plans = [
            (w.averaging(readings) if callable(w.averaging) else w.averaging, w.reference_level)
            for w in ports
        ]
        self._step(readings, plans)
        for number, first in enumerate(readings):
            if not evaluate(first, self.laws[first.port], self._config).residual <= SUSPECT:
                again = self._begin(frequency, probes, {first.port: first.tags})
                self._step(again, [plans[number]])
                readings[number] = again[0]
        return readings

    def sweep(
        self, port: int, probe: Tone, reference_level: float, phases: Sequence[float], tags: Tags
    ) -> Reading:
        """One pass over the given phases, for the detector's law."""
        (reading,) = self._begin(probe.frequency, {port: probe}, {port: tags})
        self._recorder.reference(reading, reference_level, "sweep")
        self._take("both", [(_Sample(reading, phase) for phase in phases)])
        self._finish([reading], {port: 1})
        return reading

    def level(self, port: int, probes: Tones, references: Tones, tags: Tags) -> float:
        """The continuous power at a diode, in nominal watts."""
        self._station.emit(probes, references)
        volts = self._station.detectors[port].read()
        self._recorder.scalar(self._station.clock.now(), {**tags, "port": port}, volts)
        return (volts - self._zeros[port]) / self._config.port(port).responsivity

    def _begin(self, frequency: float, probes: Tones, tags: dict[int, Tags]) -> list[Reading]:
        modulated = any(tone.pulsed and tone.frequency == frequency for tone in probes.values())
        now = self._station.clock.now()
        readings = [
            Reading(
                id=self._recorder.next_id(),
                time=now,
                tags=tags[port],
                port=port,
                frequency=frequency,
                probes=dict(probes),
                modulated=modulated,
                zero=0.0 if modulated else self._zeros[port],
            )
            for port in tags
        ]
        for reading in readings:
            self._recorder.begin(reading)
        self._take("wave", [iter([_Sample(r, expected=1.0, closes=True)]) for r in readings])
        return readings

    def _step(self, readings: list[Reading], plans: list[tuple[Averaging, float | None]]) -> None:
        repeats: dict[int, int] = {}
        lanes = [self._phases(r, *plan, repeats) for r, plan in zip(readings, plans, strict=True)]
        self._take("both", lanes)
        self._finish(readings, repeats)

    def _phases(
        self, reading: Reading, averaging: Averaging, level: float | None, repeats: dict[int, int]
    ) -> Iterator[_Sample]:
        """The first cycle decides how many follow, and the port's ``repeats`` of E."""
        scale = Scale(self._config, reading.port, reading.modulated)
        wave = abs(float(scale.of(reading, "wave")[0]))
        solution = "four-phase"
        if level is None:
            level, solution = self._subrange(reading, scale, wave)
        self._recorder.reference(reading, level, solution)
        reference = self._expected(reading.port, level) / scale.watts
        peak = (math.sqrt(wave + 5 * scale.floor) + math.sqrt(reference)) ** 2
        for number, phase in enumerate(PHASES[solution]):
            yield _Sample(reading, phase, expected=None if number else 4 * peak)

        fit = fit_sinusoid(np.radians(reading.phases), scale.of(reading, "both"))
        swing = max(abs(fit.swing), math.sqrt(averaging.smallest / scale.watts * reference))
        allowed = averaging.precision / math.sqrt(2)  # shared with the reading of E
        noise = scale.swing_noise(fit.mean, abs(fit.swing), len(reading.phases))
        for phase in PHASES[solution] * (self._repeats(noise, allowed * swing, averaging) - 1):
            yield _Sample(reading, phase)
        share = abs(fit.swing) / swing if swing else 1.0
        repeats[reading.port] = self._repeats(
            share * scale.noise(reference), allowed * reference, averaging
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

    def _finish(self, readings: list[Reading], repeats: dict[int, int]) -> None:
        """Read E, with the wave's own probes off."""
        lanes = [[_Sample(r)] * (repeats[r.port] - 1) + [_Sample(r, closes=True)] for r in readings]
        self._take("reference", [iter(lane) for lane in lanes])
        for reading in readings:
            self._end(reading)

    def _end(self, reading: Reading) -> None:
        """Check that the reference is there."""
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

    def _take(self, part: Part, lanes: Sequence[Iterator[_Sample]]) -> None:
        """One sample of each port at a time. A port that is done keeps its reference as it is."""
        references: dict[int, Tone] = {}
        for turn in zip_longest(*lanes):
            samples: list[_Sample] = [sample for sample in turn if sample]
            first = samples[0].reading
            probes = first.probes
            if part == "reference":
                probes = {
                    n: tone for n, tone in probes.items() if tone.frequency != first.frequency
                }
            for sample in samples if part != "wave" else ():
                r = sample.reading
                references[r.port] = Tone(r.frequency, r.reference_level, sample.phase, r.modulated)
            self._station.emit(probes, references)
            self._station.clock.sleep(max(self._detector(s.reading).settling_time for s in samples))
            reads = [self._start(sample, part, len(samples) > 1) for sample in samples]
            for sample, read in zip(samples, reads, strict=True):
                reading, volts = sample.reading, read()
                self._recorder.sample(reading, part, volts, sample.phase)
                share = (volts - reading.zero) / self._config.port(reading.port).full_scale_volts
                if share > OVERLOAD:
                    raise self._overload(reading, share)

    def _start(self, sample: _Sample, part: Part, in_company: bool) -> Callable[[], float]:
        """Returns what gives the volts: the quick way, if the detector has one and it will do."""
        reading, detector = sample.reading, self._detector(sample.reading)
        if sample.expected is not None:
            full_scale = self._config.port(reading.port).full_scale_volts
            detector.expect(min(sample.expected, OVERLOAD) * full_scale)
        if reading.modulated:
            if sample.closes:
                return detector.read
        elif part == "wave" and not 0 <= reading.time - self._zeroed[reading.port] < ZERO_LIFE:
            self._zeroed[reading.port] = reading.time
            return detector.read
        if in_company and hasattr(detector, "start"):
            detector.start()
        return getattr(detector, "fetch", detector.read)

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
