"""Tuning an amplifier: measure its X-parameters, go where they predict better, and again."""

import cmath
import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.optimize import minimize

from bench.records.run import ENDS, End, State
from bench.settings.device import BiasPoint
from bench.settings.specification import Search
from procedures.measurement.amplifier.session import AmplifierSession
from procedures.planning.states import variants
from procedures.results.groups import goals, noise_fit
from procedures.results.groups.amplifier import NoiseFactor, noise_through
from procedures.results.point import Point, predict_waves
from rfmath import smith, stability
from rfmath.arrays import Reals

FIRST_TRUST, LEAST_TRUST = 0.3, 0.02
"""How far from a measured reflection its model is believed."""
DRIVE_TRUST_DB = 8.0
"""Per unit of that."""
WORTHWHILE_DB = 0.01
MAX_ROUNDS = 60
VARIANTS = 4
SURVEY_SOURCES, SURVEY_RADIUS = 5, 0.5


class AmplifierSearch:
    """Each frequency has loads of its own. All share the bias and the drive."""

    def __init__(self, session: AmplifierSession) -> None:
        self.session = session
        self.plan = plan = session.job.request.plan
        assert plan.goal
        self.goal, self.search = plan.goal, plan.search or Search()
        bounded = (
            self.goal.gain_min,
            self.goal.input_return_loss_min,
            self.goal.noise_figure_max,
            self.goal.minimise,
            "gain" if self.goal.maximise == "gain" else None,
        )
        source = self.search.source
        source = any(bound is not None for bound in bounded) if source is None else source
        self.sides = [end for end, on in zip(ENDS, (source, self.search.load), strict=True) if on]
        self.moves = 0
        self.bias_share = 0.25
        self.noisy: dict[float, list[Point]] = {}
        """At each frequency, the trials that its noise parameters are fitted to."""

    def begin(self) -> list[Point] | None:
        """The first trials: as the plan has them if they are stable, and else at home."""
        session = self.session
        start = [inside_ranges(state, self.search) for state in session.job.states]
        self.moves = int(any(any(state.source + state.load) for state in start))
        best = self.attempt(start) or self.attempt([self.at_home(state) for state in start])
        if best and self.goal.needs_noise and "source" in self.sides and not self.is_enough(best):
            self.noisy = {point.frequency: self.survey(point) for point in best}
        for state in () if best else start:
            session.finished.skip(state, "it is not stable even with the tuners at 0 V")
        return best

    def run(self) -> None:
        session, trust, varied, best = self.session, FIRST_TRUST, False, self.begin()
        for _ in range(MAX_ROUNDS):
            if not best or self.score(best) == goals.HOPELESS or self.is_enough(best):
                break
            best = self.better_bias(best)
            states, promise = self.propose(best, trust)
            left = self.search.moves - 1 - self.moves  # one is kept for going back to the best
            settled = promise < WORTHWHILE_DB or trust < LEAST_TRUST
            if self.search.load and not varied and left > 0 and (settled or left <= VARIANTS + 2):
                before, varied = best, True
                best = self.better_stubs(best, min(VARIANTS, left))
                trust = trust if best is before else FIRST_TRUST / 2
                continue
            if settled or left <= 0:
                if self.bias_share < 0.03 or not (self.search.gate or self.search.drain):
                    break
                continue
            self.moves += bool(self.sides)
            found = self.attempt(states)
            gained = self.score(found) - self.score(best) if found else -1.0
            best = found if found and gained > 0 else best
            trust *= 1.0 if gained > promise / 4 else 0.5
        for state in [point.state for point in best] if best else ():
            session.take(state.but(detection=session.job.states[0].detection))

    def survey(self, point: Point) -> list[Point]:
        """The noise figure at a ring of sources, which X-parameters say nothing of."""
        session, found = self.session, [point]
        size = min(SURVEY_RADIUS, session.job.reach.aim("source"))
        for number in range(SURVEY_SOURCES):
            for share in (1.0, 0.5):
                target = cmath.rect(share * size, math.tau * number / SURVEY_SOURCES)
                state = session.job.reach.aimed(point.state, "source", target).but(power_only=True)
                if session.stability.allows(state):
                    found.append(session.take(state, "trial"))
                    break
        return found

    def noise_near(self, point: Point) -> NoiseFactor | None:
        fits = noise_fit.group(self.noisy.get(point.frequency, ()))
        return noise_through(point, next((fit for fit in fits if not isinstance(fit, str)), None))

    def at_home(self, state: State) -> State:
        source, load = self.session.sequencer.home
        return state.but(source=source, load=load, source_target=None, load_target=None)

    def score(self, points: list[Point]) -> float:
        return min(goals.score(self.goal, point) for point in points)

    def is_enough(self, points: list[Point]) -> bool:
        return not self.goal.objective and self.score(points) > -goals.PENALTY * goals.SPARE / 2

    def attempt(self, states: list[State], in_place: bool = False) -> list[Point] | None:
        """Nothing, if any of the loads is unstable."""
        for state in states:
            if not self.session.stability.allows(
                state, (state.source, state.load) if in_place else None
            ):
                return None
        return [self.session.take(state.but(detection="swept"), "trial") for state in states]

    def better_stubs(self, best: list[Point], count: int) -> list[Point]:
        """Other stub settings give the same load but other harmonic loads, which no model knows."""
        others = [variants(self.session.job.calibration, p.state, count) for p in best]
        for number in range(max(map(len, others))):
            self.moves += 1
            states = [
                v[number] if number < len(v) else p.state for v, p in zip(others, best, strict=True)
            ]
            if found := self.attempt(states):
                pairs = zip(best, found, strict=True)
                chosen = [max(pair, key=partial(goals.score, self.goal)) for pair in pairs]
                best = best if chosen == best else chosen
        return best

    def better_bias(self, best: list[Point]) -> list[Point]:
        """The model knows nothing of the bias, so try a step each way. No tuner need move."""
        before = best
        for name in ("gate", "drain"):
            for bias in self.neighbours(best[0].state.bias, name):
                found = self.attempt([point.state.but(bias=bias) for point in best], in_place=True)
                if found and self.score(found) > self.score(best) + WORTHWHILE_DB:
                    best = found
                    break
        self.bias_share *= 0.5 if best is before else 1.0
        return best

    def neighbours(self, bias: BiasPoint | None, name: str) -> Iterator[BiasPoint]:
        span = self.search.span(name)
        for sign in (1, -1) if bias and span and self.bias_share >= 0.03 else ():
            assert bias
            assert span
            volts = getattr(bias, name) + sign * self.bias_share * (span[1] - span[0])
            volts = round(min(max(volts, span[0]), span[1]), 4)
            if volts != getattr(bias, name):
                yield bias.model_copy(update={name: volts})

    def propose(self, best: list[Point], trust: float) -> tuple[list[State], float]:
        """The states that the models like best, and by how much they should be better."""
        drive = best[0].state.drive
        assert drive is not None
        low, high = self.search.span("drive") or (drive, drive)
        steps = DRIVE_TRUST_DB * trust * np.array([0, -1, -0.5, -0.2, -0.07, 0.07, 0.2, 0.5, 1])
        options = []
        for level in dict.fromkeys(np.clip(drive + steps, low, high).round(2).tolist()):
            found = [self.best_loads(point, level, trust) for point in best]
            options.append((min(score for score, _ in found), level, [loads for _, loads in found]))
        score, level, loads = max(options, key=lambda option: round(option[0], 3))
        states = []
        for point, targets in zip(best, loads, strict=True):
            state = point.state.but(drive=level)
            for side, target in targets.items():
                state = self.session.job.reach.aimed(state, side, target, nearby=True)
            states.append(state)
        return states, score - self.score(best)

    def best_loads(
        self, point: Point, drive: float, trust: float
    ) -> tuple[float, dict[End, complex]]:
        small_signal = self.session.stability.small_signal(point.state).s
        reach, noise_at = self.session.job.reach, self.noise_near(point)

        def targets(x: Reals) -> dict[End, complex]:
            return {
                side: smith.within(
                    point.reflection(side) + smith.within(complex(*step), 0, trust),
                    0,
                    reach.aim(side),
                )
                for side, step in zip(self.sides, x.reshape(-1, 2), strict=True)
            }

        def cost(x: Reals) -> float:
            to = targets(x)
            then = predict_waves(point, source=to.get("source"), load=to.get("load"), drive=drive)
            if known := point.noise:
                factor = noise_at(np.array(then.source_reflection)) if noise_at else known.factor
                then = replace(then, noise=replace(known, factor=float(factor)))
            loads = np.array(then.source_reflection), np.array(then.load_reflection)
            if not stability.is_stable(small_signal, *loads):
                return -goals.HOPELESS
            # A slight pull towards staying put settles what the goal leaves open.
            return 0.01 * float(x @ x) - goals.score(self.goal, then)

        x = np.zeros(2 * len(self.sides))
        if self.sides:
            simplex = np.vstack([x, trust / 2 * np.eye(len(x))])
            x = minimize(
                cost,
                x,
                method="Nelder-Mead",
                options={"initial_simplex": simplex, "xatol": 2e-3, "fatol": 1e-3},
            ).x
        return -cost(x), targets(x)


def inside_ranges(state: State, search: Search) -> State:
    """A search starts from the plan's values, or the nearest that its ranges allow."""

    def clipped(name: str, value: float) -> float:
        low, high = search.span(name) or (value, value)
        return min(max(value, low), high)

    bias = state.bias and state.bias.model_copy(
        update={
            name: clipped(name, volts)
            for name in ("gate", "drain")
            if (volts := getattr(state.bias, name)) is not None
        }
    )
    return state.but(
        bias=bias, drive=None if state.drive is None else clipped("drive", state.drive)
    )
