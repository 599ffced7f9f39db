"""Whether the channels keep their relative phase. Without that, the method fails silently.

Each diode beats its reference against the far probe. Between two readings one channel alone is
disturbed and put back; a reading itself changes nothing but the reference's phase.
"""

import cmath
import math
from dataclasses import replace

from bench.records.readings import Scale
from bench.settings.bench import PORTS
from drivers.roles import Tone
from procedures.doctor import beats
from procedures.doctor.findings import Channel, Examination
from rfmath.phase_stepping import Sinusoid

SIGMAS = 6.0
ALLOWANCE_DEG = 0.2
REPEATS = 4
PAUSE = 0.25
LEAST_CONTRAST = 0.7
"""Of the swing that the two powers promise."""

COHERENT = "Use generators that keep their phase, and switch on their phase-coherent mode"
MENDS = {
    "a change of frequency": f"{COHERENT}. Retuning may switch a channel off, so mend that first",
    "a change of level": f"{COHERENT}; a step attenuator may be worn",
    "switching off": f"{COHERENT}; the output must be muted with the synthesizer left running",
}


def coherence(exam: Examination) -> None:
    first = len(exam.findings)
    for diode in PORTS:
        pair = (Channel("probe", 3 - diode), Channel("reference", diode))
        check = f"phase of {pair[0]} against {pair[1]} holds still"
        if not exam.can_try(check, *pair):
            continue
        beat = _Beat(exam, *pair)
        wander = max(beat.after_pause() for _ in range(REPEATS))
        steady = exam.judge(
            check,
            beat.contrast >= LEAST_CONTRAST and wander <= beat.limit,
            f"{beat.report(wander)}; {beat.contrast:.0%} of the full swing",
            "Lock all generators to one 10 MHz reference, let them warm up, and tighten the cables",
        )
        for channel in pair:
            for name, detours in _detours(exam, channel).items():
                check = f"phase of {channel} survives {name}"
                if steady:
                    jump = max(beat.after(channel, detour) for detour in detours)
                    exam.judge(check, jump <= beat.limit, beat.report(jump), MENDS[name])
                else:
                    exam.skip(check, "needs a phase that holds still")
    exam.keeps_phase = all(finding.result == "passed" for finding in exam.findings[first:])


def _detours(exam: Examination, channel: Channel) -> dict[str, list[Tone | None]]:
    """Near and far, since a generator may lose its phase only when it changes band or range."""
    tone, config = exam.tone(channel), exam.config
    low, high, here = config.fixture.frequency_min, config.fixture.frequency_max, tone.frequency
    far = [min(max(round(here * factor), low), high) for factor in (1.07, 0.45, 2.3)]
    sideband = here + config.receiver.offset
    if channel.kind == "probe":
        lowest, highest = config.probe_range(channel.port)[0], tone.level
    else:
        subranges = config.reference_levels(channel.port)
        lowest, highest = subranges[0], subranges[-1]
    if highest - lowest < 10:
        lowest = highest - 10
    levels = (lowest, round((lowest + tone.level) / 2, 2), tone.level - 1, highest)
    return {
        "a change of frequency": [
            replace(tone, frequency=sideband if f == here else f) for f in (sideband, *far)
        ],
        "a change of level": [
            replace(tone, level=lowest if level == tone.level else level) for level in levels
        ],
        "switching off": [None] * REPEATS,
    }


class _Beat:
    """Two channels that stay on at one diode."""

    def __init__(self, exam: Examination, probe: Channel, reference: Channel) -> None:
        self._exam, self._reference = exam, reference
        self._tones = {channel: exam.tone(channel) for channel in (probe, reference)}
        powers = []
        for channel in self._tones:
            exam.light(channel)
            powers.append(max(exam.read(reference.diode), 1e-12))
        self._last = self._read()
        swing = math.sqrt(math.prod(powers))
        self.contrast = abs(self._last.swing) / swing
        scale = Scale(exam.config, reference.diode, modulated=False)
        noise = math.hypot(
            scale.swing_noise(sum(powers), swing, 4), exam.dark_noise[reference.diode] / 2
        )
        sigma = math.sqrt(2) * math.hypot(noise / swing, scale.jitter)
        self.limit = ALLOWANCE_DEG + SIGMAS * math.degrees(sigma)

    def report(self, degrees: float) -> str:
        return f"moves by up to {degrees:.2f}°; {self.limit:.2f}° is allowed"

    def after_pause(self) -> float:
        self._exam.station.clock.sleep(PAUSE)
        return self._moved()

    def after(self, channel: Channel, detour: Tone | None) -> float:
        tones = {other: tone for other, tone in self._tones.items() if other != channel}
        self._exam.emit({**tones, channel: detour} if detour else tones)
        self._exam.station.clock.sleep(PAUSE)
        return self._moved()

    def _moved(self) -> float:
        before, self._last = self._last, self._read()
        return abs(math.degrees(cmath.phase(self._last.swing * before.swing.conjugate())))

    def _read(self) -> Sinusoid:
        return beats.step(self._exam, self._tones, self._reference, self._reference.diode)
