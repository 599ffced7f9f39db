"""Tuning an amplifier by its networks: the tuners only ever imitate ones that can be built."""

import numpy as np

from bench.records.marks import NetworksMark
from bench.records.run import ENDS, End, State
from bench.settings.network import NetworkConfig
from procedures.measurement.amplifier.session import AmplifierSession
from procedures.measurement.jobs.network_choice import Choice, Known, sectors
from procedures.measurement.jobs.tune_amplifier import (
    FIRST_TRUST,
    LEAST_TRUST,
    MAX_ROUNDS,
    AmplifierSearch,
)
from procedures.results.groups import goals
from procedures.results.groups.amplifier import Amplifier
from procedures.results.point import Point
from rfmath import networks, presenting
from rfmath.arrays import Reals
from rfmath.networks import Network

WORTHWHILE_DB = 0.04
SECTORS = 24


class NetworkSearch(AmplifierSearch):
    """Other stubs for the same load are not tried: a network would not share their harmonics."""

    def __init__(self, session: AmplifierSession, config: NetworkConfig) -> None:
        super().__init__(session)
        band = [state.frequency for state in session.job.states]
        centre, drive = float(np.mean(band)), self.plan.drive[0]
        substrate = config.substrate if config.kind == "microstrip" else None
        pair = networks.units(centre, substrate)
        chain = tuple(pair[(n + 1) % 2] for n in range(presenting.MOST_ELEMENTS))
        ladder = Network(chain, substrate, config.parts(centre))
        first, second = (ladder if end in self.sides else None for end in ENDS)
        drives = self.search.span("drive") or (drive, drive)
        self.choice = Choice(self.goal, Amplifier(first, second, drive), drives)
        self.reach = np.array([[self.radii(at, end) for at in band] for end in ENDS])
        self.x = self.choice.bare(float(np.clip(drive, *drives)))
        self.is_built = False
        """Whether the best trials so far were measured between networks."""

    def run(self) -> None:
        best, trust = self.begin(), FIRST_TRUST
        if not best:
            return
        for seed in range(MAX_ROUNDS):
            if any(point.flags for point in best):
                break
            if self.is_built:
                if self.is_enough(best):
                    break
                best = self.better_bias(best)
            x, hoped = self.choice.best(self.x, self.known(best), trust, seed)
            promise = hoped - self.score(best)
            is_spent = self.moves >= self.search.moves - 1  # one is kept for the way back
            if self.is_built and (promise < WORTHWHILE_DB or is_spent):
                if self.bias_share < 0.03 or not (self.search.gate or self.search.drain):
                    break
                continue
            if trust < LEAST_TRUST:
                break
            self.moves += 1
            found = self.attempt(self.states(best, self.choice.amplifier(x)))
            gained = self.score(found, x) - self.score(best) if found else goals.HOPELESS
            if found and gained > (0 if self.is_built else goals.HOPELESS / 2):
                best, self.x, self.is_built = found, x, True
            trust *= 1.0 if gained > promise / 4 else 0.5
        chosen = self.choice.amplifier(self.x)
        mark = NetworksMark(input=chosen.input, output=chosen.output, drive=self.x[-1].round(2))
        self.session.sequencer.recorder.mark(mark)
        for point in best:
            self.session.take(point.state)

    def is_enough(self, points: list[Point]) -> bool:
        return self.is_built and super().is_enough(points)

    def score(self, points: list[Point], x: Reals | None = None) -> float:
        if any(point.flags for point in points):
            return goals.HOPELESS
        return self.choice.score(self.x if x is None else x, self.known(points))

    def known(self, points: list[Point]) -> Known:
        small = [self.session.stability.small_signal(point.state).s for point in points]
        return Known(points, small, [self.noise_near(point) for point in points], self.reach)

    def states(self, points: list[Point], amplifier: Amplifier) -> list[State]:
        response, found = amplifier.response(points), []
        for n, point in enumerate(points):
            state = point.state.but(drive=round(float(response.available[n]), 2))
            for end in self.sides:
                target = complex(getattr(response, end)[n])
                state = self.session.job.reach.aimed(state, end, target, nearby=True)
            found.append(state)
        return found

    def radii(self, frequency: float, end: End) -> Reals:
        if end not in self.sides:
            return np.ones(SECTORS)
        reach, radii = self.session.job.reach, np.zeros(SECTORS)
        loads = reach.port(frequency, end).sampled[1]
        np.maximum.at(radii, sectors(loads, SECTORS), np.abs(loads))
        surely = np.min([np.roll(radii, shift) for shift in (-1, 0, 1)], axis=0)
        return np.asarray(np.minimum(surely, reach.aim(end)))
