"""How a generator's reflection and its wave change with its setting. Jobs correct for both."""

import cmath
import math
from dataclasses import replace
from itertools import combinations, pairwise
from statistics import fmean

from drivers.roles import Tone
from procedures.doctor import beats
from procedures.doctor.findings import PROBES, REFERENCES, Channel, Examination
from rfmath.decibels import db

STEP_DB = 5.0
"""Less than any attenuator's range, so that each range is visited."""
SMALL_CHANGE = 0.01
READABLE = 0.003
"""The most noise, as a share of the wave, with which a level's step is still read."""
ADVISED_DB, ADVISED_DEG = 0.5, 8.0


def reflections(exam: Examination) -> None:
    """The far probe reads each probe's generator, which is off or on at another frequency."""
    aside = exam.frequency + exam.config.receiver.offset
    for channel in PROBES.values():
        on = [_reflection(exam, channel, Tone(aside, level)) for level in _levels(exam, channel)]
        off = _reflection(exam, channel, None)
        when_off, by_level = abs(off - on[-1]), _widest(on)
        change = max(_widest([*on, off]), SMALL_CHANGE)
        exam.advise(
            f"reflection of the generator of {channel}",
            f"moves the load by {when_off:.3f} when off, and by {by_level:.3f} between levels",
            change > SMALL_CHANGE,
            f"A requested load may be missed by up to {change:.2f}; the reported load is right. "
            f"A pad of {math.ceil(db(change / SMALL_CHANGE))} dB or an isolator between the "
            f"generator and tuner {channel.port} brings that below {SMALL_CHANGE:g}",
        )


def steps(exam: Examination) -> None:
    for channel in (*PROBES.values(), *REFERENCES.values()):
        check = f"level steps of {channel}"
        gains = _gains(exam, channel)
        if len(gains) < 2:
            exam.notes.append(f"The {check} were not measured: only one level can be read.")
            continue
        ratios = [after / before for before, after in pairwise(gains.values())]
        level = max(abs(db(abs(ratio) ** 2)) for ratio in ratios)
        phase = max(abs(math.degrees(cmath.phase(ratio))) for ratio in ratios)
        exam.advise(
            check,
            f"off by up to {level:.2f} dB and {phase:.1f}°, "
            f"from {min(gains):g} to {max(gains):g} dBm",
            level > ADVISED_DB or phase > ADVISED_DEG,
            "Each level in use is measured, so results are right. No pad cures this; if it has "
            "grown, have the generator's attenuator serviced",
        )


def _widest(values: list[complex]) -> float:
    return max((abs(a - b) for a, b in combinations(values, 2)), default=0.0)


def _levels(exam: Examination, channel: Channel) -> list[float]:
    """Lowest first."""
    if channel.kind == "reference":
        return exam.config.reference_levels(channel.port)
    top, lowest = exam.tone(channel).level, exam.config.probe_range(channel.port)[0]
    return [round(top - n * STEP_DB, 2) for n in range(int((top - lowest) / STEP_DB), -1, -1)]


def _reflection(exam: Examination, channel: Channel, tone: Tone | None) -> complex:
    """The generator's own power is a pedestal, which lowers a diode's gain.

    Each reference's power is read on top of that pedestal, so that the gain cancels.
    """
    far, pedestal = PROBES[3 - channel.port], {channel: tone} if tone else {}
    found = beats.across(exam, far, pedestal)
    exam.emit({far: exam.tone(far), **pedestal})
    for port, fit in found.items():
        gain = (fit.mean - exam.read(port, 2)) / exam.lit[REFERENCES[port]]
        found[port] = replace(fit, swing=fit.swing / gain)
    return beats.far_reflection(exam, far, found)


def _gains(exam: Examination, channel: Channel) -> dict[float, complex]:
    """The channel's wave over what its level promises, against a partner that stays as it is.

    The partner's power is read alone, and on top of the channel's. A diode's departure from
    square law changes the mean of the two as it does the beat, so it cancels to first order.
    """
    diode, is_probe = channel.diode, channel.kind == "probe"
    partner = REFERENCES[diode] if is_probe else PROBES[3 - diode]
    gains = {}
    for level in _levels(exam, channel):
        tone, power = replace(exam.tone(channel), level=level), exam.power(channel, level)
        noise = exam.noise(diode, power + exam.lit[partner]) / 2
        if noise > READABLE * math.sqrt(power * exam.lit[partner]):
            continue
        fit = beats.beats(exam, {channel: tone, partner: exam.tone(partner)})[diode]
        exam.emit({channel: tone})
        alone = exam.read(diode, 4)
        if not is_probe:
            alone -= 2 * beats.ripple(exam, diode, tone).real
        partners = fmean((exam.lit[partner], fit.mean - alone))
        gains[level] = fit.swing / partners / math.sqrt(power)
    return gains
