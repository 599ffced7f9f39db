"""A verification: ``verification.json`` beside its raw readings, in the bench's store."""

import hashlib
from collections.abc import Iterable
from datetime import datetime
from pathlib import Path
from typing import Any

from pydantic import AwareDatetime, Field

from bench import files, units
from bench.calibration import Calibration
from bench.errors import InputError
from bench.schema import Document, Section
from bench.store import Store, stamp

FILE = "verification.json"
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


class Verification(Document):
    KIND = "verification"

    software: str
    started: AwareDatetime
    calibration_started: AwareDatetime
    calibration_folder: str | None
    standard: str | None
    """What was found connected, or None if it was no standard. There is then no verdict."""
    changes: tuple[Change, ...] = ()
    path: Path | None = Field(None, exclude=True)

    @property
    def worst(self) -> Change | None:
        return max(self.changes, key=lambda change: change.drift / change.limit, default=None)

    @property
    def drifted(self) -> bool:
        return any(change.drift > change.limit for change in self.changes)

    @property
    def finding(self) -> str:
        if not (worst := self.worst):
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
    """Drift away from a later calibration counts too, unless the through has cleared this one."""
    own = _folder(calibration)
    try:
        mine = history(calibration)
        if standing := _not_cleared(mine):
            return f"it has drifted: on {_day(standing[-1])} {standing[-1].finding}"
        cleared = [v.started for v in mine if v.standard == THROUGH]
        later = [folder for folder in sorted(own.parent.glob("*-*")) if folder.name > own.name]
        for found in (v for folder in later for v in _not_cleared(_load(folder))):
            is_later = found.calibration_started > calibration.started
            if is_later and all(date < found.started for date in cleared):
                return f"even a later calibration has drifted: on {_day(found)} {found.finding}"
    except InputError as error:
        return f"it may have drifted, for a verification cannot be read ({error})"
    return None


def _not_cleared(verifications: Iterable[Verification]) -> list[Verification]:
    """Each standard sees other paths, so only the same one can take a finding back."""
    last = {verification.standard: verification for verification in verifications}
    return [verification for verification in last.values() if verification.drifted]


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
