"""What one point's readings say together: the waves at the device, and its two loads."""

import cmath

import numpy as np

from bench.records.marks import Turns
from bench.records.readings import Reading
from bench.records.run import State
from bench.settings.bench import PORTS
from drivers.roles import Tone
from procedures.quantities import (
    SIDEBANDS,
    Derived,
    Quantity,
    Sideband,
    Symbol,
    labelled,
)
from procedures.results.waves import Interpreter, Readings
from procedures.tables import THROUGH
from rfmath import combiner, methods
from rfmath.arrays import Complexes
from rfmath.decibels import dbm
from rfmath.through import Sides
from rfmath.waves import Side, available_power, relative_excitation

COLUMNS: tuple[tuple[Symbol, Symbol], ...] = (("Gamma_1", "T_21"), ("T_12", "Gamma_2"))
"""The rows at port 1 and at port 2, for each probe."""


class Evidence:
    """Waves are at the device's planes, or at the coaxial ones if the through stands in for it."""

    def __init__(
        self,
        interpreter: Interpreter,
        readings: Readings,
        state: State,
        turns: Turns | None = None,
        coaxial: bool = False,
    ) -> None:
        self.interpreter = interpreter
        self.state = state
        self.readings = readings
        self.turns = turns
        self.coaxial = coaxial
        self._tuners: dict[float, Sides] = {}
        self._returns: dict[float, Complexes] = {}

    def tuners(self, frequency: float) -> Sides:
        """At the coaxial planes, and with the generators as they were for the standards.

        From the through if it was read at this setting, and else from the tuners' model.
        """
        if frequency not in self._tuners:
            sides = self.interpreter.through(self.readings, frequency)
            sides = sides or (self._modelled(1, frequency), self._modelled(2, frequency))
            self._tuners[frequency] = sides
        return self._tuners[frequency]

    def _modelled(self, port: int, frequency: float) -> Side:
        """The source has turned as far as it has at home, with time and with probe 2's offset."""
        carrier = self.interpreter.tuned(port, self.state.frequency)
        side = carrier.modelled(self.state.source if port == 1 else self.state.load)
        turn = self.interpreter.home_at(port, frequency).source / carrier.home_source
        return Side(side.load, side.source * turn)

    def side(self, port: int, frequency: float, tone: Tone | None, coaxial: bool = False) -> Side:
        """While that port's generator emits this, at whatever frequency."""
        tuner, level = self.tuners(frequency)[port - 1], tone.level if tone else None
        side = self.interpreter.in_state(port, frequency, tuner, level)
        if coaxial or self.coaxial:
            return side
        return self.interpreter.constants(frequency).port(port).transition.side(side)

    def sides(self, frequency: float, quantity: Quantity) -> Sides:
        """With the generators as they were in that row."""
        probes = self.readings[quantity].probes
        first, second = (self.side(port, frequency, probes.get(port)) for port in PORTS)
        return first, second

    def available_at(self, port: int, level: float) -> float:
        """The power that this generator level makes available to the device, in dBm."""
        tone = Tone(self.state.frequency, level)
        side = self.side(port, tone.frequency, tone)
        wave = self.interpreter.emitted(port, tone) * abs(self.turned(port))
        return dbm(available_power(side) * abs(wave) ** 2)

    def source_wave(self, quantity: Quantity, port: int) -> complex:
        reading = self.readings[quantity]
        wave = self._side_in(reading, port).source * self.interpreter.generated(reading, port)
        if self.turns and not _is_through(reading):
            wave *= self.turned(port)
        return wave

    def turned(self, port: int) -> complex:
        """What has become of a probe's wave since the through."""
        if not self.turns:
            return 1 + 0j
        return cmath.exp(complex(self.turns.gains[port - 1], self.turns.probes[port - 1]))

    def waves(self, quantity: Quantity, coaxial: bool = False) -> tuple[complex, complex]:
        """``a`` and ``b`` at the port that was read. The through's are at the coaxial planes."""
        reading = self.readings[quantity]
        port, wave = reading.port, self.detected(quantity)
        constants = self.interpreter.constants(reading.frequency).port(port)
        if self.turns and not _is_through(reading):
            wave /= cmath.rect(1, self.turns.detectors[port - 1])
        side, source = self._side_in(reading, port), self.source_wave(quantity, port)
        if not (coaxial or _is_through(reading)):
            return constants.strip_bridge.waves(wave, side.load, source)
        plain = self.side(port, reading.frequency, reading.probes.get(port), coaxial=True)
        return constants.coaxial_bridge.waves(wave, plain.load, source * plain.source / side.source)

    def detected(self, quantity: Quantity) -> complex:
        """``w``, put right for the references that leak through the device to the other side."""
        reading = self.readings[quantity]
        pair = None if _is_through(reading) else self._pair(reading)
        returned = self._returned(reading.frequency) if pair else None
        if pair is None or returned is None:
            return self.interpreter.detected(reading)
        waves = combiner.as_calibrated(*self._read(pair), returned, self.state.drive is None)
        return complex(waves[reading.port - 1])

    def _pair(self, reading: Reading) -> tuple[Reading, Reading] | None:
        """Both ports' readings of the same waves."""
        for other in self.readings.values():
            is_alike = other.probes == reading.probes and other.frequency == reading.frequency
            if (
                is_alike
                and other.port != reading.port
                and not (_is_through(other) or other.references)
            ):
                return (reading, other) if reading.port == 1 else (other, reading)
        return None

    def _read(self, pair: tuple[Reading, Reading]) -> tuple[Complexes, Complexes]:
        """Their waves and their references. One that was taken again had its own alone."""
        own = [self.interpreter.reference(reading, reading.port) for reading in pair]
        together = pair[0].time == pair[1].time
        references = np.array([own, own]) if together else np.diag(own)
        return np.array([self.interpreter.detected(reading) for reading in pair]), references

    def _returned(self, frequency: float) -> Complexes | None:
        """An oscillator's has been read. An amplifier's is reference 1 on the drive's way."""
        if frequency not in self._returns:
            interpreter, rows = self.interpreter, self.readings
            leaks = {
                3 - r.port: r for r in rows.values() if r.references and r.frequency == frequency
            }
            if leaks:
                side = next(n for n in SIDEBANDS if rows.get(labelled("leak_1", n)) is leaks[1])
                read = [
                    self._read((rows[labelled(one, side)], rows[labelled(two, side)]))
                    for one, two in COLUMNS
                ]
                columns, references = map(np.array, zip(*read, strict=True))
                crossing = [
                    interpreter.leak(leaks[n]) / interpreter.reference(leaks[n], n) for n in PORTS
                ]
                self._returns[frequency] = combiner.returned_waves(
                    columns, references, np.array(crossing)
                )
            elif interpreter.combiner and (forward := self._forward()):
                drive = forward[0].probes[1]
                source = self.side(1, drive.frequency, drive, True).source * interpreter.emitted(
                    1, drive
                )
                return np.outer(self._read(forward)[0] / source, [interpreter.combiner, 0])
        return self._returns.get(frequency)

    def _forward(self) -> tuple[Reading, Reading] | None:
        names = (
            name
            for name in ("Gamma_1", labelled("Gamma_1", "start"), labelled("Gamma_1", "witness"))
            if name in self.readings
        )
        return next(filter(None, (self._pair(self.readings[name]) for name in names)), None)

    def column(self, at_port_1: Quantity, at_port_2: Quantity) -> tuple[Complexes, Complexes]:
        """``a`` and ``b`` of one excitation, at both ports."""
        a, b = np.array([self.waves(at_port_1), self.waves(at_port_2)]).T
        return a, b

    def reflection(self, quantity: Quantity) -> complex:
        a, b = self.waves(quantity)
        return b / a

    def available(self, quantity: Quantity) -> float:
        """The drive of a row, in dBm."""
        source = self._side_in(self.readings[quantity], 1)
        return dbm(available_power(Side(source.load, self.source_wave(quantity, 1))))

    def delivered(self, quantity: Quantity) -> float:
        """To the load of the port that was read, in dBm."""
        a, b = self.waves(quantity)
        return dbm(abs(b) ** 2 - abs(a) ** 2)

    def gain(self, quantity: Quantity) -> float:
        return self.delivered(quantity) - self.available(quantity)

    def compression(self) -> float:
        """Of a version 1 run: how much less gain there is than at the start of the levelling.

        The source's reflection steps with its level, so that gain is first referred to this one.
        """
        lost = self.gain(labelled("T_21", "start")) - self.gain("T_21")
        if labelled("Gamma_1", "start") not in self.readings:
            return lost
        into = self.reflection(labelled("Gamma_1", "start"))
        now, then = (
            methods.accepted_share(self._side_in(self.readings[row], 1).load, into)
            for row in ("T_21", labelled("T_21", "start"))
        )
        return lost + dbm(1e-3 * now / then)

    def loaded(self, side: Sideband | None = None) -> methods.Loaded:
        forward = labelled("Gamma_1", side)
        first, second = self.sides(self.readings[forward].frequency, forward)
        return methods.Loaded(
            gamma_1=self.reflection(forward),
            gamma_2=self.reflection(labelled("Gamma_2", side)),
            t_21=self.waves(labelled("T_21", side))[1]
            / self.source_wave(labelled("T_21", side), 1),
            t_12=self.waves(labelled("T_12", side))[1]
            / self.source_wave(labelled("T_12", side), 2),
            load_1=first.load,
            load_2=second.load,
        )

    def excitation(self, quantity: Quantity) -> complex:
        """``s₁/s₂`` in a row with both probes on, from the through's row of the same name: (18).

        The through was read at other levels and planes, so its ratio is carried over.
        """
        ratio = self.source_wave(quantity, 1) / self.source_wave(quantity, 2)
        row = Derived(quantity.replace("Gamma", "Gamma'"))
        if not (reading := self.readings.get(row)):
            return ratio
        far = Side(self._side_in(reading, 1).load, self.source_wave(row, 1))
        far = self.interpreter.through_at(reading.frequency).side(far)
        found = relative_excitation(self.reflection(row), self._side_in(reading, 2).load, far.load)
        return ratio * found * self.source_wave(row, 2) / far.source

    def _side_in(self, reading: Reading, port: int) -> Side:
        return self.side(port, reading.frequency, reading.probes.get(port), _is_through(reading))


def _is_through(reading: Reading) -> bool:
    return reading.tags["connected"] == THROUGH
