"""A verification: ``verification.json`` beside its raw readings, in the bench's store."""

import hashlib
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

from pydantic import AwareDatetime, Field

from bench.errors import InputError
from bench.formats import files, units
from bench.formats.schema import Complex, Document, Section
from bench.records.calibration import Calibration
from bench.records.store import Store, stamp

FILE = "verification.json"
RUN = "run"
"""The folder beside it that holds a known two-port's measurement."""
THROUGH = "the through"
SINCE_VERSION_2: dict[str, Any] = {
    "through": True,
    "errors": True,
    "ports": {"__all__": {"generators", "known_loads"}},
}
"""Left out of a folder's name, so that an older calibration still finds its verifications."""


class Change(Section):
    """How far one reading is from what the calibration predicts, as a share of that."""

    frequency: float
    probe: int
    detector: int
    drift: float
    degrees: float
    limit: float = Field(gt=0)


class Gain(Section):
    """The through's transducer gain between two reflections at the coaxial planes, in dB."""

    frequency: float
    source: Complex
    load: Complex
    theory: float
    measured: float
    limit: float = Field(gt=0)

    @property
    def delta(self) -> float:
        return self.measured - self.theory

    @property
    def share(self) -> float:
        """Of its limit."""
        return abs(self.delta) / self.limit


class LoadTest(Section):
    count: int
    """Of the loads at each frequency."""
    gains: tuple[Gain, ...] = Field(min_length=1)
    cause: str | None = None
    """The likely one, if it failed."""

    @property
    def worst(self) -> Gain:
        return max(self.gains, key=lambda gain: gain.share)

    @property
    def failed(self) -> bool:
        return self.worst.share > 1

    @property
    def finding(self) -> str:
        worst = self.worst
        return (
            f"the through's gain at the worst load is {worst.delta:+.3f} dB from theory at "
            f"{units.hertz(worst.frequency)}, and the limit is {worst.limit:.3f} dB"
        )


class Miss(Section):
    """One S-parameter against a file's. The last three are on the scale of ``s_error``."""

    frequency: float
    parameter: str
    measured: Complex
    known: Complex
    error: float
    radius: float
    """The measurement's own, of 95 %."""
    limit: float = Field(gt=0)


class TwoPortTest(Section):
    file: str
    allowance: float
    """For the file's own uncertainty. It is part of each limit."""
    misses: tuple[Miss, ...]
    flags: tuple[str, ...] = ()
    """Of the points that could not be compared."""

    @property
    def worst(self) -> Miss | None:
        return max(self.misses, key=lambda miss: miss.error / miss.limit, default=None)

    @property
    def failed(self) -> bool:
        return bool(self.flags) or any(miss.error > miss.limit for miss in self.misses)

    @property
    def finding(self) -> str:
        if self.flags or not (worst := self.worst):
            return f"the two-port could not be measured: {'; '.join(self.flags)}"
        return (
            f"the two-port's {worst.parameter} is {worst.error:.4f} from the file's at "
            f"{units.hertz(worst.frequency)}, and the limit is {worst.limit:.4f}"
        )


class Verification(Document):
    KIND = "verification"
    VERSION = 2

    software: str
    started: AwareDatetime
    calibration_started: AwareDatetime
    calibration_folder: str | None
    standard: str | None
    """What was found connected, or None if it was no standard. There is then no verdict."""
    changes: tuple[Change, ...] = ()
    loads: LoadTest | None = None
    two_port: TwoPortTest | None = None
    path: Path | None = Field(None, exclude=True)

    @property
    def worst(self) -> Change | None:
        return max(self.changes, key=lambda change: change.drift / change.limit, default=None)

    @property
    def drifted(self) -> bool:
        return any(change.drift > change.limit for change in self.changes)

    @property
    def passed(self) -> bool:
        """Something was judged, and nothing was beyond its limit."""
        failed = self.drifted or any(test and test.failed for test in (self.loads, self.two_port))
        return bool(self.standard or self.two_port) and not failed

    @property
    def finding(self) -> str:
        """Of the standard. The other tests have their own."""
        if not (worst := self.worst):
            if self.two_port:
                return "no standard was judged"
            return "what is connected is not the through, the short or a calibrator"
        return (
            f"{self.standard} shows a drift of {worst.drift:.2%} at "
            f"{units.hertz(worst.frequency)}, and the limit is {worst.limit:.2%}"
        )


def new_folder(calibration: Calibration, date: datetime) -> Path:
    """Numbered, so that their order does not depend on a clock."""
    parent = _folder(calibration)
    numbers = [name.name.partition("-")[0] for name in parent.glob("*-*")]
    number = 1 + max((int(text) for text in numbers if text.isdecimal()), default=0)
    return files.unused_name(parent / f"{number:06d}-{stamp(date)}")


def history(calibration: Calibration) -> list[Verification]:
    """Oldest first."""
    return _load(_folder(calibration))


def drift_found(calibration: Calibration) -> str | None:
    """Drift away from a later calibration counts too, unless this one has been cleared since.

    A failed load test is drift of the tuners. A two-port's is not, for its file may be wrong.
    """
    own = _folder(calibration)
    try:
        mine = history(calibration)
        if standing := _not_cleared(mine):
            found, finding = standing[-1]
            return f"it has drifted: on {_day(found)} {finding}"
        later = [folder for folder in sorted(own.parent.glob("*-*")) if folder.name > own.name]
        for theirs in map(_load, later):
            for found, finding in _not_cleared(theirs):
                since = [v for v in mine if v.started >= found.started]
                if found.drifted and finding == found.finding:
                    cleared = any(v.standard == THROUGH for v in since)
                else:
                    cleared = not calibration.tuners or _clears_loads(since, found)
                if found.calibration_started > calibration.started and not cleared:
                    return f"even a later calibration has drifted: on {_day(found)} {finding}"
    except InputError as error:
        return f"it may have drifted, for a verification cannot be read ({error})"
    return None


def _not_cleared(verifications: Sequence[Verification]) -> list[tuple[Verification, str]]:
    """Each standard sees other paths, so only the same one can take a finding back."""
    last = {verification.standard: verification for verification in verifications}
    standing = [(one, one.finding) for one in last.values() if one.drifted]
    for number, one in enumerate(verifications):
        if one.loads and one.loads.failed and not _clears_loads(verifications[number:], one):
            standing.append((one, one.loads.finding))
    return standing


def _clears_loads(since: Sequence[Verification], found: Verification) -> bool:
    """Fewer loads might only have missed the fault."""
    assert found.loads
    count = found.loads.count
    return any(v.loads and not v.loads.failed and v.loads.count >= count for v in since)


def _day(verification: Verification) -> str:
    return f"{verification.started:%Y-%m-%d %H:%M} UTC"


def _load(folder: Path) -> list[Verification]:
    return [
        Verification.from_json(file).model_copy(update={"path": file.parent})
        for file in sorted(folder.glob(f"*/{FILE}"))
    ]


def _folder(calibration: Calibration) -> Path:
    """By its date and constants, so that a calibration that is moved keeps its verifications."""
    constants = "".join(
        c.model_dump_json(exclude=SINCE_VERSION_2) for c in calibration.carriers[:1]
    )
    name = f"{stamp(calibration.started)}-{hashlib.sha256(constants.encode()).hexdigest()[:8]}"
    return Store(calibration.bench.name).folder / "verifications" / name
