"""Whether the transistor would oscillate between its networks, by its small-signal S."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from bench.formats import units
from bench.records.calibration import MAX_GAP
from rfmath import stability
from rfmath.arrays import Complexes, Reals
from rfmath.branches import Marks, spans
from rfmath.fixtures import cascade
from rfmath.networks import Network

LOWEST = 10e6
WIDEST_STEP = 0.3
"""Of the frequency. Nothing is interpolated across a wider gap, unless that is a small one."""
POINTS = 2000
IN_PHASE = np.radians(30)
"""A loop gain within this angle of the positive axis may start an oscillation."""

Span = tuple[float, float]


@dataclass(frozen=True, eq=False)
class SmallSignal:
    """On a grid that is fine enough for the networks, with NaN where S is not known."""

    hertz: Reals
    s: Complexes
    top: float | None
    """The device's highest frequency, if its file gives one."""

    @classmethod
    def of(cls, hertz: Reals, s: Complexes, top: float | None) -> "SmallSignal":
        highest = max(top or 0.0, hertz.max(initial=2 * LOWEST))
        grid = np.union1d(np.geomspace(LOWEST, highest, POINTS).round(), hertz[hertz >= LOWEST])
        found = np.full((len(grid), 2, 2), np.nan, complex)
        if len(hertz):
            logs = np.log(np.maximum(np.abs(s), 1e-12)) + 1j * np.unwrap(np.angle(s), axis=0)
            for i, j in np.ndindex(2, 2):
                found[:, i, j] = np.exp(np.interp(grid, hertz, logs[:, i, j]))
            gaps = np.diff([-np.inf, *hertz, np.inf])[np.searchsorted(hertz, grid)]
            is_bridged = gaps <= np.maximum(MAX_GAP + 1, WIDEST_STEP * grid)
            found[~(is_bridged | np.isin(grid, hertz))] = np.nan
        return cls(grid, found, top)

    @property
    def is_known(self) -> Marks:
        return np.asarray(np.isfinite(self.s[:, 0, 0]))

    @property
    def statement(self) -> str:
        """Of where stability is judged, and where it is not."""
        known, hertz = self.is_known, self.hertz
        mend = "Give the transistor's S over a wide band, at this bias, with --small-signal."
        if not known.any():
            return f"Stability is NOT checked, since no small-signal S is known. {mend}"
        said = f"Stability is checked {_text(spans(hertz, known))}"
        if known.all() and self.top:
            return f"{said}."
        end = f"to {units.hertz(self.top)}" if self.top else "upwards"
        return (
            f"{said} only. At every other frequency from {units.hertz(LOWEST)} {end}, nothing "
            f"here shows that the circuit will not oscillate. {mend}"
        )


@dataclass(frozen=True, eq=False)
class Stability:
    hertz: Reals
    mu: Reals
    """Of the whole amplifier. Above 1, no passive source or load can make it oscillate."""
    loops: Complexes
    """The product of the two reflections at each of the transistor's ports, with 50 ohm outside."""

    @classmethod
    def of(cls, known: SmallSignal, first: Network, second: Network, ohm: float) -> "Stability":
        near, far = first.s(known.hertz, ohm)[:, ::-1, ::-1], second.s(known.hertz, ohm)
        with np.errstate(all="ignore"):
            before, after = cascade(near, known.s), cascade(known.s, far)
            mu = np.array(list(map(stability.mu, cascade(before, far))))
        loops = np.array([near[:, 1, 1] * after[:, 0, 0], before[:, 1, 1] * far[:, 0, 0]])
        return cls(known.hertz, mu, loops)

    @property
    def oscillates(self) -> list[Span]:
        """Where it may, between 50 ohm terminations."""
        starts = (np.abs(self.loops) >= 1) & (np.abs(np.angle(self.loops)) < IN_PHASE)
        return spans(self.hertz, starts.any(axis=0))

    @property
    def conditional(self) -> list[Span]:
        """Where some other source or load would make it oscillate."""
        return spans(self.hertz, self.mu < 1 - 1e-4)

    def problems(self, name: str) -> Iterator[str]:
        if found := self.oscillates:
            yield f"the {name} amplifier may oscillate {_text(found)}, and needs damping there"

    def warnings(self, name: str) -> Iterator[str]:
        if (found := self.conditional) and not self.oscillates:
            yield f"a poor source or load can make the {name} amplifier oscillate {_text(found)}"


def _text(found: Iterable[Span]) -> str:
    ends = ([units.hertz(float(f"{end:.3g}")) for end in span] for span in found)
    return ", ".join(f"at {low}" if low == high else f"from {low} to {high}" for low, high in ends)
