"""A comb generator's table, calculated from its pulse."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from bench.errors import InputError
from bench.formats.units import hertz
from bench.formats.waveforms import FEWEST_SAMPLES, read_waveform
from procedures.offline.mixer_tables import SAME_LINE, SIMULATED, is_marked
from rfmath import branches, pulse
from rfmath.arrays import Complexes, Reals

OHMS = 50.0
MOST_LINES = 100_000
CLEARANCE = 3.0
"""A line is given only if it is this many times its floor."""
WIDTH_TOLERANCE = 0.01
MOST_ALIASED = 0.15
MOST_UNSETTLED = 0.1
"""Both are fractions of the pulse. Beyond them, its samples no longer bound what they miss."""


@dataclass(frozen=True)
class Request:
    spacing: float
    frequencies: tuple[float, ...] | None = None
    bandwidth: float | None = None
    db_error: float | None = None
    degrees_error: float | None = None


@dataclass(frozen=True)
class CombTable:
    """One entry for each line that the pulse supports. An error that is not known is NaN."""

    frequency_hz: Reals
    level_dbm: Reals
    level_error_db: Reals
    phase_deg: Reals
    phase_error_deg: Reals
    left_out_hz: Reals
    origin: str
    simulated: bool
    notices: tuple[str, ...]
    files: tuple[Path, ...] = ()


def from_rectangle(request: Request, height: float, width: float, centre: float) -> CombTable:
    spacing = request.spacing
    if not 1e-9 <= width * spacing < 1:
        raise InputError(
            f"--width: {width:g} s is no pulse at {hertz(spacing)}. Give a part of the period, "
            f"which is {1 / spacing:g} s"
        )
    if not 1e-9 <= abs(height) <= 1e9:
        raise InputError(f"--height: {height:g} V is no pulse. Give its voltage, such as '1 V'")
    if abs(centre) * spacing > 1:
        raise InputError(f"--centre: give a time within the period, which is {1 / spacing:g} s")
    numbers = _numbers(request, round(2 / (width * spacing)))
    return _table(
        request,
        numbers,
        pulse.rectangle(numbers, spacing, height, width, centre),
        pulse.rectangle_floor(numbers, spacing, height, width, WIDTH_TOLERANCE),
        f"an ideal rectangle of {height:g} V and {width * 1e12:g} ps",
        f"vanishing, or too near to that for a width known to {WIDTH_TOLERANCE:.0%}",
    )


def from_waveform(request: Request, path: Path, column: str | None) -> CombTable:
    record = _record(path, column, request.spacing)
    numbers = _numbers(request, record.highest_line)
    sampled = numbers <= record.highest_line
    lines, floor = np.zeros(len(numbers), complex), np.full(len(numbers), np.inf)
    if sampled.any():
        lines[sampled], floor[sampled] = (f(numbers[sampled]) for f in (record.lines, record.floor))
    notices = []
    if request.db_error is None or request.degrees_error is None:
        notices.append(
            "The lines include the oscilloscope's own response, and their errors leave it out. "
            "Give its limits with --level-error and --phase-error"
        )
    if not record.fills_period:
        share = len(record.volts) * record.step * request.spacing
        notices.append(
            f"{path}: it covers {100 * share:.3g} % of the period, and the rest is taken as flat. "
            "If there may be a later echo, save a whole period"
        )
    if record.clipped:
        notices.append(
            f"{path}: the pulse's top is flat though its baseline is noisy, so it may be clipped. "
            "Save it on a wider range"
        )
    return _table(
        request,
        numbers,
        lines,
        floor,
        f"a pulse of {record.height:.3g} V, sampled every {record.step * 1e12:.4g} ps",
        f"too weak for the noise and aliasing of {path}",
        record.highest_line,
        notices,
        is_marked(path, SIMULATED),
    )


def _record(path: Path, column: str | None, spacing: float) -> pulse.Record:
    wave = read_waveform(path, column)
    if not FEWEST_SAMPLES <= (count := 1 / (spacing * wave.step)) <= 1e12:
        raise InputError(
            f"{path}: column 'time': samples {wave.step:g} s apart put {count:.3g} in a period at "
            f"{hertz(spacing)}, and it takes {FEWEST_SAMPLES} or more. Check --spacing, or head "
            "the column with its unit, like 'time (ps)'"
        )
    record = pulse.Record(wave.start, wave.step, wave.volts, spacing)
    if not np.ptp(record.volts) or abs(record.height) <= 8 * record.noise:
        raise InputError(
            f"{path}: no single pulse stands clear of a quiet baseline. Check --spacing, and save "
            "an averaged record with more of the baseline"
        )
    if record.pulses > 1 or not pulse.repeats(wave.step, wave.volts, spacing):
        raise InputError(
            f"{path}: its pulse does not come once in each period at {hertz(spacing)}. "
            "Check --spacing"
        )
    if record.unsettled > MOST_UNSETTLED * abs(record.height):
        raise InputError(
            f"{path}: the record cuts the pulse short. Save it with the baseline on both sides"
        )
    aliased, strongest = record.aliasing()
    if aliased > MOST_ALIASED * strongest:
        raise InputError(
            f"{path}: samples {wave.step * 1e12:.4g} ps apart do not resolve the pulse, so any "
            "line may be aliased. Sample it faster"
        )
    return record


def _numbers(request: Request, highest: int) -> Reals:
    if request.frequencies is None:
        return np.arange(1.0, min(highest, MOST_LINES) + 1)
    exact = np.array(request.frequencies) / request.spacing
    numbers = np.round(exact)
    wrong = (np.abs(exact - numbers) > SAME_LINE * exact) | (numbers < 1) | (numbers > MOST_LINES)
    if wrong.any():
        raise InputError(
            f"--freq: {hertz(request.frequencies[np.argmax(wrong)])} is no line of the comb. Give "
            f"from 1 to {MOST_LINES} times {hertz(request.spacing)}, in whole steps"
        )
    return np.unique(numbers)


def _table(
    request: Request,
    numbers: Reals,
    lines: Complexes,
    floor: Reals,
    origin: str,
    why_weak: str,
    highest: int | None = None,
    notices: list[str] | None = None,
    simulated: bool = False,
) -> CombTable:
    """``highest`` is the last line that a waveform's sampling supports."""
    f, kept, reasons = numbers * request.spacing, np.ones(len(numbers), bool), []
    limit = np.inf if highest is None else highest * request.spacing
    for out, why in (
        (f > (request.bandwidth or np.inf) * (1 + SAME_LINE), "above --bandwidth"),
        (f > limit, f"above the {hertz(limit)} that the sampling supports"),
        (np.abs(lines) <= CLEARANCE * floor, why_weak),
    ):
        if (out := out & kept).any():
            reasons.append(f"{_spans(f, out)}: {why}")
        kept &= ~out
    if not kept.any():
        raise InputError(
            f"No line is left ({'; '.join(reasons)}). Give other lines in --freq, or another pulse"
        )
    size = np.abs(lines[kept])
    doubt = floor[kept] / size
    # A rectangle says nothing of how far the real pulse is from it.
    unstated = np.nan if highest is None else 0.0
    db, degrees = (unstated if e is None else e for e in (request.db_error, request.degrees_error))
    return CombTable(
        f[kept],
        10 * np.log10(size**2 / (2 * OHMS) / 1e-3),
        db - 20 * np.log10(1 - doubt),
        np.angle(lines[kept], deg=True),
        degrees + np.degrees(np.arcsin(doubt)),
        f[~kept],
        origin,
        simulated,
        (*(f"Left out {reason}" for reason in reasons), *(notices or ())),
    )


def _spans(f: Reals, chosen: NDArray[np.bool_]) -> str:
    found = branches.spans(f, chosen)
    spans = [" to ".join(map(hertz, sorted(set(span)))) for span in found[:3]]
    count = int(chosen.sum())
    where = ", ".join(spans) + (" and higher" if len(found) > 3 else "")
    return f"{count} line{'s' * (count > 1)}, at {where}"
