"""Leakage between the channels, read as a beat since its own power is far below the floor.

The channel that leaks is the one stepped. The reference that it beats against stays as it is,
so the ripple of that reference's level over its phase settings does not enter.
"""

import math
from dataclasses import dataclass

from bench.connection import Connection
from drivers.roles import Tone
from procedures.doctor import beats
from procedures.doctor.findings import PROBES, REFERENCES, Channel, Examination
from rfmath.decibels import db

ISOLATION_DB = 60.0
"""A leak this far down is 0.1 % of an equal wave, which is the receiver's default precision."""
CYCLES = 6
SIGMAS = 3.0
PARTED = Connection("short", 1)


@dataclass(frozen=True)
class Leak:
    """Amplitudes at a diode, in the root of its full scale."""

    wave: float
    noise: float

    def is_within(self, power: float) -> bool:
        """Whether it may be ``ISOLATION_DB`` below this power."""
        return self.wave - SIGMAS * self.noise <= math.sqrt(power * 10 ** (-ISOLATION_DB / 10))

    def below(self, power: float) -> str:
        least = max(SIGMAS * self.noise, 1e-7 * math.sqrt(power))
        down = db(power / max(self.wave, least) ** 2)
        return f"{'' if self.wave > least else 'more than '}{down:.0f} dB"


def between_references(exam: Examination) -> None:
    """With the through in, this includes what goes back through a combiner and both bridges."""
    for port, channel in REFERENCES.items():
        tone, diode = exam.strongest(channel), 3 - port
        leak = _leak(exam, channel, tone, diode)
        equal = exam.power(REFERENCES[diode], tone.level)
        exam.judge(
            f"{channel} stays out of diode {diode}",
            leak.is_within(equal),
            f"{leak.below(equal)} down; {ISOLATION_DB:g} dB is needed",
            "Use double-shielded cables and keep the two references' apart. If it comes by way "
            f"of the through, put an isolator or a larger pad between bridge {port} and its "
            "combiner",
        )


def from_probes(exam: Examination) -> None:
    """With the ports not joined, whatever reaches the far diode would pass for transmission."""
    for channel in PROBES.values():
        tone, diode = exam.tone(channel), channel.diode
        leak = _leak(exam, channel, tone, diode)
        equal, through = exam.power(REFERENCES[diode], tone.level), exam.lit[channel]
        if exam.judge(
            f"{channel} stays out of diode {diode}",
            leak.is_within(equal),
            f"{leak.below(equal)} down; {ISOLATION_DB:g} dB is needed. That is "
            f"{leak.below(through)} below its wave by the through",
            f"Use double-shielded cables, and keep that of {channel} away from reference "
            f"{diode} and diode {diode}",
        ) and not leak.is_within(through):
            exam.add_advice(
                "The calibration measures and removes this. For a very small transmission, "
                f"put a pad at the generator of reference {diode} and add it to "
                f"port{diode}.reference_loss"
            )


def _leak(exam: Examination, channel: Channel, tone: Tone, diode: int) -> Leak:
    tones = {channel: tone, REFERENCES[diode]: exam.tone(REFERENCES[diode])}
    fit = beats.step(exam, tones, channel, diode, CYCLES)
    noise = exam.noise(diode, fit.mean) / math.sqrt(CYCLES * len(beats.CYCLE))
    reference = math.sqrt(exam.lit[REFERENCES[diode]])
    return Leak(abs(fit.swing) / reference, noise / reference)
