"""The standards, corrected by their own solution: how well they come out, and what follows."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from procedures.offline.deembed.request import Request
from rfmath.arrays import Complexes, Reals
from rfmath.branches import Marks
from rfmath.fixtures import Fixture, Kind, Pair

Lines = Sequence[tuple[Complexes, float]]
GAIN, GAIN_SHARE = 0.005, 0.02
"""A corrected line that gains more than this, at more than this share of the frequencies."""
MAX_MISS, MAX_SHUNT_MISS = 0.03, 0.1
RAW = 0.03
"""A measured standard that gains this much, or is this far from reciprocal, is uncorrected."""
RADIUS_95 = 1.731
"""Of a round complex error, over its rms."""


@dataclass(frozen=True)
class Corrected:
    """One line. Its miss is the worst element's distance from a plain strip."""

    path: Path
    misses: Complexes
    median: float
    nearly_all: float
    """What 95 % of the frequencies stay within."""
    with_gain: float
    """The share of the frequencies."""


def corrected(asked: Request, fixture: Fixture, lines: Lines, good: Marks) -> list[Corrected]:
    assert fixture.gamma is not None
    found, removed = [], 0.0 if asked.ends_at_the_strip else lines[0][1]
    for (path, _), (s, length) in zip(asked.lines, lines, strict=True):
        own, passed = fixture.remove(s), np.exp(-fixture.gamma * (length - removed))
        misses = own - passed[:, None, None] * (1 - np.eye(2))
        worst = np.abs(misses[good]).max(axis=(1, 2))
        # A line that is shorter than the first is left with a negative length, and so with gain.
        through = np.abs(own[good][:, [1, 0], [0, 1]]) ** (1 if length >= removed else -1)
        gains = float(np.mean(through.max(axis=1) > 1 + GAIN))
        median, nearly_all = np.percentile(worst, [50, 95]).tolist()
        found.append(Corrected(path, misses, median, nearly_all, gains))
    return found


def badness(lines: Sequence[Corrected]) -> float:
    return max(line.nearly_all for line in lines)


def doubts(asked: Request, lines: Sequence[Corrected], swapped: float | None) -> Iterator[str]:
    """``swapped`` is the badness with the switch terms changed over."""
    worst, gaining = max(lines, key=lambda c: c.nearly_all), max(lines, key=lambda c: c.with_gain)
    if swapped is not None and swapped < worst.nearly_all / 2 and worst.nearly_all > 1e-3:
        yield (
            f"the lines come out within {worst.nearly_all:.2g}, and would within {swapped:.2g} "
            "with the two --switch-terms changed over. They are likely to be swapped"
        )
        return
    cause = (
        "Check the --switch-terms"
        if asked.switch_terms
        else "If it is raw data, give --switch-terms"
    )
    if gaining.with_gain > GAIN_SHARE:
        yield (
            f"the passive line {gaining.path} comes out with gain at {gaining.with_gain:.0%} of "
            f"the frequencies. {cause}; otherwise check the lines' lengths and their connections"
        )
    if asked.ends_at_the_strip and lines[0].nearly_all > MAX_SHUNT_MISS:
        yield (
            "the transitions are not plain shunts: the first line's own S21 comes out wrong "
            f"by {lines[0].nearly_all:.2f}, and the device's will too. Add --reflect"
        )
    elif (
        not asked.ends_at_the_strip
        and worst.nearly_all > MAX_MISS
        and gaining.with_gain <= GAIN_SHARE
    ):
        yield (
            f"the lines disagree: {worst.path} comes out {worst.nearly_all:.2g} from a plain "
            f"strip. {cause}; otherwise check its length and its connections"
        )


def look_raw(lines: Lines, reflect: Pair | None) -> bool:
    """Corrected data of passive, reciprocal standards show neither gain nor a direction."""
    sizes = [np.linalg.norm(s, 2, axis=(1, 2)) for s, _ in lines] + [abs(r) for r in reflect or ()]
    one_way = (
        np.median(np.abs(s[:, 1, 0] - s[:, 0, 1]) / np.abs(s[:, 1, 0]).mean()) for s, _ in lines
    )
    return any(np.mean(size > 1 + RAW) > 0.05 for size in sizes) or any(x > RAW for x in one_way)


def named_kind(paths: Sequence[Path]) -> Kind | None:
    kinds = {word for path in paths for word in re.findall("short|open", path.stem.lower())}
    return ("short" if "short" in kinds else "open") if len(kinds) == 1 else None


def reflect_kind(fixture: Fixture, reflect: Pair, good: Marks) -> tuple[Kind, bool]:
    """What the reflect comes out as at its lowest frequencies, and whether it plainly does."""
    zero = 0 * reflect[0]
    s = fixture.remove(np.stack([reflect[0], zero, zero, reflect[1]], axis=-1).reshape(-1, 2, 2))
    lowest = s[good][: max(good.sum() // 10, 1), 0, 0]
    cosine = float(np.median(lowest.real / np.abs(lowest)))
    return "open" if cosine > 0 else "short", abs(cosine) > 0.5


@np.errstate(all="ignore")
def uncertainty(
    asked: Request, fixture: Fixture, lines: Sequence[Corrected], device: Complexes, good: Marks
) -> Reals:
    """The 95 % radius of each element, if the device's file is as good as the standards' files."""
    assert fixture.gamma is not None
    halves = fixture.left, fixture.right
    if len(lines) > 1:
        freedom = 4 * len(lines) - (4 if asked.ends_at_the_strip else 7)
        squares = sum((np.abs(line.misses) ** 2).sum(axis=(1, 2)) for line in lines) / freedom
        turns = np.exp(
            -2 * np.outer([length - asked.lines[0][1] for _, length in asked.lines], fixture.gamma)
        )
        spread = (np.abs(turns - turns.mean(axis=0)) ** 2).sum(axis=0)
        leverage = np.sqrt(1 / len(lines) + (1 + np.abs(turns.mean(axis=0)) ** 2) / 2 / spread)
    else:
        # A transition of little loss reflects alike from both sides. A wrong mid-line parts them.
        squares = sum(
            (abs(h[:, 1, 1] / h[:, 1, 0] ** 2) * (1 - abs(h[:, 0, 0]) ** 2) - abs(h[:, 0, 0])) ** 2
            for h in halves
        )
        leverage = np.ones(len(good))
    noise = np.sqrt(_smoothed(np.asarray(squares), good))
    found, step = fixture.remove(device), 1e-6
    variance = np.zeros(found.shape)
    for side, half in zip(("left", "right"), halves, strict=True):
        through = np.abs(half[:, 1, 0])
        for change, size in (
            ([[1, 0], [0, 0]], leverage * through**2),
            ([[0, 0], [0, 1]], leverage),
            ([[0, 1], [1, 0]], through * np.hypot(0.5, leverage / 2)),
        ):
            moved = replace(fixture, **{side: half + step * np.array(change)}).remove(device)
            variance += (np.abs(moved - found) / step * (noise * size)[:, None, None]) ** 2
    return np.asarray(RADIUS_95 * np.sqrt(variance + noise[:, None, None] ** 2))


def _smoothed(squares: Reals, good: Marks) -> Reals:
    """One frequency's residual is a single draw, so its neighbours' count too."""
    reach = max(int(good.sum()) // 15, 6)
    sums, at = np.cumsum(np.pad(squares[good], (1, 0))), np.arange(good.sum())
    low, high = np.maximum(at - reach, 0), np.minimum(at + reach + 1, len(at))
    smooth = np.full(len(good), np.nan)
    smooth[good] = np.maximum(sums[high] - sums[low], 0) / (high - low)
    return smooth
