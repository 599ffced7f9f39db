"""A calibration: ``calibration.json``, beside the raw readings that it was solved from."""

import bisect
import json
import math
import zlib
from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

import numpy as np
from pydantic import Field, SerializerFunctionWrapHandler, model_serializer, model_validator

from bench.errors import InputError
from bench.formats import files, units
from bench.formats.files import PathLike
from bench.formats.schema import FieldError, Section
from bench.records.constants import (
    Constants,
    GeneratorConstants,
    Levels,
    PortConstants,
    ThroughConstants,
    TunerConstants,
)
from bench.records.job import JobRecord
from bench.settings.bench import CALIBRATOR_DB, PORTS, FixtureMethod
from rfmath import interpolation, tuner_chain
from rfmath.detector_law import DetectorLaw
from rfmath.sliding_short import LIGHT
from rfmath.waves import Side

FILE = "calibration.json"
MAX_GAP = 250e6
"""The widest gap that is interpolated across."""
MAX_TUNED_GAP = 125e6
"""The same for the tuners."""
LONGEST_ECHO, ECHO_REACH = 18e-9, 200e6
"""To a generator and back; and how far away the loads at home are that another is found from."""
SAME_FREQUENCY = 0.5

Launch = Literal["measured", "stated", "assumed"]


class Check(Section):
    """The worst value, over all frequencies, of one test of one step."""

    step: str
    what: str
    frequency: float
    value: float
    limit: float


class FixtureRecord(Section):
    """How the transitions were found, and what that showed of the strip."""

    method: FixtureMethod = "matched"
    lead: float = 0.0
    """The metres of line that lie between each transition and its plane."""
    delay: float = 0.0
    """Nominal, from a coaxial plane to its microstrip plane."""
    singular: tuple[float, ...] = ()
    """The frequencies at which the method says nothing of the transitions."""
    permittivity: tuple[float | None, ...] = ()
    loss: tuple[float | None, ...] = ()
    """In dB/m. Both have a value for each frequency, if the method finds them."""
    launch: Launch | None = None
    """Where the line before a shunt transition is known from. Version 1 had none."""
    launch_lengths: tuple[float, ...] = ()
    """As measured at each port, in metres of air."""

    @property
    def planes(self) -> str:
        return "the coaxial planes" if self.method == "none" else "the microstrip planes"

    @property
    def is_shunt(self) -> bool:
        return self.method in ("matched", "two-line")


class StandardsRecord(Section):
    """What the readings showed of the coaxial standards."""

    through_length: float = 0.0
    """In metres of air, between the planes that the sliding short's zero sets."""
    short_zero: float | None = None
    """How far the short lies beyond its zero, if the through's length is stated."""
    short_loss: tuple[float, ...] = ()
    """In dB/m at 1 GHz, as found on each port. Zero, if the readings do not show any."""


def _checksum(table: dict[str, Any]) -> str:
    """Of the numbers, however an editor has laid them out."""
    parts = [table.get(key) for key in ("frequencies", "laws", "carriers", "sidebands")]
    fixture = table.get("fixture")
    if isinstance(fixture, dict) and fixture.get("method") != "matched":
        parts.append(fixture)
    numbers = json.loads(json.dumps(parts), parse_int=float)
    return f"{zlib.crc32(json.dumps(numbers, sort_keys=True).encode()):08x}"


class Calibration(JobRecord):
    """A bench's error terms and tuner models, as ``calibrate`` returns and stores them."""

    KIND = "calibration"
    VERSION = 2

    frequencies: tuple[float, ...]
    short_offsets: tuple[float, ...]
    tuners: bool = False
    """Whether the tuners are characterised."""
    fixture: FixtureRecord = Field(default_factory=lambda: FixtureRecord())
    standards: StandardsRecord | None = None
    laws: tuple[tuple[float, ...], ...] = ()
    carriers: tuple[Constants, ...] = ()
    sidebands: tuple[Constants, ...] = ()
    """The same, one modulation offset above each frequency."""
    checks: tuple[Check, ...] = ()
    path: Path | None = Field(None, exclude=True)

    @model_serializer(mode="wrap", when_used="json")
    def _sealed(self, serialize: SerializerFunctionWrapHandler) -> dict[str, Any]:
        table: dict[str, Any] = serialize(self)
        return table | {"checksum": _checksum(table)}

    @model_validator(mode="before")
    @classmethod
    def _unaltered(cls, table: Any) -> Any:
        """A constant that has been changed still looks like one, and gives wrong numbers."""
        if isinstance(table, dict) and (table.get("carriers") or "checksum" in table):
            table = dict(table)
            if table.pop("checksum", None) != _checksum(table):
                raise FieldError("checksum", "the constants were altered")
        return table

    @classmethod
    def load(cls, given: PathLike) -> "Calibration":
        """Open a complete calibration, from its folder or from the file in it."""
        path = Path(given)
        file = path / FILE if files.kind_of(path) == "folder" or not path.suffix else path
        calibration = cls.from_json(file)
        if calibration.status != "complete":
            why = f" ({calibration.problem})" if calibration.problem else ""
            raise InputError(f"{file}: status: it is {calibration.status}{why}. Calibrate again")
        counts = {len(calibration.carriers), len(calibration.sidebands)}
        if counts != {len(calibration.frequencies)} or len(calibration.laws) != 2 or 0 in counts:
            raise InputError(f"{file}: carriers: some constants are missing. Calibrate again")
        return calibration.model_copy(update={"path": file.parent})

    @property
    def detector_laws(self) -> dict[int, DetectorLaw]:
        return {port: DetectorLaw(law) for port, law in zip(PORTS, self.laws, strict=True)}

    @property
    def caveats(self) -> tuple[str, ...]:
        """The assumptions that every result of this calibration rests on."""
        fixture, stated, found = self.fixture, self.bench.standards, []
        if fixture.is_shunt and fixture.launch in ("assumed", None):
            mend = "Give fixture.transition_length" if fixture.launch else "Calibrate again"
            found.append(f"the strip transitions are assumed to have no length. {mend}")
        if fixture.method == "matched" and stated.calibrator_return_loss is None:
            found.append(
                f"the calibrator's return loss is assumed to be {CALIBRATOR_DB:g} dB. Give "
                "standards.calibrator_return_loss"
            )
        return tuple(found)

    def nearest(self, frequency: float) -> float:
        above = bisect.bisect(self.frequencies, frequency)
        either_side = self.frequencies[max(above - 1, 0) : above + 1]
        return min(either_side, key=lambda known: abs(known - frequency))

    def at(self, frequency: float) -> Constants:
        """Raises ``ValueError`` for a frequency that the calibration cannot vouch for."""
        highest = frequency + SAME_FREQUENCY
        above = bisect.bisect(self.frequencies, highest)
        side = bisect.bisect(self.sidebands, highest, hi=above, key=lambda known: known.frequency)
        for known in (*self.carriers[above - 1 : above], *self.sidebands[side - 1 : side]):
            if abs(known.frequency - frequency) <= SAME_FREQUENCY:
                return known
        if frequency not in self._between:
            near = self._neighbours(frequency, above)
            self._between[frequency] = self._interpolated(frequency, near)
        return self._between[frequency]

    @cached_property
    def _between(self) -> dict[float, Constants]:
        return {}

    def check_fixture(self, *frequencies: float) -> None:
        """Raises ``ValueError`` where only the constants of the coaxial planes hold."""
        for singular in self.fixture.singular:
            if any(abs(singular - frequency) <= SAME_FREQUENCY for frequency in frequencies):
                raise ValueError(
                    f"the {self.fixture.method} method is singular at {units.hertz(singular)}"
                )

    def _neighbours(self, frequency: float, above: int) -> slice:
        known, show = self.frequencies, units.hertz
        if above == len(known) > 1 and frequency <= self.sidebands[-1].frequency:
            above -= 1
        if not 0 < above < len(known):
            band = " to ".join(dict.fromkeys((show(known[0]), show(known[-1]))))
            raise ValueError(f"{show(frequency)} is outside the calibration ({band})")
        if known[above] - known[above - 1] > MAX_GAP + 1:
            raise ValueError(
                f"{show(frequency)} is not calibrated, and {show(known[above - 1])} and "
                f"{show(known[above])} are too far apart to interpolate (over {show(MAX_GAP)})"
            )
        low = above - 1 - (above >= 2 and known[above - 1] - known[above - 2] <= MAX_GAP + 1)
        more = above + 1 < len(known) and known[above + 1] - known[above] <= MAX_GAP + 1
        self.check_fixture(known[above - 1], known[above])
        low += known[low] in self.fixture.singular
        more = more and known[above + 1] not in self.fixture.singular
        return slice(low, above + 1 + more)

    def _interpolated(self, frequency: float, near: slice) -> Constants:
        ports = [self._interpolated_port(frequency, near, port) for port in PORTS]
        known, nodes = np.array(self.frequencies[near]), self.carriers[near]
        nearest = nodes[int(np.abs(known - frequency).argmin())]
        delay = self.standards.through_length / LIGHT if self.standards else 0.0
        passed = np.array([node.through.s21 for node in nodes])
        return Constants(
            frequency=frequency,
            ports=(ports[0], ports[1]),
            interpolated=True,
            through=ThroughConstants(
                s11=nearest.through.s11,
                s21=interpolation.rotating(frequency, known, passed, delay),
                s22=nearest.through.s22,
            ),
            errors=nearest.errors,
        )

    def _interpolated_port(self, frequency: float, near: slice, port: int) -> PortConstants:
        """β turns with the cables' delays, which the sidebands give.

        So do R21 and R22, with the line up to the plane. The home load does not vary slowly,
        and only serves to plan a job, which reads it for itself.
        """
        known = np.array(self.frequencies[near])
        nodes = [constants.port(port) for constants in self.carriers[near]]

        def smooth(pick: Callable[[PortConstants], complex]) -> complex:
            return interpolation.polynomial(frequency, known, np.array([pick(n) for n in nodes]))

        def turning(name: str) -> complex:
            values, shifted = (
                np.array([getattr(constants.port(port), name) for constants in group[near]])
                for group in (self.carriers, self.sidebands)
            )
            delay = interpolation.group_delay(values, shifted, self.bench.receiver.offset)
            if name == "beta" and interpolation.unwrapping_margin(known, values, delay) > np.pi / 2:
                raise ValueError(
                    f"the calibration's phase cannot be followed to {units.hertz(frequency)}"
                )
            return interpolation.rotating(frequency, known, values, delay)

        def steps(name: str) -> dict[Any, complex]:
            tables = [getattr(node.levels, name) for node in nodes]
            return {
                key: interpolation.polynomial(frequency, known, np.array([t[key] for t in tables]))
                for key in tables[0]
            }

        beta, nearest = turning("beta"), nodes[int(np.abs(known - frequency).argmin())]
        own = nearest.generators
        # A leak turns with cables of its own, so only its size is known here.
        leaks = abs(own.leak), abs(own.crosstalk * beta * nearest.home_source), own.leak_noise
        generators = GeneratorConstants(
            ripple=smooth(lambda node: node.generators.ripple),
            ripple_noise=own.ripple_noise,
            leak_noise=math.hypot(*leaks),
            when_off=own.when_off,
            when_weak=own.when_weak,
        )
        passed = np.array([node.r21 for node in nodes])
        r21 = interpolation.rotating(frequency, known, passed, self.fixture.delay)
        source = turning("home_source")
        load, tuner = self._interpolated_tuner(frequency, near, port, source)
        return PortConstants(
            alpha=beta * smooth(lambda node: node.alpha / node.beta),
            beta=beta,
            home_load=load if tuner else nearest.home_load,
            home_source=source,
            tuner=tuner,
            r11=smooth(lambda node: node.r11),
            r21=r21,
            r22=r21**2 * smooth(lambda node: node.r22 / node.r21**2),
            levels=Levels(references=steps("references"), probes=steps("probes")),
            generators=generators,
        )

    def _interpolated_tuner(
        self, frequency: float, near: slice, port: int, source: complex
    ) -> tuple[complex, TunerConstants | None]:
        """With the load at home. The two neighbours must be close, and share their curves."""
        nodes = {c.frequency: c.port(port).tuner for c in self.carriers[near]}
        chains = {f: tuner.chain for f, tuner in nodes.items() if tuner and tuner.chain}
        above = min(bisect.bisect(self.frequencies, frequency), len(self.frequencies) - 1)
        low, high = self.frequencies[above - 1 : above + 1]
        chains = {
            f: c for f, c in chains.items() if low in chains and c.curves == chains[low].curves
        }
        if high not in chains or high - low > MAX_TUNED_GAP + 1:
            return 0j, None
        chains = {f: c for f, c in chains.items() if max(low - f, f - high) <= MAX_TUNED_GAP + 1}
        homes = {}
        for carrier in (c for c in self.carriers if abs(c.frequency - frequency) <= ECHO_REACH):
            homes[carrier.frequency] = (own := carrier.port(port)).home_load
            homes |= {home.frequency: home.load for home in own.loads_above}
        known, loads = np.array(list(homes)), np.array(list(homes.values()))
        load = interpolation.echoes(frequency, known, loads, LONGEST_ECHO)
        chain = tuner_chain.between(frequency, np.array(list(chains)), list(chains.values()))
        error = max(tuner.error or 0.0 for tuner in (nodes[low], nodes[high]) if tuner)
        return load, TunerConstants.of(chain.model(Side(load, source)), chain, error)
