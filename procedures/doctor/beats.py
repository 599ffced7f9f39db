"""Complex waves for the doctor, by phase stepping with nominal losses and no calibration."""

import cmath
import math
from dataclasses import replace

import numpy as np

from bench.receiver import PHASES
from bench.settings.bench import PORTS
from drivers.roles import Tone
from procedures.doctor.findings import PROBES, REFERENCES, Channel, Examination
from rfmath.phase_stepping import Sinusoid, fit_sinusoid

CYCLE = PHASES["four-phase"]
Tones = dict[Channel, Tone]


def step(
    exam: Examination, tones: Tones, stepped: Channel, diode: int, cycles: int = 1
) -> Sinusoid:
    """What one diode reads while one channel goes round."""
    return _step(exam, tones, (stepped,), (diode,), cycles)[diode]


def beats(exam: Examination, tones: Tones) -> dict[int, Sinusoid]:
    """At each diode whose reference is on, less what that reference's ripple alone would give."""
    lit = {port: channel for port, channel in REFERENCES.items() if channel in tones}
    found = _step(exam, tones, tuple(lit.values()), tuple(lit), 1)
    return {
        port: replace(fit, swing=fit.swing - ripple(exam, port, tones[lit[port]]))
        for port, fit in found.items()
    }


def ripple(exam: Examination, port: int, reference: Tone) -> complex:
    """The swing that a reference gives with nothing to beat against."""
    return exam.ripples[port] * exam.power(REFERENCES[port], reference.level)


def across(exam: Examination, probe: Channel, others: Tones | None = None) -> dict[int, Sinusoid]:
    """One probe against both references."""
    tones = {channel: exam.tone(channel) for channel in (probe, *REFERENCES.values())}
    return beats(exam, tones | (others or {}))


def far_reflection(exam: Examination, probe: Channel, found: dict[int, Sinusoid]) -> complex:
    """The echo over what passes the through.

    It is the far side's reflection, turned by a fixed angle and shifted by the bridge's
    directivity, so its changes have the size of the reflection's.
    """
    waves = {
        port: found[port].swing / math.sqrt(exam.lit[REFERENCES[port]] * exam.nominal(probe, port))
        for port in PORTS
    }
    return waves[probe.port] / waves[probe.diode]


class Quadrature:
    """A reference set a quarter turn from the far probe, on one side and then on the other.

    There the power follows the phase most steeply. Half the difference of the two readings is
    the phase and their mean is the level, whatever the diode's law.
    """

    def __init__(self, exam: Examination, diode: int, probe: Tone, reference: Tone) -> None:
        self._exam, self.diode = exam, diode
        self._probe, self._reference = probe, reference
        self.beat = beats(exam, self.tones(0.0))[diode]
        self.phase = round(math.degrees(cmath.phase(self.beat.swing)) - 90)
        """In whole degrees, since an N5183B has no setting between 179° and 180°."""

    @property
    def noise(self) -> float:
        """Of one ``angle``, from the detector, in degrees."""
        noise = self._exam.noise(self.diode, self.beat.mean)
        return math.degrees(noise * math.sqrt(2) / (4 * abs(self.beat.swing)))

    def tones(self, phase: float, turn: float = 0.0) -> Tones:
        """With the reference at ``phase``, and both channels turned further by ``turn``."""
        return {
            PROBES[3 - self.diode]: replace(self._probe, phase=round(turn % 360, 1)),
            REFERENCES[self.diode]: replace(self._reference, phase=round((phase + turn) % 360, 1)),
        }

    def read(self, turn: float = 0.0) -> float:
        """In degrees."""
        powers = []
        for side in (0.0, 180.0):
            self._exam.emit(self.tones(self.phase + side, turn))
            powers.append(self._exam.read(self.diode))
        return self.angle(powers[0] - powers[1], turn)

    def angle(self, difference: float, turn: float = 0.0) -> float:
        """In degrees, from the first side's power less the second's."""
        own = ripple(self._exam, self.diode, self._reference)
        difference -= 4 * (own * cmath.rect(1, -math.radians(self.phase + turn))).real
        return math.degrees(difference / (4 * abs(self.beat.swing)))


def _step(
    exam: Examination,
    tones: Tones,
    stepped: tuple[Channel, ...],
    diodes: tuple[int, ...],
    cycles: int,
) -> dict[int, Sinusoid]:
    phases, powers = CYCLE * cycles, []
    for phase in phases:
        exam.emit(tones | {channel: replace(tones[channel], phase=phase) for channel in stepped})
        powers.append([exam.read(diode) for diode in diodes])
    return {
        diode: fit_sinusoid(np.radians(phases), column)
        for diode, column in zip(diodes, np.array(powers).T, strict=True)
    }
