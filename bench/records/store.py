"""Where calibrations are kept and found again, bench by bench."""

import hashlib
import json
import os
import re
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path

import platformdirs

from bench.errors import InputError, RecordError
from bench.formats import files
from bench.records.calibration import Calibration

HOME_VARIABLE = "SIMALYZER_HOME"
INDEX = "index.jsonl"


def home() -> Path:
    folder = os.environ.get(HOME_VARIABLE) or platformdirs.user_data_dir("simalyzer", False)
    return Path(folder).expanduser() if re.match(r"~([/\\]|$)", folder) else Path(folder)


def file_name(text: str) -> str:
    """A name that is safe on every file system; different texts keep different names."""
    safe = re.sub(r"[^A-Za-z0-9_+-]+", "_", text)[:60]
    if safe == text and not re.fullmatch(r"|con|prn|aux|nul|(com|lpt)\d", safe.lower()):
        return safe
    return f"{safe}-{hashlib.sha256(text.encode(errors='surrogatepass')).hexdigest()[:6]}"


def stamp(date: datetime) -> str:
    return f"{date:%Y%m%d-%H%M%S}"


class Store:
    """One bench's calibrations. Those written elsewhere are listed here too."""

    def __init__(self, bench_name: str) -> None:
        self.folder = home() / "calibrations" / file_name(bench_name)

    def new_folder(self, date: datetime) -> Path:
        return files.unused_name(self.folder / stamp(date))

    def add(self, folder: Path) -> None:
        line = json.dumps({"version": 1, "folder": str(folder.resolve())})
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            with (self.folder / INDEX).open("a", encoding="utf-8") as index:
                index.write(f"\n{line}")  # starts afresh after a line that was cut short
        except OSError as error:
            raise RecordError(
                f"{self.folder}: cannot be written ({error.strerror}). Set {HOME_VARIABLE} to a "
                "folder that can"
            ) from None

    def folders(self) -> list[Path]:
        """Newest first."""
        index = self.folder / INDEX
        try:
            # Not as a text file: a power cut leaves NUL bytes, which must cost one line only.
            lines = index.read_bytes().splitlines()
        except (FileNotFoundError, NotADirectoryError):
            return []
        except OSError as error:
            raise InputError(
                f"{index}: cannot be read ({error.strerror}). Name a calibration with --cal"
            ) from None
        found = []
        for line in lines:
            try:
                found.append(Path(json.loads(line)["folder"]))
            except (ValueError, KeyError, TypeError):
                continue
        return list(dict.fromkeys(reversed(found)))

    def complete(self) -> Iterator[Calibration]:
        """Newest first, passing over those that failed or have gone."""
        for folder in self.folders():
            try:
                yield Calibration.load(folder)
            except InputError:
                continue
