"""The errors of a fixture's two halves, carried linearly through whichever method found them.

Each source of error is moved by a little, the standards are solved again as they would then have
been read, and the halves are compared with what they would then truly be.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from rfmath.arrays import Complexes, Reals
from rfmath.fixtures import Fixture, cascade, two_port

STEP = 1e-3
PORTS = (0, 1)
Size = Complexes | Reals | complex
"""One for all frequencies, or one for each."""


@dataclass(frozen=True, eq=False)
class Adapter:
    """A reciprocal two-port that is nearly no two-port at all, with port 1 on the coaxial side."""

    outer: Size = 0.0
    passed: Size = 0.0
    """Its transmission less 1."""
    inner: Size = 0.0


def joint(transmission: complex, reflection: float) -> Iterator[Adapter]:
    """A connection's errors: of magnitude and of phase, and a lossless reflection's two parts."""
    yield from (Adapter(passed=transmission.real), Adapter(passed=1j * transmission.imag))
    for part in (reflection / 2**0.5, 1j * reflection / 2**0.5):
        yield Adapter(part, 0.0, -part.conjugate())


def either_way(rms: Size) -> tuple[Size, Size]:
    """The two parts of an error whose phase may be any."""
    return rms / 2**0.5, 1j * rms / 2**0.5


class FixtureErrors:
    """``solve`` gives the halves from the standards, each as measured between the coaxial planes.

    The first ``coaxial`` of them were connected without the fixture.
    """

    def __init__(
        self,
        solve: Callable[[Sequence[Complexes]], Fixture],
        measured: Sequence[Complexes],
        coaxial: int = 0,
    ) -> None:
        self._solve, self._measured, self._coaxial = solve, measured, coaxial
        self.fixture = solve(measured)
        self._halves = [self.fixture.left, self.fixture.right]
        self._columns: dict[str, list[Reals]] = {}

    def of_readings(self, kind: str, changes: dict[int, Complexes]) -> None:
        """Some of the standards, by their number, were read wrongly by this much."""
        if any(change.any() for change in changes.values()):
            moved = [s + STEP * changes.get(n, 0) for n, s in enumerate(self._measured)]
            self._add(kind, moved, self._halves)

    def of_adapter(
        self,
        kind: str,
        adapter: Adapter,
        ports: Sequence[int],
        standard: int | None = None,
        inside: bool = False,
    ) -> None:
        """An adapter that the method knows nothing of, at the coaxial side or ``inside``.

        With a ``standard``, it was there for that alone. Otherwise it is there for the device too.
        """
        ones = np.ones(len(self._halves[0]))
        parts = (adapter.outer, adapter.passed, adapter.inner)
        sizes = [np.asarray(STEP * size * ones, complex) for size in parts]
        if not np.any(sizes):
            return
        added = two_port(sizes[0], 1 + sizes[1], 1 + sizes[1], sizes[2])
        halves = [
            (cascade(half, added) if inside else cascade(added, half)) if port in ports else half
            for port, half in enumerate(self._halves)
        ]
        first = self._coaxial if inside else 0
        moved = [
            self._seen_through(halves, s) if standard in (None, n) and n >= first else s
            for n, s in enumerate(self._measured)
        ]
        self._add(kind, moved, halves if standard is None else self._halves)

    def factors(self) -> dict[str, Reals]:
        """For each kind and frequency, a matrix that times its transpose is the covariance.

        Its twelve rows are the real and imaginary parts of ΔR11/R21², ΔR21/R21 and ΔR22, of one
        half and then of the other.
        """
        found = {}
        for kind, columns in self._columns.items():
            stacked = np.nan_to_num(np.stack(columns, axis=1), posinf=0.0, neginf=0.0)
            found[kind] = np.asarray(np.linalg.qr(stacked, mode="r"), float).transpose(0, 2, 1)
        return found

    @np.errstate(all="ignore")
    def _seen_through(self, halves: Sequence[Complexes], s: Complexes) -> Complexes:
        def embedded(left: Complexes, right: Complexes) -> Complexes:
            return cascade(cascade(left, bare), right[:, ::-1, ::-1])

        bare = self.fixture.remove(s)
        return np.asarray(s + np.nan_to_num(embedded(*halves) - embedded(*self._halves)))

    @np.errstate(all="ignore")
    def _add(self, kind: str, measured: Sequence[Complexes], true: Sequence[Complexes]) -> None:
        solved, rows = self._solve(measured), []
        for found, half in zip((solved.left, solved.right), true, strict=True):
            passed = found[:, 1, 0] / half[:, 1, 0]
            rows += [
                (found[:, 0, 0] - half[:, 0, 0]) / half[:, 1, 0] ** 2,
                passed * np.sign(passed.real) - 1,
                found[:, 1, 1] - half[:, 1, 1],
            ]
        parts = [part(row) for row, part in product(rows, (np.real, np.imag))]
        self._columns.setdefault(kind, []).append(np.stack(parts, axis=-1) / STEP)
