"""A low-pass ladder for a source and a load, or the reason that there is none."""

import math
from dataclasses import dataclass

import numpy as np

from bench.errors import InputError
from bench.formats import notices, units
from rfmath import ladder
from rfmath.arrays import Reals
from rfmath.ladder import Element
from rfmath.matching import Shape, bode_fano_gain

_ROUNDING = 1e-9
_LEAST_GAIN = 1e-6


@dataclass(frozen=True)
class Ladder:
    shape: Shape
    cutoff: float
    """In Hz: Butterworth's half-power frequency, or the end of Chebyshev's ripple."""
    source: float
    load: float
    peak_gain: float
    elements: tuple[Element, ...]
    """What is to be built, from the source to the load."""
    absorbed: Element | None
    """The load's own element, which makes up the rest of the last one."""
    bode_fano_gain: float
    minimum_phase: bool = True
    """Whether the input's reflection has no zero in the right half-plane."""

    def gain(self, hertz: Reals) -> Reals:
        """The promised transducer power gain, with the load's own element in place."""
        return self.shape.gain(np.asarray(hertz) / self.cutoff, self.peak_gain)


def design(
    shape: Shape,
    cutoff: float,
    source: float | None,
    load: float,
    own: Element | None = None,
    non_minimum_phase: bool = False,
) -> Ladder:
    """With no transformer, the two resistances set the gain. No ``source`` takes the best one."""
    omega = 2 * math.pi * cutoff
    constant = omega * own.value * (load if own.kind == "C" else 1 / load) if own else 0.0
    if source is None:
        if own is None:
            raise InputError("source: a resistive load needs one. Give it like '50 ohm'")
        source = _best_source(shape, load, own, constant)
        if source is None:
            raise InputError(f"cutoff: this load takes almost no power up to {units.hertz(cutoff)}")
    least = _least(shape, source, load)
    reach = shape.reach(least)
    if non_minimum_phase and not reach:
        notices.give(
            "non-minimum-phase: the peak gain is 1, so the reflection's zeros are on the "
            "frequency axis, and this is the minimum-phase ladder too"
        )
    if own is None:
        if turned := non_minimum_phase and reach > 0:
            parts = ladder.elements(shape, reach, load, omega, series=source >= load)[::-1]
        else:
            parts = ladder.elements(shape, reach, source, omega, series=load >= source)
        return Ladder(
            shape, cutoff, source, load, 1 - least**2, tuple(parts), None, 1.0, not turned
        )

    series = own.kind == "L"
    if source != load and (source > load) != series:
        needs = (
            f"ends in the load's {own.kind} needs a source of at "
            f"{'least' if series else 'most'} {load:g} ohm"
        )
        mend = "or leave out the source to get the best one"
        if non_minimum_phase:
            raise InputError(f"non-minimum-phase: such a ladder that {needs}. Give one, {mend}")
        if shape.order % 2 == 0:
            raise InputError(
                f"order: a ladder of even order that {needs}. Give an odd order, {mend}"
            )
        reach = -reach
    room = ladder.end_value(shape, reach)
    if constant > room * (1 + _ROUNDING):
        raise InputError(_too_wide(shape, cutoff, load, own, constant, room, least))
    last, *rest = ladder.elements(shape, reach, load, omega, series)
    added = last.value - own.value
    parts = rest[::-1] + ([Element(own.kind, added)] if added > _ROUNDING * last.value else [])
    limit = bode_fano_gain(constant)
    return Ladder(shape, cutoff, source, load, 1 - least**2, tuple(parts), own, limit, reach <= 0)


def decibels(gain: float) -> str:
    return f"{gain:.6g} ({10 * math.log10(gain):.4g} dB)"


def _least(shape: Shape, source: float, load: float) -> float:
    """The smallest reflection, from that at DC, where the ladder is a plain wire."""
    at_dc = ((load - source) / (load + source)) ** 2
    square = at_dc * (1 + shape.dip) - shape.dip
    if square < -_ROUNDING * shape.dip:
        most = -10 * math.log10(1 - at_dc)
        mend = f", or a ripple of at most {_down(most):g} dB" if most > 1e-4 else ""
        raise InputError(
            f"ripple: an even order has a trough at DC, where {source:g} ohm and {load:g} ohm lose "
            f"only {abs(most):.4g} dB, so its peaks would need gain. Give an odd order{mend}"
        )
    return math.sqrt(max(square, 0))


def _best_source(shape: Shape, load: float, own: Element, constant: float) -> float | None:
    least = shape.least(max(ladder.reach_for(shape, constant), 0))
    if 1 - least**2 < _LEAST_GAIN:
        return None
    at_dc = math.sqrt((least**2 + shape.dip) / (1 + shape.dip))
    if at_dc < 1e-6 and least:  # finer than two resistances can hold, so rounded to the safe side
        at_dc = 1e-6
    ratio = (1 + at_dc) / (1 - at_dc)
    return load * ratio if own.kind == "L" else load / ratio


def _too_wide(
    shape: Shape,
    cutoff: float,
    load: float,
    own: Element,
    constant: float,
    room: float,
    least: float,
) -> str:
    # The response's integral of ln(1/|Γ|) is π over this end value, and the load allows π/constant.
    is_beyond = constant > ladder.end_value(shape, shape.reach(least))
    verdict = "is beyond" if is_beyond else "needs a transformer, though it is within"
    text = (
        f"cutoff: this response, with a peak gain of {decibels(1 - least**2)} and a cutoff of "
        f"{units.hertz(cutoff)}, {verdict} the load's Bode-Fano limit, which allows a flat "
        f"{decibels(bode_fano_gain(constant))} to the cutoff only if nothing passes above it. "
        "With this source and order the cutoff can be "
        f"{units.hertz(_down(cutoff * room / constant))} at most"
    )
    if best := _best_source(shape, load, own, constant):
        gain = 1 - _least(shape, best, load) ** 2
        text += (
            f". At this cutoff, a peak gain of {decibels(gain)} is attainable from about "
            f"{best:.4g} ohm: leave out the source to get it"
        )
    return text


def _down(value: float) -> float:
    """To five digits, so that a limit can be typed as it is shown."""
    step = 10.0 ** (math.floor(math.log10(value)) - 4)
    return math.floor(value / step) * step
