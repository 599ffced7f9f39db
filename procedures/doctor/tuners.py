"""How well the tuners come back to a setting, and how much play their stubs have."""

import math
from dataclasses import dataclass
from statistics import fmean

from bench.settings.bench import PORTS
from procedures.doctor import beats, tolerances
from procedures.doctor.findings import PROBES, Examination
from procedures.doctor.tolerances import Scatter

DETOUR, NUDGE = 0.2, 0.02
"""Shares of a stub's travel: how far it goes before it comes back, and the step for its slope."""
SIGMAS = 5.0
NEGLIGIBLE, READABLE = 0.02, 0.5
"""Per cent of the travel. A stub whose play is less certain than ``READABLE`` is left out."""


@dataclass(frozen=True)
class Visits:
    """The reflections read at one setting of one stub."""

    from_below: tuple[complex, complex]
    from_above: tuple[complex, complex]
    unmoved: complex
    """The last from below, read again."""
    nudged: complex

    @property
    def scatter(self) -> float:
        return fmean(abs(a - b) ** 2 / 2 for a, b in (self.from_below, self.from_above))

    @property
    def noise(self) -> float:
        return abs(self.unmoved - self.from_below[1]) ** 2 / 2

    @property
    def slope(self) -> complex:
        """For one per cent of the travel."""
        return (self.nudged - sum(self.from_below) / 2) / (100 * NUDGE)

    @property
    def play(self) -> float:
        """In per cent of the travel."""
        return ((sum(self.from_above) - sum(self.from_below)) / 2 / self.slope).real


def returns(exam: Examination) -> None:
    check = "tuners return to a setting"
    if len(exam.stub_shares) < sum(len(exam.station.home(port)) for port in PORTS):
        exam.skip(check, "needs every stub")
        return
    visits = {
        port: [_visit(exam, port, stub) for stub in range(len(exam.station.home(port)))]
        for port in PORTS
    }
    every = [stub for stubs in visits.values() for stub in stubs]
    seen = fmean(stub.scatter for stub in every)
    scatter = Scatter(seen, fmean(stub.noise for stub in every), 4 * len(every))
    tolerances.judge(
        exam, check, "tuner_return", scatter, "Look for a loose stub or a short tuner.settling"
    )
    for port, stubs in visits.items():
        _backlash(exam, port, stubs, math.sqrt(seen / 2))


def _backlash(exam: Examination, port: int, stubs: list[Visits], noise: float) -> None:
    plays = [
        (stub.play, noise / abs(stub.slope)) for stub in stubs if noise < READABLE * abs(stub.slope)
    ]
    if not plays:
        exam.notes.append(f"The stubs of tuner {port} do too little here to show their backlash.")
        return
    allowed, (largest, error) = exam.config.port(port).tuner.backlash, max(plays)
    exam.judge(
        f"backlash of tuner {port} is taken up",
        all(play - SIGMAS * error <= allowed + NEGLIGIBLE for play, error in plays),
        f"up to {max(largest, 0.0):.2f} ± {error:.2f} % of the travel; "
        f"a stub overshoots by {allowed:g} %",
        f"Raise port{port}.tuner.backlash to twice what was seen",
    )


def _visit(exam: Examination, port: int, stub: int) -> Visits:
    """At the setting where the stub was seen to act, with all others at home."""
    station, wires, probe = exam.station, exam.config.port(port).tuner, PROBES[3 - port]
    centre = min(max(exam.stub_shares[port, stub], DETOUR), 1 - DETOUR)

    def read_after(*shares: float) -> complex:
        for share in shares:  # not by the station, which hides the backlash
            station.tuners[port].move(
                [share * wires.max_volts * (n == stub) for n in range(len(wires.channels))]
            )
            station.clock.sleep(wires.settling)
        return beats.far_reflection(exam, probe, beats.across(exam, probe))

    sides = (DETOUR, -DETOUR, DETOUR, -DETOUR)
    above, below, above_again, below_again = (read_after(centre + s, centre) for s in sides)
    visits = Visits(
        (below, below_again), (above, above_again), read_after(), read_after(centre + NUDGE)
    )
    station.move_tuners(station.home(1), station.home(2))
    return visits
