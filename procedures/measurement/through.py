"""What a job reads with the through in: the tie of the ports, the generators, and the loads."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import pairwise

from bench.errors import CheckFailed
from bench.formats import units
from bench.records.marks import Stubs, ThroughMark
from bench.records.readings import SUSPECT, Reading
from bench.settings.bench import PORTS
from drivers.roles import Tone
from procedures import level_plan, tying
from procedures.measurement.sequencer import Sequencer
from procedures.quantities import Quantity, TieRow, at_port
from procedures.results import renewal
from procedures.results.renewal import Renewed
from procedures.tables import THROUGH, Row, Table

SAME_RANGE_DB = 9.0
"""Between two levels this near that reflect alike, a generator has not switched its range."""
RANGE_STEP = 0.015
"""A larger step of a generator's wave is searched for: nothing can be interpolated over it."""
EDGE_DB = 0.04
GRID_FINER, EDGE_FINER, PULSED_FINER = 0.5, 0.3, 2.0


def read_loads(
    sequencer: Sequencer,
    rows: Table,
    frequency: float,
    parks: Sequence[int],
    offset: float | None = None,
    gap: float | None = None,
) -> dict[Quantity, Reading]:
    """At the tuners' present setting. ``parks`` are the ports whose probes stay on when idle."""
    levels = {port: level_plan.through_level(sequencer.config, port) for port in PORTS}
    parked = sequencer.parked(frequency, {port: levels[port] for port in parks}, gap)
    readings = sequencer.run(rows, frequency, levels, offset, parked=parked)
    found = [sequencer.interpreter.through(readings, r.frequency) for r in readings.values()]
    if not all(abs(side.load) < 1 for sides in found for side in sides or ()):
        raise CheckFailed(
            f"at {units.hertz(frequency)} the through gives a tuner that reflects more than it "
            f"receives. {tying.CONNECT}"
        )
    return readings


class Renewal:
    """Renews the calibration at one frequency. All but ``tie`` need the tuners at home."""

    def __init__(
        self, sequencer: Sequencer, frequency: float, move: Callable[[Stubs], None]
    ) -> None:
        self.renewed = Renewed(sequencer.interpreter, frequency)
        self._sequencer, self._frequency, self._move = sequencer, frequency, move
        self._config, self._home = sequencer.config, sequencer.home
        self._base = {port: level_plan.through_level(self._config, port) for port in PORTS}
        self._scalars: dict[str, int] = {}

    def tie(self, pulsed: bool, modelled: bool = False) -> None:
        """Raises ``CheckFailed`` if the calibration, or the tuners' model, does not hold."""
        renewed, tied_at = self.renewed, self.renewed.tied_at
        then = renewed.constants(tied_at)
        is_between = modelled and self._frequency != tied_at
        self._move(self._home)
        for probe in PORTS:
            self._pair(renewal.HOME, tied_at, probe, parks=True)
        settings = [(n, known.volts) for n in PORTS for known in then.port(n).known_loads]
        for number, (port, volts) in enumerate(settings or tying.settings(self._config)[:pulsed]):
            self._move((volts, self._home[1]) if port == 1 else (self._home[0], volts))
            parks = then.port(port).generators.changes_reflection
            self._pair(renewal.KNOWN_LOAD, tied_at, 3 - port, parks)
            if pulsed and not number:
                self._pair(renewal.PULSED, tied_at, 2, parks, modulated=True)
            if is_between:
                self._pair(renewal.KNOWN_LOAD, self._frequency, 3 - port, parks)
        self._move(self._home)
        for what, value, limit, advice in renewed.retie.tests():
            if not value <= limit:
                raise CheckFailed(
                    f"at {units.hertz(tied_at)} the through differs from the calibration: {what} "
                    f"is {value:.3g}, and at most {limit:.3g} is acceptable. {advice}"
                )
        for port in PORTS if self._frequency != tied_at else ():
            self._pair(renewal.HOME, self._frequency, port, parks=True)
        if is_between:
            self._check_interpolation()
        for port in PORTS:
            self._reflection(port, None)
        power = self._sequencer.monitor_of({1: self._base[1]}, self._frequency)
        self._scalars["monitor_power"], renewed.scalars["monitor_power"] = power.id, power.value

    def _check_interpolation(self) -> None:
        """The job was planned, and its bounds are judged, with the interpolated loads at home."""
        renewed, scatter = self.renewed, tying.scatter(self._config)
        planned = renewed.constants(self._frequency).ports
        homes = [abs(p.home_load - s.load) for p, s in zip(planned, renewed.home, strict=True)]
        miss, limit = max(*homes, renewed.interpolation_miss), 2 * tying.ALLOWANCE + 4 * scatter
        if not miss <= limit:
            raise CheckFailed(
                f"at {units.hertz(self._frequency)} a tuner's reflection is {miss:.3g} from the "
                f"interpolated one, and at most {limit:.3g} is acceptable. Calibrate at this "
                "frequency, or at closer ones"
            )

    def read_combiner(self) -> None:
        """Reference 1 leaks towards the device, whose gain would carry that to detector 2."""
        tone = Tone(self._frequency, self._config.reference_levels(1)[-1])
        self.renewed.add([self._sequencer.leak(renewal.COMBINER, THROUGH, 1, tone, {})])

    def read_phases(self, phases: Iterable[float]) -> None:
        for phase in sorted(set(phases) - {0.0}):
            self._run((Row(renewal.PHASE, THROUGH, (2,), (), 1, phase),), self._base, self._idle(1))

    def read_levels(self, port: int, levels: Iterable[float], finer: float = 1.0) -> None:
        """The wave and the reflection at each. One that is too strong for the diode is left out."""
        wanted = sorted(
            {min(level, level_plan.readable_level(self._config, port)) for level in levels}
        )
        self.read_reflections(port, wanted)
        for level in wanted:
            if level not in self.renewed.gains(port):
                row = Row(renewal.LEVEL, THROUGH, (port,), (), 3 - port)
                self._run((row,), {port: level}, self._idle(3 - port), finer)

    def read_span(self, port: int, low: float, high: float) -> None:
        """For a level that is not known beforehand: every decibel, and where the ranges switch."""
        high = min(high, level_plan.readable_level(self._config, port))
        count = math.ceil(high - low - 1e-9)
        grid = [min(round(low + n, 2), high) for n in range(count + 1)]
        self.read_levels(port, grid, GRID_FINER)
        renewed = self.renewed
        gaps = list(pairwise(sorted(n for n in renewed.gains(port) if low <= n <= high)))
        while gaps:
            below, above = gaps.pop()
            one, other = (renewed.gain(port, level) for level in (below, above))
            steps = one.differs(other) and abs(other.value / one.value - 1) > RANGE_STEP
            steps = steps or renewed.change(port, below).differs(renewed.change(port, above))
            if steps and above - below > EDGE_DB:
                middle = round((below + above) / 2, 2)
                self.read_levels(port, [middle], EDGE_FINER)
                gaps += [(below, middle), (middle, above)]

    def read_reflections(self, port: int, levels: Sequence[float]) -> None:
        """Those that lie between two alike need no reading."""
        for level in _ends_first(sorted(levels)):
            known = {n: c for n, c in self.renewed.changes(port).items() if n is not None}
            below = max((n for n in known if n <= level), default=-math.inf)
            above = min((n for n in known if n >= level), default=math.inf)
            if above - below > SAME_RANGE_DB or known[below].differs(known[above]):
                self._reflection(port, level)

    def read_off_after(self, port: int, level: float) -> None:
        """A generator that is switched off keeps its attenuator's range, which still reflects."""
        self._sequencer.station.emit({port: Tone(self._frequency, level)})
        self._reflection(port, None)

    def close(self) -> Renewed:
        """Enters it in the log, where the points name it."""
        recorder, renewed = self._sequencer.recorder, self.renewed
        renewed.id = recorder.next_id()
        mark = ThroughMark(
            id=renewed.id,
            frequency=self._frequency,
            readings=[reading.id for reading in renewed.readings],
            scalars=self._scalars,
        )
        recorder.mark(mark)
        return renewed

    def _idle(self, port: int) -> dict[int, float]:
        return {port: self._base[port]} if self.renewed.parks(port) else {}

    def _reflection(self, port: int, level: float | None) -> None:
        near = 3 - port
        row = Row(renewal.REFLECTION, THROUGH, (near,), (), near)
        self._run((row,), self._base, {} if level is None else {port: level})

    def _pair(
        self, kind: TieRow, frequency: float, probe: int, parks: bool, modulated: bool = False
    ) -> None:
        steady, chopped = ((), (probe,)) if modulated else ((probe,), ())
        rows = tuple(Row(at_port(kind, port), THROUGH, steady, chopped, port) for port in PORTS)
        idle = {3 - probe: self._base[3 - probe]} if parks else {}
        self._run(rows, self._base, idle, PULSED_FINER if modulated else 1.0, frequency)

    def _run(
        self,
        rows: Table,
        levels: dict[int, float],
        idle: dict[int, float] | None = None,
        finer: float = 1.0,
        frequency: float | None = None,
    ) -> None:
        sequencer, frequency = self._sequencer, frequency or self._frequency
        parked = sequencer.parked(frequency, idle or {}, self._config.receiver.offset)
        readings = sequencer.run(rows, frequency, levels, 0.0, finer, parked=parked).values()
        for reading in readings:
            if not sequencer.interpreter.ratio(reading).residual <= SUSPECT:
                raise CheckFailed(
                    f"at {units.hertz(frequency)} detector {reading.port} gave a bad reading of "
                    f"the through, twice. {tying.CONNECT}, and run `simalyzer doctor`"
                )
        self.renewed.add(readings)


def _ends_first(levels: Sequence[float]) -> Iterator[float]:
    """The lowest and the highest, and then the middle of whatever is left."""
    yield from (*levels[:1], *levels[-1:])
    parts = [levels[1:-1]]
    while parts:
        if part := parts.pop(0):
            yield part[len(part) // 2]
            parts += [part[: len(part) // 2], part[len(part) // 2 + 1 :]]
