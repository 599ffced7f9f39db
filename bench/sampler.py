"""Single samples of both detectors, each taken as soon as it is true."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import zip_longest

from bench.records.log import Recorder
from bench.records.readings import Part, Reading, dwelling
from bench.station import Station, Tones
from drivers.errors import Overload
from drivers.roles import Detector, Tone
from rfmath.averaging import LONGEST_DWELL, Dwelling
from rfmath.decibels import db

OVERLOAD = 1.15
"""Of full scale. The detector's law is not known beyond."""
ZERO_LIFE = 10.0
"""Seconds for which a meter's measurement of its own offset is trusted."""

UNREFERENCED = ("wave", "background")

Chore = Callable[[], None]


@dataclass(slots=True)
class Sample:
    reading: Reading
    phase: float = 0.0
    expected: float | None = None
    """Of full scale, if the range is to be chosen anew."""
    closes: bool = False
    """The last in its range, and so the one to ask a lock-in whether all was well."""


class Sampler:
    def __init__(self, station: Station, recorder: Recorder) -> None:
        self._station = station
        self._config = station.config
        self._recorder = recorder
        self._full_scale = {n: self._config.port(n).full_scale_volts for n in station.detectors}
        self._zeroed = dict.fromkeys(station.detectors, -math.inf)
        """When each meter last measured its own offset."""
        self._references: dict[int, Tone] = {}
        self._sampled = 0.0

    def take(
        self,
        part: Part,
        lanes: Sequence[Sequence[Sample]],
        meanwhile: Chore | None = None,
        parked: Tones | None = None,
    ) -> None:
        """One sample of each port at a time. A port that is done keeps its reference as it is.

        ``meanwhile`` is done while the first samples integrate or settle. ``parked`` is what a
        probe emits instead of going off.
        """
        if not (lanes := [lane for lane in lanes if lane]):
            return
        first = lanes[0][0].reading
        probes: Tones = first.probes
        if part in ("reference", "background"):
            probes = {**(parked or {}), **first.others}
            self._references = {
                n: tone for n, tone in self._references.items() if n not in first.references
            }
        if part in UNREFERENCED:
            self._references = dict(first.references) if part == "wave" else {}
        turns = [[sample for sample in turn if sample] for turn in zip_longest(*lanes)]
        if first.modulated:
            self._take_filtered(part, probes, turns, meanwhile)
        else:
            self._take_integrated(part, probes, turns, meanwhile)

    def _take_integrated(
        self, part: Part, probes: Tones, turns: list[list[Sample]], meanwhile: Chore | None
    ) -> None:
        """Meters start together, and are fetched in turn. One alone takes a dwell at one go."""
        settling = max(self._detector(sample.reading).settling_time for sample in turns[0])
        done = 0
        while done < len(turns):
            turn = turns[done]
            if self._step(part, turn) or not (done or part == "both"):
                self._station.emit(probes, self._references)
            self._station.clock.sleep(settling)  # a filtered meter also forgets its noise so
            self._choose_ranges(turn)
            dwell, detector = _dwell(turns, done), self._detector(turn[0].reading)
            if len(dwell) > 1 and not settling and hasattr(detector, "fetch_several"):
                for sample, volts in zip(dwell, detector.fetch_several(len(dwell)), strict=True):
                    self._record(sample, part, volts)
                done += len(dwell)
                continue
            reads = [self._start(sample, part, len(turn) > 1 or bool(meanwhile)) for sample in turn]
            if meanwhile:
                meanwhile()
            for sample, read in zip(turn, reads, strict=True):
                self._record(sample, part, read())
            done, meanwhile = done + 1, None

    def _take_filtered(
        self, part: Part, probes: Tones, turns: list[list[Sample]], meanwhile: Chore | None
    ) -> None:
        """A port's phase is stepped as soon as it is read, and settles while the other is read."""
        clock, changed = self._station.clock, dict[int, float]()
        detectors = [self._detector(sample.reading) for sample in turns[0]]
        settling = max(detector.settling_time for detector in detectors)
        spacing = max(_dwell_spacing(detector) for detector in detectors)

        def emit(samples: list[Sample]) -> None:
            self._station.emit(probes, self._references)
            changed.update(dict.fromkeys((sample.reading.port for sample in samples), clock.tick()))

        if self._step(part, turns[0]) or part != "both":
            emit(turns[0])
        self._choose_ranges(turns[0])
        if meanwhile:
            meanwhile()
        for turn, following in zip(turns, [*turns[1:], []], strict=True):
            for sample in turn:
                if (port := sample.reading.port) in changed:
                    now = clock.pause(settling, changed.pop(port))
                elif sample is turn[0]:  # which sets the pace for both
                    now = clock.pause(spacing, self._sampled)
                if sample is turn[0]:
                    self._sampled = now
                detector = self._detector(sample.reading)
                self._record(sample, part, (detector.read if sample.closes else _quick(detector))())
                if self._step(part, own := [s for s in following if s.reading.port == port]):
                    emit(own)

    def glance(self, meanwhile: Chore) -> dict[int, float]:
        """Both meters' volts as the bench stands, with whatever zero they last measured."""
        for detector in self._station.detectors.values():
            if hasattr(detector, "start"):
                detector.start()
        meanwhile()
        return {port: _quick(detector)() for port, detector in self._station.detectors.items()}

    def dwelling(self, reading: Reading) -> Dwelling:
        detector = self._detector(reading)
        settling = detector.settling_time
        cost = _dwell_spacing(detector) / settling if settling and reading.modulated else 1.0
        return dwelling(reading.modulated, cost)

    def name(self, reading: Reading) -> str:
        wires = self._config.port(reading.port)
        return (wires.lock_in if reading.modulated and wires.lock_in else wires.detector).instrument

    def overload(self, reading: Reading, share: float) -> Overload:
        limit = self._config.port(reading.port).detector_max
        return Overload(
            self.name(reading),
            f"overload: diode {reading.port} sees {limit + db(share):.1f} dBm and has no room "
            f"below its {limit:g} dBm. Lower the drive, or fit a larger pad and calibrate again",
        )

    def _step(self, part: Part, samples: list[Sample]) -> bool:
        """Choose the references, and say whether any differs from the last."""
        changed = False
        for sample in samples if part not in UNREFERENCED else ():
            r, known = sample.reading, self._references.get(sample.reading.port)
            if known is None or known.phase != sample.phase:
                tone = Tone(r.frequency, r.reference_level, sample.phase, r.modulated)
                self._references[r.port], changed = tone, True
        return changed

    def _choose_ranges(self, samples: list[Sample]) -> None:
        for sample in samples:
            if sample.expected is not None:
                volts = min(sample.expected, OVERLOAD) * self._full_scale[sample.reading.port]
                self._detector(sample.reading).expect(volts)

    def _start(self, sample: Sample, part: Part, early: bool) -> Callable[[], float]:
        """Returns what gives the volts: the quick way, if the detector has one and it will do."""
        reading, detector = sample.reading, self._detector(sample.reading)
        if part == "wave" and not 0 <= reading.time - self._zeroed[reading.port] < ZERO_LIFE:
            self._zeroed[reading.port] = reading.time
            return detector.read
        if early and hasattr(detector, "start"):
            detector.start()
        return _quick(detector)

    def _record(self, sample: Sample, part: Part, volts: float) -> None:
        reading = sample.reading
        self._recorder.sample(reading, part, volts, sample.phase)
        if (share := (volts - reading.zero) / self._full_scale[reading.port]) > OVERLOAD:
            raise self.overload(reading, share)

    def _detector(self, reading: Reading) -> Detector:
        station = self._station
        return (station.lock_ins if reading.modulated else station.detectors)[reading.port]


def _dwell(turns: list[list[Sample]], first: int) -> list[Sample]:
    """From this turn on, the samples of a port that is alone and stays at one phase."""
    dwell = []
    for sample, *others in turns[first : first + LONGEST_DWELL]:
        if others or sample.phase != turns[first][0].phase:
            break
        dwell.append(sample)
    return dwell


def _quick(detector: Detector) -> Callable[[], float]:
    return detector.fetch if hasattr(detector, "fetch") else detector.read


def _dwell_spacing(detector: Detector) -> float:
    return float(getattr(detector, "dwell_spacing", detector.settling_time))
