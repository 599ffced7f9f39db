"""A one-port: one element of a point's S, with the other three as a check of the connection."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from procedures.results.point import Point

TRANSMITS = 0.03
OPEN, ABSORBS = 0.9, 0.7
"""A port that is left open reflects more than the first, and never less than the second."""


@dataclass(frozen=True)
class OnePort:
    reflection: complex
    reflection_u95: float | None
    ohm: float

    @classmethod
    def of(cls, point: Point, port: int) -> "OnePort":
        at = port - 1, port - 1
        radius = float(point.uncertainty.s[at]) if point.uncertainty else None
        return cls(complex(point.s[at]), radius, point.ohm)

    @property
    def impedance(self) -> complex:
        return self.ohm * (1 + self.reflection) / (1 - self.reflection)

    @property
    def impedance_u95(self) -> float | None:
        if self.reflection_u95 is None:
            return None
        return 2 * self.ohm * self.reflection_u95 / abs(1 - self.reflection) ** 2


def checked(points: tuple[Point, ...], port: int | None) -> tuple[Point, ...]:
    if not port:
        return points
    return tuple(replace(p, warnings=(*p.warnings, *_doubts(p, port))) for p in points)


def _doubts(point: Point, port: int) -> Iterator[str]:
    own, other = port - 1, 2 - port
    if (passed := abs(point.s[other, own])) > TRANSMITS:
        yield (
            f"it passes {passed:.2f} to port {3 - port}, so it is no one-port. The reflection is "
            "that with a matched load there"
        )
    elif abs(point.s[own, own]) > OPEN and abs(point.s[other, other]) < ABSORBS:
        yield f"port {port} looks open and port {3 - port} does not. Is the device on that port?"
