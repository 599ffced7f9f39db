"""The non-standard set of a search that has matched both ports, as it was measured."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bench.formats import files, units
from bench.records.run import RunRecord
from procedures.results.point import Point
from rfmath import power_waves

FILE = "non_standard.csv"
RETURN_LOSS = 25.0
"""A port is matched from this many dB. It then loses 0.014 dB, about what a search resolves."""


@dataclass(frozen=True)
class Matched:
    """The set at one frequency: the tuners' reflections, with the ordinary S12 and S21."""

    point: Point
    source: complex
    load: complex
    s12: complex
    s21: complex
    from_s: float
    """The larger distance of the two reflections from those that the measured S gives."""

    @property
    def values(self) -> dict[str, complex]:
        """By their names in the point's uncertainty."""
        return {"source": self.source, "load": self.load, "s12": self.s12, "s21": self.s21}


def of(record: RunRecord, points: Sequence[Point]) -> tuple[Matched, ...]:
    """By rising frequency. It is empty unless a search has matched both ports at every one."""
    if record.command != "tune" or record.status != "complete" or obstacle(points):
        return ()
    return tuple(map(_matched, sorted(points, key=lambda point: point.frequency)))


def obstacle(points: Sequence[Point]) -> str | None:
    """The first reason why these points are not all matched."""
    for point in points:
        at = f"at {units.hertz(point.frequency)}"
        losses = {"input": point.input_return_loss, "output": point.output_return_loss}
        if point.flags:
            return f"the point {at} is flagged"
        if None in losses.values() or not np.isfinite(point.s).all():
            return "it needs an amplifier's S"
        try:
            power_waves.to_non_standard(point.s[None])
            for port, loss in losses.items():
                if loss is not None and loss < RETURN_LOSS:
                    return (
                        f"{at} the {port}'s return loss is {loss:.1f} dB, and a match needs "
                        f"{RETURN_LOSS:g} dB"
                    )
            power_waves.from_non_standard(_measured([point]))
        except power_waves.NoSuchTwoPort as error:
            return f"{at} {error}"
    return None


def write(folder: Path, record: RunRecord, points: Sequence[Point]) -> None:
    if matched := [one.point for one in of(record, points)]:
        from bench.formats import non_standard  # scikit-rf is slow to import

        simulated = " (simulated)" if record.bench.simulator else ""
        text = non_standard.table_text(
            np.array([point.frequency for point in matched]),
            record.bench.fixture.strip_impedance,
            _measured(matched),
            [f"Measured with both ports matched, at {matched[0].drive:.2f} dBm{simulated}"],
        )
        files.replace_text(folder / FILE, text)


def _measured(points: Sequence[Point]) -> power_waves.NonStandard:
    rows = [(p.source_reflection, p.load_reflection, p.s[0, 1], p.s[1, 0]) for p in points]
    return power_waves.NonStandard(*np.array(rows, complex).T)


def _matched(point: Point) -> Matched:
    source, load = point.source_reflection, point.load_reflection
    computed = power_waves.to_non_standard(point.s[None])
    distance = float(max(abs(source - computed.source[0]), abs(load - computed.load[0])))
    return Matched(point, source, load, complex(point.s[0, 1]), complex(point.s[1, 0]), distance)
