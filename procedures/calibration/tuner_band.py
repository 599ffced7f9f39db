"""The tuners over the calibration's band: what is kept of each, and what lies between."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from bench.records.calibration import MAX_TUNED_GAP, Calibration
from bench.records.constants import Constants, HomeLoad, TunerConstants
from bench.settings.bench import PORTS
from procedures import tying
from procedures.calibration import tuners
from procedures.calibration.checks import Checks
from procedures.calibration.through import ThroughSolver
from procedures.calibration.tuners import Both, Learnt
from procedures.calibration.waves import Taken
from rfmath import tuner_chain
from rfmath.arrays import Reals
from rfmath.through import Sides, solve_through
from rfmath.tuner_chain import Chain
from rfmath.waves import Side

MOST_LOST = 0.8
HOME_GAP = 34e6
"""Between readings of the load at home, which resolve echoes of up to `LONGEST_ECHO`."""


def between(frequencies: Sequence[float]) -> dict[float, list[float]]:
    """Where the load at home is read besides, above each frequency."""
    return {
        low: np.linspace(low, high, math.ceil((high - low) / HOME_GAP) + 1)[1:-1].round().tolist()
        for low, high in pairwise(frequencies)
        if high - low <= MAX_TUNED_GAP + 1
    }


class TunerSolver:
    def __init__(
        self, record: Calibration, taken: Taken, through: ThroughSolver, checks: Checks
    ) -> None:
        self.learnt: dict[float, Both] = {}
        self.between = between(record.frequencies) if record.tuners else {}
        self._config, self._taken, self._through = record.bench, taken, through
        self._strengths: dict[object, Reals] = {}
        """Per hertz, where each set of curves was found."""
        self._checks, self._limit = checks, tuners.misfit_limit(record.bench)
        for carrier, frequencies in self.between.items():
            taken.carriers |= dict.fromkeys(frequencies, carrier)

    def sides(self, frequency: float, retie: tying.Retie) -> Sides:
        """Both tuners in the state last read, each source relative to its own at home."""
        sides = retie.sides(self._taken.both_ways("tuners", frequency))
        first, second = (
            replace(side, source=side.source / home.source)
            for side, home in zip(sides, retie.home, strict=True)
        )
        return first, second

    def take(self, frequency: float, both: Both, predicts: bool = True) -> None:
        """A model that fits but does not predict is left out: the rest of the calibration holds."""
        for port, one in zip(PORTS, both, strict=True):
            what = "the model's misfit"
            self._checks.require("tuners", port, frequency, what, one.misfit, self._limit)
            self._check_strengths(port, frequency, one.chain)
        if predicts:
            self.learnt[frequency] = both

    def _check_strengths(self, port: int, frequency: float, chain: Chain | None) -> None:
        """A stub that has stuck at home fits a chain well, as one with no strength."""
        if chain:
            own = np.abs(np.multiply(chain.strengths, chain.blocked)) / frequency
            first = self._strengths.setdefault((port, chain.curves), own)
            what, lost = "the share of its strength that a stub has lost", (1 - own / first).max()
            self._checks.require("tuners", port, frequency, what, max(float(lost), 0.0), MOST_LOST)

    def interpolate(self, frequency: float, nodes: Sequence[float]) -> None:
        """From the nearest four, if the result bears out the known loads that were read here."""
        near = sorted(sorted(nodes, key=lambda node: abs(node - frequency))[:4])
        then, both = self._through.baselines[frequency], []
        known = list(zip(tying.settings(self._config), then.loads, strict=True))
        for port, home in zip(PORTS, then.home, strict=True):
            learnt = [self.learnt[node][port - 1] for node in near if node in self.learnt]
            if len(chains := [one.chain for one in learnt if one.chain]) < len(near):
                return
            chain = tuner_chain.between(frequency, np.array(near), chains)
            model = chain.model(Side(home.load, 1))
            miss = max(
                abs(complex(model.predict(np.array(volts))[0]) - load)
                for (owner, volts), (_, load) in known
                if owner == port
            )
            if not miss <= 1.5 * self._limit:
                return
            both.append(Learnt(model, 0.0, max(one.error for one in learnt), chain))
        self.learnt[frequency] = tuple(both)

    def constants(self, port: int, frequency: float, source: complex) -> TunerConstants | None:
        """The model was learnt relative to the ``source`` at home, before the power was known."""
        if frequency not in self.learnt:
            return None
        one = self.learnt[frequency][port - 1]
        numerator, denominator = (
            tuple(term / source for term in terms)
            for terms in (one.model.numerator, one.model.denominator)
        )
        model = replace(one.model, numerator=numerator, denominator=denominator)
        return TunerConstants.of(model, one.chain, one.error)

    def with_home_loads(self, solved: Calibration) -> Iterator[Constants]:
        """Its carriers with the loads between them, which need its interpolated bridges."""
        for carrier in solved.carriers:
            above = self.between.get(carrier.frequency, [])
            try:
                found = [self._home(solved.at(frequency)) for frequency in above]
            except ValueError:  # nothing can be measured there
                above, found = [], []
            ports = tuple(
                port.model_copy(
                    update={
                        "loads_above": tuple(
                            HomeLoad(frequency=frequency, load=sides[index].load)
                            for frequency, sides in zip(above, found, strict=True)
                        )
                    }
                )
                for index, port in enumerate(carrier.ports)
            )
            yield carrier.model_copy(update={"ports": ports})

    def _home(self, constants: Constants) -> Sides:
        readings = self._taken.both_ways("between", constants.frequency)
        return solve_through(constants.bridges, readings, constants.through.two_port)
