"""The phase-stepped receiver: a complex wave from one scalar detector and its reference."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from statistics import fmean, median

import numpy as np

from bench.records.log import Recorder
from bench.records.readings import SUSPECT, Ratio, Reading, Scale, Tags
from bench.sampler import Chore, Sample, Sampler
from bench.station import Station, Tones
from drivers.errors import InstrumentError, Overload
from drivers.roles import Tone
from rfmath.averaging import stepped
from rfmath.decibels import db, dbm, watts
from rfmath.phase_stepping import fit_sinusoid

PHASES = {"four-phase": (0.0, 90.0, 180.0, 270.0), "three-phase": (0.0, 120.0, 240.0)}
THREE_PHASE_WINDOW = 0.5
"""The largest |ρ| at which the quadratic is used: well inside its root, and well conditioned."""
REFERENCE_TOLERANCE_DB = 6.0
DARK_SAMPLES = 16
DARK_LIFE = 120.0
"""Seconds for which a diode's reading in the dark is trusted."""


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
    leak_of: Tone | None = None
    """The other port's reference, if what leaks of that is the wave."""


class Receiver:
    def __init__(
        self, station: Station, recorder: Recorder, ratio: Callable[[Reading], Ratio]
    ) -> None:
        """``ratio`` evaluates a finished reading."""
        self._ratio = ratio
        self._zeroed = -math.inf
        self._station = station
        self._config = station.config
        self._recorder = recorder
        self._zeros: dict[int, float] = {}
        self._sampler = Sampler(station, recorder)
        self._reference_gain = {1: 1.0, 2: 1.0}
        """The last reference read, over its nominal power."""

    def zero(self) -> None:
        """Read both diodes in the dark. Nothing may be oscillating."""
        self._station.emit({})
        self._zeroed = self._station.clock.now()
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

    def read_ports(
        self,
        frequency: float,
        probes: Tones,
        ports: Sequence[Wanted],
        meanwhile: Chore | None = None,
        parked: Tones | None = None,
    ) -> list[Reading]:
        """As ``read``, with the ports' references stepped together. A retake is made alone.

        ``meanwhile`` is done during the first sample, when the host would only wait. While a
        lock-in reads the reference alone, a probe goes to its ``parked`` tone instead of off.
        """
        readings = self._begin(frequency, probes, ports, meanwhile)
        plans = [
            (w.averaging(readings) if callable(w.averaging) else w.averaging, w.reference_level)
            for w in ports
        ]
        self._step(readings, plans, parked)
        for number, first in enumerate(readings):
            if not (first.references or self._ratio(first).residual <= SUSPECT):
                again = self._begin(frequency, probes, [ports[number]])
                self._step(again, [plans[number]], parked)
                readings[number] = again[0]
        return readings

    def sweep(
        self, port: int, reference: Tone, probes: Tones, phases: Sequence[float], tags: Tags
    ) -> Reading:
        """One pass over the given phases, for the detector's law or the reference's ripple."""
        (reading,) = self._begin(reference.frequency, probes, [Wanted(port, tags, Averaging(1.0))])
        self._recorder.reference(reading, reference.level, "sweep")
        self._sampler.take("both", [[Sample(reading, phase) for phase in phases]])
        self._finish([reading], [1])
        return reading

    def level(self, port: int, probes: Tones, references: Tones, tags: Tags) -> float:
        """The continuous power at a diode, in nominal watts."""
        self._station.emit(probes, references)
        return self._watts(port, self._station.detectors[port].read(), tags)

    def is_lit(self, least: float, tags: Tags, meanwhile: Chore) -> bool:
        """Whether either diode sees more than this many watts, with every source off."""
        self._station.emit({})
        try:
            return any(
                self._watts(port, volts, tags) > least / 2
                and self.level(port, {}, {}, tags) > least
                for port, volts in self._sampler.glance(meanwhile).items()
            )
        except Overload:
            return True

    def _watts(self, port: int, volts: float, tags: Tags) -> float:
        self._recorder.scalar(self._station.clock.now(), {**tags, "port": port}, volts)
        return (volts - self._zeros[port]) / self._config.port(port).responsivity

    def _begin(
        self,
        frequency: float,
        probes: Tones,
        ports: Sequence[Wanted],
        meanwhile: Chore | None = None,
    ) -> list[Reading]:
        tones = (*probes.values(), *filter(None, (w.leak_of for w in ports)))
        modulated = any(tone.pulsed and tone.frequency == frequency for tone in tones)
        now = self._station.clock.now()
        if not modulated and now - self._zeroed > DARK_LIFE:
            self.zero()
            now = self._station.clock.now()
        readings = [
            Reading(
                id=self._recorder.next_id(),
                time=now,
                tags=wanted.tags,
                port=wanted.port,
                frequency=frequency,
                probes=dict(probes),
                modulated=modulated,
                zero=0.0 if modulated else self._zeros[wanted.port],
                references={3 - wanted.port: wanted.leak_of} if wanted.leak_of else {},
            )
            for wanted in ports
        ]
        for reading in readings:
            self._recorder.begin(reading)
        lanes = [[Sample(reading, expected=1.0, closes=True)] for reading in readings]
        self._sampler.take("wave", lanes, meanwhile)
        return readings

    def _step(
        self,
        readings: list[Reading],
        plans: list[tuple[Averaging, float | None]],
        parked: Tones | None,
    ) -> None:
        """The first cycle decides how many samples follow."""
        pairs = list(zip(readings, plans, strict=True))
        self._sampler.take("both", [self._first_cycle(r, level) for r, (_, level) in pairs])
        passes, repeats = zip(*(self._needs(r, plan) for r, (plan, _) in pairs), strict=True)
        # Both keep step: a reference that stood still would leak into the other diode as a wave.
        passes = (max(passes, key=sum),) * len(passes)
        lanes = [
            [Sample(reading, phase) for phase in stepped(PHASES[reading.solution], further)]
            for reading, further in zip(readings, passes, strict=True)
        ]
        self._sampler.take("both", lanes)
        self._finish(readings, repeats, parked if readings[0].modulated else None)

    def _first_cycle(self, reading: Reading, level: float | None) -> list[Sample]:
        scale = Scale(self._config, reading.port, reading.modulated)
        wave = abs(float(scale.of(reading, "wave")[0]))
        solution = "four-phase"
        if level is None:
            level, solution = self._subrange(reading, scale, wave)
        self._recorder.reference(reading, level, solution)
        reference = self._expected(reading.port, level) / scale.watts
        peak = (math.sqrt(wave + 5 * scale.floor) + math.sqrt(reference)) ** 2
        first, *rest = PHASES[solution]
        return [Sample(reading, first, 4 * peak), *(Sample(reading, phase) for phase in rest)]

    def _needs(self, reading: Reading, averaging: Averaging) -> tuple[list[int], int]:
        """The samples at each phase in each further pass, and the samples of E."""
        scale, count = Scale(self._config, reading.port, reading.modulated), len(reading.phases)
        reference = self._expected(reading.port, reading.reference_level) / scale.watts
        fit = fit_sinusoid(np.radians(reading.phases), scale.of(reading, "both"))
        swing = max(abs(fit.swing), math.sqrt(averaging.smallest / scale.watts * reference))
        allowed = averaging.precision / math.sqrt(2)  # shared with the reading of E
        most = averaging.max_cycles or self._config.receiver.max_cycles
        dwelling = self._sampler.dwelling(reading)
        noise, jitter = scale.noise(fit.mean), scale.swing_jitter(abs(fit.swing))
        share = abs(fit.swing) / swing if swing else 1.0
        own = scale.noise(reference)
        if reading.has_background:
            background = max(fit.mean - reference - abs(fit.swing) ** 2 / reference, 0.0)
            own = math.hypot(scale.noise(reference + background), scale.noise(background))
        return (
            dwelling.passes(noise, jitter, allowed * swing * math.sqrt(count), most),
            dwelling.repeats(share * own, allowed * reference, most),
        )

    def _subrange(self, reading: Reading, scale: Scale, wave: float) -> tuple[float, str]:
        """The reference level that gives the least noise and leaves the diode room."""
        port = reading.port
        powers = {
            level: self._expected(port, level) / scale.watts
            for level in self._config.reference_levels(port)
        }
        fitting = {q: e for q, e in powers.items() if math.sqrt(wave) + math.sqrt(e) <= 1}
        if not fitting:
            raise self._sampler.overload(reading, wave)
        # The quadratic would take a background for part of the reference.
        solution = "four-phase" if reading.has_background else self._config.receiver.solution
        if solution == "three-phase":
            in_window = {q: e for q, e in fitting.items() if wave <= THREE_PHASE_WINDOW**2 * e}
            fitting, solution = (in_window, solution) if in_window else (fitting, "four-phase")
        return min(fitting, key=lambda level: scale.ratio_noise(wave, fitting[level])), solution

    def _finish(
        self, readings: list[Reading], repeats: Sequence[int], parked: Tones | None = None
    ) -> None:
        """Read E, with the wave's own probes off and the reference as it was left."""
        lanes = [
            [Sample(r, r.phases[-1], closes=number == count - 1) for number in range(count)]
            for r, count in zip(readings, repeats, strict=True)
        ]
        self._sampler.take("reference", lanes, parked=parked)
        if readings[0].has_background:
            self._sampler.take("background", lanes)
        for reading in readings:
            self._end(reading)

    def _end(self, reading: Reading) -> None:
        """Check that the reference is there."""
        port, wires = reading.port, self._config.port(reading.port)
        dark = fmean(reading.volts["background"] or [reading.zero])
        power = (fmean(reading.volts["reference"]) - dark) / wires.responsivity
        gain = power / watts(reading.reference_level - wires.reference_loss)
        if abs(db(gain)) > REFERENCE_TOLERANCE_DB:
            seen = f"{dbm(power):.1f} dBm" if power > 0 else "nothing"
            raise InstrumentError(
                self._sampler.name(reading),
                f"it sees {seen} of reference {port}, where the bench file expects "
                f"{reading.reference_level - wires.reference_loss:.1f} dBm. Check the cables, and "
                f"port{port}.reference_loss and responsivity (with its sign)",
            )
        self._reference_gain[port] = gain
        self._recorder.end(reading)

    def _expected(self, port: int, level: float) -> float:
        return self._reference_gain[port] * watts(level - self._config.port(port).reference_loss)
