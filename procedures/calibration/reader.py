"""Taking a calibration's readings, or recalling those of a part that was finished before."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial

from bench.receiver import Averaging, Receiver, Wanted
from bench.records.log import Recorder
from bench.records.marks import PartMark
from bench.records.readings import Reading, Scale, Tags
from bench.settings.bench import PORTS
from bench.station import Station
from drivers.roles import Tone
from procedures import level_plan
from procedures.calibration.waves import Taken
from rfmath.decibels import db, watts

WEAKEST_DB = 20.0


class Reader:
    def __init__(self, station: Station, recorder: Recorder, taken: Taken) -> None:
        self.station, self.config, self.recorder = station, station.config, recorder
        self.receiver = Receiver(station, recorder, taken.ratio)
        self.levels = {port: level_plan.through_level(self.config, port) for port in PORTS}
        """Every standard is read at these, so that each generator keeps one reflection."""
        self.finished = {mark.part: mark.used for mark in recorder.log.marked(PartMark)}
        self._taken = taken
        self._recalled: Iterator[float] | None = None
        self._used: list[float] = []

    @property
    def is_live(self) -> bool:
        return self._recalled is None

    @contextmanager
    def part(self, name: str, prepare: Callable[[], None]) -> Iterator[None]:
        """What stands or falls together. Its mark lists the readings and values that it used."""
        if name in self.finished:
            self._recalled = iter(self.finished[name])
            yield
            return
        self._recalled = None
        prepare()
        self._used = []
        yield
        self.recorder.mark(PartMark(part=name, used=self._used))

    def value(self, take: Callable[[], float]) -> float:
        value = next(self._recalled) if self._recalled else take()
        self._used.append(value)
        return value

    def reading(self, take: Callable[[], Reading]) -> Reading:
        return self.recorder.log.readings[int(self.value(lambda: take().id))]

    def move(self, volts: Mapping[int, Sequence[float]]) -> None:
        """A tuner that is left out goes home."""
        if self.is_live:
            self.station.move_tuners(*(volts.get(n) or self.station.home(n) for n in PORTS))

    def read(
        self,
        step: str,
        frequency: float,
        probe: int,
        ports: Sequence[int],
        level: float | None = None,
        parked: float | None = None,
        reference_level: float | None = None,
        averaging: Averaging | None = None,
    ) -> None:
        """``parked`` is a level at which the other probe stays on, beside the frequency."""
        level = self.levels[probe] if level is None else level
        tags = Tags(step=step, probe=probe)
        wanted = [
            Wanted(port, tags, averaging or self._averaging(probe, port, level), reference_level)
            for port in ports
        ]
        self._take(frequency, probe, level, parked, wanted)

    def read_tuners(self, frequency: float, probe: int, parked: float | None) -> None:
        """A tuner may pass little, so the reflection is read to a share of what it does pass."""
        level, far = self.levels[probe], 3 - probe

        def reflection(readings: list[Reading]) -> Averaging:
            share = db(Scale(self.config, far, modulated=False).of(readings[0], "wave")[0])
            loss = min(level_plan.at_diode(self.config, probe, far, level) - share, WEAKEST_DB)
            return self._averaging(probe, probe, level, loss + 3)

        tags = Tags(step="tuners", probe=probe)
        passed = Wanted(far, tags, self._averaging(probe, far, level, WEAKEST_DB))
        self._take(frequency, probe, level, parked, [passed, Wanted(probe, tags, reflection)])

    def power(self, step: str, frequency: float, probe: int) -> float:
        def take() -> float:
            self.station.emit({probe: Tone(frequency, self.levels[probe])})
            power = self.station.power_meter.read(frequency)
            tags = Tags(step=step, quantity="power", probe=probe, frequency=frequency)
            return self.recorder.scalar(self.station.clock.now(), tags, power).value

        return self.value(take)

    def _averaging(self, probe: int, port: int, level: float, weakest_db: float = 3.0) -> Averaging:
        full = level_plan.at_diode(self.config, probe, port, level)
        smallest = watts(full + self.config.port(port).detector_max - weakest_db)
        return Averaging(self.config.receiver.precision / 100, smallest)

    def _take(
        self, frequency: float, probe: int, level: float, parked: float | None, wanted: list[Wanted]
    ) -> None:
        tones = {probe: Tone(frequency, level)}
        if parked is not None:
            tones[3 - probe] = Tone(frequency + self.config.receiver.offset, parked)
        fresh = self.receiver.read_ports(frequency, tones, wanted) if self.is_live else []
        for _ in wanted:
            self._taken.add(self.reading(partial(fresh.pop, 0)))
